"""The two nodes of a simulation, described once for the `sim` command and the launch files."""

import dataclasses
import json
import math
import os
import secrets
from typing import Any, NamedTuple

from .._config import Config
from .._files.scenario import Scenario
from .._geometry.goal import as_goal
from .._sim.wiring import navigator_settings

# Names that ROS makes global. A simulation keeps them in its namespace, away from any real robot.
REMAPPINGS = tuple((f"/{name}", name) for name in ("diagnostics", "tf", "tf_static", "clock"))


class NodeDescription(NamedTuple):
    """One of the package's executables, and how to start it."""

    executable: str
    namespace: str
    parameters: dict[str, Any]

    def ros_args(self) -> list[str]:
        """The arguments that carry the namespace, the remappings and the parameters."""
        words = ["--ros-args", "-r", f"__ns:=/{self.namespace.strip('/')}"]
        for name, replacement in REMAPPINGS:
            words += ["-r", f"{name}:={replacement}"]
        return words + assignments(self.parameters)


def assignments(parameters: dict[str, Any]) -> list[str]:
    """The ``-p`` arguments that set these parameters."""
    words = []
    for name, value in parameters.items():
        words += ["-p", f"{name}:={'inf' if value == math.inf else json.dumps(value, ensure_ascii=False)}"]
    return words


def describe(
    name: str, scenario: Scenario, namespace: str = "", **simulator: Any
) -> tuple[NodeDescription, NodeDescription]:
    """The navigator and the simulator for ``scenario``, which was opened as ``name``.

    Keywords are further parameters of the simulator. Without a ``namespace`` each run gets a new one.
    """
    config, namespace = scenario.config, namespace or f"sim_{secrets.token_hex(4)}"
    shared = {spec.name: getattr(config, spec.name) for spec in dataclasses.fields(Config)}
    shared |= {"footprint": config.footprint or "[]", "lockstep": True, "enable_stamped_cmd_vel": True}
    goal = None if scenario.goal is None else as_goal(scenario.goal)
    navigator = navigator_settings(scenario)
    if goal is not None and goal.region is not None:
        navigator["scenario"] = name
    elif goal is not None and goal.yaw is None:
        shared["yaw_goal_tolerance"] = math.pi
    # The paper's ground robots have no delay. All others get the tick that a real loop would cost them.
    late = config.robot == "quadrotor" or config.command_delay * config.controller_frequency >= 1
    return (
        NodeDescription("navigator", namespace, shared | navigator),
        NodeDescription(
            "simulator", namespace, {**shared, "scenario": name, "delay_ticks": int(late), **simulator}
        ),
    )


def local_discovery() -> dict[str, str]:
    """The environment variables that keep ROS on this machine.

    They override the user's, since sourcing ROS sets the range to the whole subnet without being asked.
    """
    variables = {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
        "ROS_STATIC_PEERS": "",
        "ROS_DISCOVERY_SERVER": "",
    }
    if os.environ.get("ROS_DISTRO") == "humble":
        variables["ROS_LOCALHOST_ONLY"] = "1"
    return variables
