"""Parameters as people give them to a node."""

from unittest.mock import ANY

import pytest

from harmonic_clbf_ros import Config, HarmonicError
from harmonic_clbf_ros._files.resources import share_path
from harmonic_clbf_ros._files.scenario import read_scenario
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
    assert (
        given.settings == {"initial_pose": (1, 2.5, 0), "enable_stamped_cmd_vel": ANY} and given.use_sim_time
    )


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


def written(tmp_path, **sections):
    path = tmp_path / f"{len(list(tmp_path.iterdir()))}.yaml"
    path.write_text("".join(f"{name}:\n  ros__parameters: {{{text}}}\n" for name, text in sections.items()))
    return "--params-file", path


@pytest.mark.parametrize(
    "sections, more",
    [
        ({"navigatr": "robot_radius: 0.6"}, ()),
        ({"amcl": "max_particles: 9"}, ()),
        ({"/Robot2/navigator": "max_linear_vel: 0.1"}, ("-p", "robot_radius:=0.3")),
        ({"/**": "use_sim_time: true", "my_robot": "footprint: '[[1, 1], [1, -1], [-1, 0]]'"}, ()),
        ({"controller_server": "controller_frequency: 10"}, ()),
    ],
)
def test_a_file_that_would_leave_the_robot_on_defaults_is_refused(tmp_path, sections, more):
    with pytest.raises(HarmonicError, match=r"0\.yaml.*(defaults|size)"):
        read(*written(tmp_path, **sections), *more)


def test_what_is_meant_for_another_node_only_warns_once_the_robot_is_described(tmp_path):
    with pytest.warns(UserWarning, match="none for /Robot1/navigator"):
        given = read(*written(tmp_path, navigator="robot_radius: 0.3"), *written(tmp_path, amcl="alpha1: 3"))
    assert given.config == {"robot_radius": 0.3}
    with pytest.warns(UserWarning, match="bond_heartbeat_period"):
        read("-p", "bond_heartbeat_period:=0.1")


def test_a_file_of_nav2s_is_obeyed_beneath_what_the_node_is_told_directly(tmp_path):
    costmap = "robot_radius: 0.6, robot_base_frame: hull, footprint_padding: 0.1"
    nav2 = written(tmp_path, **{"local_costmap/local_costmap": costmap}, bt_navigator="odom_topic: wheels")
    given = read("-p", "footprint_padding:=0.2", *nav2)
    assert given.config == {"robot_radius": 0.6, "footprint_padding": 0.2}
    assert (given.settings["robot_base_frame"], given.settings["odom_topic"]) == ("hull", "wheels")
    assert any("robot_radius is 0.6, from local_costmap" in note for note in given.notes)


def test_a_remapping_overrides_the_topic_that_a_file_names(tmp_path):
    file = written(tmp_path, navigator="odom_topic: a, cmd_vel_topic: b, scan_topics: [c, d]")
    settings = read("-r", "odom:=odom", *file, "--remap", "navigator:scan:=front").settings
    assert [settings[name] for name in ("odom_topic", "cmd_vel_topic", "scan_topics")] == [
        "odom",
        "b",
        ("scan", "d"),
    ]


@pytest.mark.parametrize("text, topics", [("a", ("a",)), ("[a, b, a]", ("a", "b")), ("[]", ()), ("['']", ())])
def test_a_list_of_topics_as_people_write_it(text, topics):
    assert read("-p", f"scan_topics:={text}").settings["scan_topics"] == topics


@pytest.mark.parametrize(
    "distribution, since, stamped",
    [
        ("humble", "jazzy", False),
        ("jazzy", "jazzy", True),
        ("jazzy", "kilted", False),
        ("rolling", "kilted", True),
    ],
)
def test_the_type_of_cmd_vel_follows_the_distribution(monkeypatch, distribution, since, stamped):
    monkeypatch.setenv("ROS_DISTRO", distribution)
    assert read("-p", f"stamped_since:={since}").settings["enable_stamped_cmd_vel"] == stamped


@pytest.mark.parametrize("name", ["turtlebot3", "turtlebot4", "jackal", "small_car"])
def test_the_ready_configurations_apply_in_any_namespace(name):
    for node in ("/navigator", "/fleet/one/navigator"):
        given = read("--params-file", share_path("config", f"{name}.yaml"), node=node)
        assert Config(**given.config).max_linear_vel != Config().max_linear_vel


def test_the_description_carries_the_whole_configuration_to_both_nodes():
    scenario = read_scenario("problem2", robot="car", footprint=[(0.1, 0), (0, 1e-5), (0, -0.02)], seed=2**60)
    nodes = describe("problem2", scenario)
    for node, settings in zip(nodes, (NavigatorSettings, SimulatorSettings), strict=True):
        assert Config(**read(*node.ros_args(), settings=settings).config) == scenario.config
    assert nodes[0].namespace == nodes[1].namespace != describe("problem2", scenario)[0].namespace
