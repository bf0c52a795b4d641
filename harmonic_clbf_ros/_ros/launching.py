"""What the launch files share. The only module that imports `launch`."""

import os
import shutil
from typing import Any

from launch.actions import DeclareLaunchArgument, LogInfo, OpaqueFunction, Shutdown
from launch.launch_context import LaunchContext
from launch.launch_description import LaunchDescription
from launch_ros.actions import Node

from .._errors import InputError
from .._files.parameter_file import parse_parameters
from .._files.resources import share_path
from .._files.scenario import open_scenario
from .._files.section import to_boolean, within
from .description import REMAPPINGS, describe, local_discovery

_PACKAGE = __name__.partition(".")[0]
_CONFIG_ARGUMENTS = {
    "robot": "roomba, diffdrive, car or quadrotor",
    "controller": "safe, or paper",
    "field": "harmonic, poisson or screened",
    "seed": "picks the start",
}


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
    return _launch(
        _robot_actions,
        params_file=("", "a parameter file, or turtlebot3, turtlebot4, jackal or small_car"),
        namespace=("", "the robot's namespace, which as in Nav2 also holds its tf topics"),
        use_sim_time=("", "true in Gazebo; by default as the parameter file says"),
        autostart=("", "false under a lifecycle manager"),
        odom=("odom", "the odometry topic"),
        scan=("scan", "the laser's topic"),
        cmd_vel=("cmd_vel", "the base's command topic"),
        rviz=("false", "start RViz"),
    )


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
        "additional_env": None if _flag(given, "network") else local_discovery(),
        "output": "screen",
    }
    actions = [LogInfo(msg=f"The simulation's namespace is /{namespace.strip('/')}")]
    for node in nodes:
        arguments = node.ros_args()
        actions.append(
            Node(
                package=_PACKAGE,
                executable=node.executable,
                arguments=arguments,
                on_exit=Shutdown(),
                **common,
            )
        )
    if _flag(given, "rviz"):
        common |= {"namespace": namespace, "remappings": REMAPPINGS}
        # RViz wants its fixed frame to exist in TF.
        frames = ["--frame-id", "map", "--child-frame-id", "odom"]
        actions.append(
            Node(package="tf2_ros", executable="static_transform_publisher", arguments=frames, **common)
        )
        actions.append(_rviz("quadrotor" if scenario.config.robot == "quadrotor" else "navigator", **common))
    return actions


def _robot_actions(given: dict[str, str]) -> list[Any]:
    parameters: list[Any] = []
    if name := given["params_file"]:
        ready = share_path("config", f"{name}.yaml")
        parameters.append(str(ready) if ready.is_file() else os.path.expanduser(name))
        if not os.path.isfile(parameters[0]):  # launch_ros would only warn, and drive with the defaults
            raise InputError(f"params_file: no such file or ready configuration: {name}")
    flags = {name: _flag(given, name) for name in ("use_sim_time", "autostart") if given[name]}
    topics = [(name, given[name]) for name in ("odom", "scan", "cmd_vel")]
    common = {
        "namespace": given["namespace"],
        "remappings": [("/tf", "tf"), ("/tf_static", "tf_static"), *topics],
    }
    parameters += [flags] if flags else []
    actions = [
        Node(package=_PACKAGE, executable="navigator", parameters=parameters, output="screen", **common)
    ]
    if _flag(given, "rviz"):
        actions.append(
            _rviz("navigator", parameters=[{"use_sim_time": flags.get("use_sim_time", False)}], **common)
        )
    return actions


def _rviz(view: str, **options: Any) -> Node:
    arguments = ["-d", str(share_path("config", f"{view}.rviz"))]
    return Node(package="rviz2", executable="rviz2", arguments=arguments, **options)


def _flag(given: dict[str, str], name: str) -> bool:
    with within(name):
        return to_boolean(given[name])
