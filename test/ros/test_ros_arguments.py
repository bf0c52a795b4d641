"""Parameters as people give them to a node."""

import dataclasses
from pathlib import Path

import pytest

from harmonic_clbf_ros import Config, HarmonicError, load_scenario
from harmonic_clbf_ros._files.resources import share_path
from harmonic_clbf_ros._mission.settings import NavigatorSettings, SimulatorSettings
from harmonic_clbf_ros._ros.arguments import given_to, split_arguments
from harmonic_clbf_ros._ros.description import describe


def read(*words, node="/Robot1/navigator", settings=NavigatorSettings):
    return given_to(node, split_arguments(["--ros-args", *map(str, words)])[1], settings)


def test_a_file_as_a_windows_editor_saves_it(tmp_path):
    text = """
/**:
  ros__parameters: {use_sim_time: True, max_linear_vel: 3}
Robot1:
  navigator:
    ros__parameters:
      max_linear_vel: 1
      robot_radius: 5e-2
      footprint: [[1, 0], [0, 0.5], [0, -0.5]]
      initial_pose: [1, 2.5, 0]
/Robot2/navigator:
  ros__parameters: {max_angular_vel: 9}
"""
    (tmp_path / "my robot.yaml").write_bytes(text.replace("\n", "\r\n").encode("utf-16"))
    given = read("--params-file", tmp_path / "my robot.yaml", "-p", "robot:=car", "-p", "navigator:seed:=0")
    footprint = ((1, 0), (0, 0.5), (0, -0.5))
    assert Config(**given.config) == Config(
        robot="car", max_linear_vel=1, robot_radius=0.05, footprint=footprint
    )
    assert given.settings == {"initial_pose": (1, 2.5, 0)} and given.use_sim_time


def test_other_arguments_are_left_to_ros():
    assert split_arguments(["--ros-args", "-p", "a:=1", "-r", "b:=c"])[0] == ["--ros-args", "-r", "b:=c"]


@pytest.mark.parametrize(
    "word, cause",
    [
        ("max_linear_vel:=0,5", "decimal comma"),
        ("max_linear_velocity:=1", "did you mean 'max_linear_vel'"),
        ("odom_timeout:=0", "odom_timeout: must be above 0"),
        ("scan_mount:=[1]", "scan_mount: must be"),
        ("scan_mount:=[1,", "not valid YAML"),
        ("robot", "NAME:=VALUE"),
    ],
)
def test_a_bad_value_names_its_cause(word, cause):
    with pytest.raises(HarmonicError, match=cause):
        read("-p", word)


def test_what_is_meant_for_another_node_only_warns(tmp_path):
    (tmp_path / "amcl.yaml").write_text("amcl:\n  ros__parameters:\n    robot_radius: 3\n")
    with pytest.warns(UserWarning, match="none for /Robot1/navigator"):
        assert read("--params-file", tmp_path / "amcl.yaml").config == {}
    with pytest.warns(UserWarning, match="bond_heartbeat_period"):
        read("-p", "bond_heartbeat_period:=0.1")


@pytest.mark.parametrize("name", ["turtlebot3", "turtlebot4", "jackal", "small_car"])
def test_the_ready_configurations_apply_in_any_namespace(name):
    for node in ("/navigator", "/fleet/one/navigator"):
        given = read("--params-file", share_path("config", f"{name}.yaml"), node=node)
        assert Config(**given.config).max_linear_vel != Config().max_linear_vel


def test_the_description_carries_the_whole_configuration_to_both_nodes():
    scenario = load_scenario("problem2", robot="car", footprint=[(0.1, 0), (0, 1e-5), (0, -0.02)], seed=2**60)
    nodes = describe("problem2", scenario)
    for node, settings in zip(nodes, (NavigatorSettings, SimulatorSettings), strict=True):
        assert Config(**read(*node.ros_args(), settings=settings).config) == scenario.config
    assert nodes[0].namespace == nodes[1].namespace != describe("problem2", scenario)[0].namespace


@pytest.mark.parametrize("settings", [NavigatorSettings, SimulatorSettings])
def test_the_guide_lists_each_node_parameter_as_it_is_declared(settings):
    guide = (Path(__file__).parents[2] / "docs" / "robot.md").read_text("utf-8")
    for spec in dataclasses.fields(settings):
        default = "" if spec.default == () else str(spec.default).lower()
        assert f"| `{spec.name}` | {default} | {spec.metadata['doc']} |" in guide
