"""What the launch files share. The only module that imports `launch`."""

import os
import shutil
import tempfile
import time
from collections.abc import Collection
from typing import Any

import launch.logging
import rclpy
from ament_index_python import get_packages_with_prefixes
from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction, Shutdown
from launch.launch_context import LaunchContext
from launch.launch_description import LaunchDescription
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterFile
from nav_msgs.msg import OccupancyGrid
from rclpy.executors import SingleThreadedExecutor

from .._errors import InputError
from .._files.parameter_file import parse_parameters
from .._files.scenario import open_scenario
from .._geometry.grid import Grid
from .bringup import MANAGER, flag, navigator_arguments, ready_configurations, settings_of, with_nav2
from .description import REMAPPINGS, describe, local_discovery
from .messages import read_grid
from .plane import Plane
from .rviz import fitted_view
from .topics import LATCHED

_PACKAGE = __name__.partition(".")[0]
_CONFIG_ARGUMENTS = {
    "robot": "roomba, diffdrive, omni, car or quadrotor",
    "controller": "safe, or paper",
    "field": "harmonic, poisson or screened",
    "seed": "picks the start",
}
_TF = [("/tf", "tf"), ("/tf_static", "tf_static")]
_MAP_PATIENCE = 4.0  # s, about the longest that discovery takes


def simulation(scenario: str) -> LaunchDescription:
    """The navigator and the simulator in real time, in a namespace of their own."""
    can_show = shutil.which("rviz2") and (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))
    return _launch(
        _simulation_actions,
        scenario=(scenario, "a scenario's name or file"),
        **{name: ("", f"{doc}; by default the scenario's") for name, doc in _CONFIG_ARGUMENTS.items()},
        rviz=(str(bool(can_show)).lower(), "start RViz; by default wherever it can run"),
        namespace=("", "by default a new one for each run"),
        network=("false", "let other machines see the simulation"),
    )


def real_robot() -> LaunchDescription:
    """The navigator alone."""
    return _launch(_alone_actions, **_robot_arguments(), autostart=("", "false under a lifecycle manager"))


def beneath_nav2() -> LaunchDescription:
    """The navigator as one or both of Nav2's servers, with the rest of Nav2 round it."""
    return _launch(
        _nav2_actions,
        role=("both", "what the navigator replaces: Nav2's planner, its controller, or both"),
        **_robot_arguments(),
        autostart=("true", "the lifecycle manager starts everything by itself"),
    )


def _robot_arguments() -> dict[str, tuple[str, str]]:
    ready, own = ", ".join(ready_configurations()), "by default as the parameter file says"
    return {
        "params_file": ("", f"your own file, your nav2_params.yaml, or {ready}; several with commas between"),
        "namespace": ("", "the robot's namespace, which as in Nav2 also holds its tf topics"),
        "use_sim_time": ("", f"true in Gazebo; {own}"),
        "slam": ("false", "the map is still being made, as by slam_toolbox"),
        "odom": ("", f"the odometry topic; {own}, else odom"),
        "scan": ("", f"the lasers' topics, with commas between; {own}, else scan"),
        "cloud": ("", f"the point clouds' topics, with commas between; {own}"),
        "cmd_vel": ("", f"the base's command topic; {own}, else cmd_vel"),
        "teleop": ("", f"the topic of a person's commands, which are made safe and passed on; {own}"),
        "rviz": ("false", "start RViz"),
    }


def _launch(make_actions: Any, **arguments: tuple[str, str]) -> LaunchDescription:
    def start(context: LaunchContext) -> list[Any]:
        return make_actions({name: context.launch_configurations[name] for name in arguments})

    declared = [
        DeclareLaunchArgument(name, default_value=default, description=doc)
        for name, (default, doc) in arguments.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=start)])


def _simulation_actions(given: dict[str, str]) -> list[Any]:
    overrides = parse_parameters({name: given[name] for name in _CONFIG_ARGUMENTS if given[name]})
    scenario = open_scenario(given["scenario"], **overrides)
    nodes = describe(given["scenario"], scenario, given["namespace"])
    namespace = nodes[0].namespace
    common: dict[str, Any] = {
        "additional_env": None if flag(given, "network") else local_discovery(),
        "output": "screen",
    }
    actions = [LogInfo(msg=f"The simulation's namespace is /{namespace.strip('/')}")]
    actions += [
        Node(
            package=_PACKAGE,
            executable=node.executable,
            arguments=node.ros_args(),
            on_exit=Shutdown(),
            **common,
        )
        for node in nodes
    ]
    if flag(given, "rviz"):
        masks = {"keepout_filter_mask": scenario.keepout, "speed_filter_mask": scenario.speed_mask}
        topics = [topic for topic, mask in masks.items() if mask is not None]
        view = fitted_view(scenario.grid, scenario.config.robot == "quadrotor", simulated=True, topics=topics)
        # The simulator passes the goal on. Beside its latched publisher, RViz's would warn of its own QoS.
        remappings = [*REMAPPINGS, ("goal_pose", "clicked_goal")]
        actions.append(_rviz(view, namespace=namespace, remappings=remappings, **common))
    return actions


def _alone_actions(given: dict[str, str]) -> list[Any]:
    return _robot_actions(given, navigator_arguments(given))


def _nav2_actions(given: dict[str, str]) -> list[Any]:
    nav2 = with_nav2(given, get_packages_with_prefixes().__contains__)
    file = ParameterFile(_saved(nav2.parameters, ".yaml"), allow_substs=True)
    common = {"namespace": given["namespace"], "parameters": [file], "output": "screen"}
    return [
        *(LogInfo(msg=f"{package} is not installed, so its server is left out") for package in nav2.absent),
        *_robot_actions(given, nav2.navigator),
        *(
            Node(package=package, executable=executable, remappings=_TF + remappings, **common)
            for package, executable, remappings in nav2.servers
        ),
        Node(package="nav2_lifecycle_manager", executable="lifecycle_manager", name=MANAGER, **common),
    ]


def _robot_actions(given: dict[str, str], arguments: list[str]) -> list[Any]:
    settings, simulated = settings_of(arguments, given)
    common = {"namespace": given["namespace"], "output": "screen"}
    arguments = ["--ros-args", *arguments]
    actions = [Node(package=_PACKAGE, executable="navigator", arguments=arguments, remappings=_TF, **common)]
    if flag(given, "rviz"):
        grid, topics = (None, ()) if flag(given, "slam") else _look_round(given["namespace"])
        view = fitted_view(grid, upright=False, simulated=False, topics=topics, frame=settings.global_frame)
        remappings = _TF + [("scan", topic) for topic in settings.scan_topics[:1]]
        actions.append(_rviz(view, parameters=[{"use_sim_time": simulated}], remappings=remappings, **common))
    return actions


def _look_round(namespace: str) -> tuple[Grid | None, Collection[str]]:
    """The robot's map, if one is being served already, and the topics in its namespace."""
    context, maps = rclpy.Context(), list[OccupancyGrid]()
    context.init(args=[])
    node = rclpy.create_node("_view_fitter", namespace=namespace, context=context)
    executor, deadline = SingleThreadedExecutor(context=context), time.monotonic() + _MAP_PATIENCE
    executor.add_node(node)
    node.create_subscription(OccupancyGrid, "map", maps.append, LATCHED)
    try:
        while not maps and time.monotonic() < deadline:
            executor.spin_once(0.1)
        prefix = node.get_namespace().rstrip("/") + "/"
        topics = [name.removeprefix(prefix) for name, _ in node.get_topic_names_and_types()]
        return read_grid(maps[0], Plane()) if maps else None, topics
    except InputError:  # the navigator will say what is wrong with the map
        return None, ()
    finally:
        executor.shutdown()
        node.destroy_node()
        context.shutdown()


def _rviz(view: str, **options: Any) -> Node:
    return Node(package="rviz2", executable="rviz2", arguments=["-d", _saved(view, ".rviz")], **options)


def _saved(text: str, suffix: str) -> str:
    """A file beside this launch's log."""
    folder = launch.logging.launch_config.log_dir
    with tempfile.NamedTemporaryFile("w", encoding="utf-8", suffix=suffix, dir=folder, delete=False) as file:
        file.write(text)
    return file.name
