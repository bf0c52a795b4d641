"""What the launch files start, without `launch`."""

import numpy as np
import pytest
import yaml

from harmonic_clbf_ros import Config, Grid, HarmonicError
from harmonic_clbf_ros._geometry.body import body_of
from harmonic_clbf_ros._mission.settings import NavigatorSettings
from harmonic_clbf_ros._ros.arguments import given_to, split_arguments
from harmonic_clbf_ros._ros.bringup import navigator_arguments, ready_configurations, settings_of, with_nav2
from harmonic_clbf_ros._ros.rviz import fitted_view

NAV2 = """
local_costmap:
  local_costmap:
    ros__parameters:
      use_sim_time: true
      robot_radius: 0.4
      robot_base_frame: chassis
      keepout_filter: {enabled: KEEPOUT_ZONE_ENABLED}
      layer: {observation_sources: laser, laser: {topic: <robot_namespace>/front}}
controller_server:
  ros__parameters: {controller_plugins: &names [FollowPath], others: *names}
bt_navigator:
  ros__parameters: {default_server_timeout: 20, bt_loop_duration: 25}
velocity_smoother:
  ros__parameters: {smoothing_frequency: 20.0}
"""
MONITOR = "collision_monitor:\n  ros__parameters: {cmd_vel_in_topic: other, cmd_vel_out_topic: base/cmd}\n"


def settings(**given):
    return settings_of(navigator_arguments(given), given)[0]


def config(**given):
    sources = split_arguments(navigator_arguments(given))[1]
    return Config(**given_to("/navigator", sources, NavigatorSettings).config)


def nav2(tmp_path, text=NAV2, absent=(), **given):
    (tmp_path / "nav2.yaml").write_text(text)
    given = {"role": "both", "params_file": str(tmp_path / "nav2.yaml"), **given}
    plan = with_nav2(given, lambda package: package not in absent)
    parameters = {name: each["ros__parameters"] for name, each in yaml.safe_load(plan.parameters).items()}
    return plan, settings_of(plan.navigator, given)[0], parameters


@pytest.mark.parametrize("name", ready_configurations())
@pytest.mark.parametrize(("distribution", "stamped"), [("humble", False), ("jazzy", True), ("kilted", True)])
def test_a_ready_configuration_speaks_as_its_base_listens(monkeypatch, name, distribution, stamped):
    monkeypatch.setenv("ROS_DISTRO", distribution)
    assert settings(params_file=name, namespace="fleet/one").enable_stamped_cmd_vel == stamped
    robot = config(params_file=name)
    assert robot.require_sensors and robot.allow_unknown and robot.field == "screened"


@pytest.mark.parametrize(
    ("name", "corner"),
    [
        ("turtlebot3", (0.197, 0.133)),
        ("turtlebot3_burger", (0.102, 0.07)),
        ("turtlebot4", (0.171, 0.0)),
        ("jackal", (0.254, 0.2159)),
        ("ridgeback", (0.48, 0.3965)),
    ],
)
def test_a_ready_body_reaches_the_maker_s_farthest_corner(name, corner):
    assert 0 <= body_of(config(params_file=name)).outer - np.hypot(*corner) < 0.01


def test_launch_arguments_override_the_file_only_where_given():
    given = settings(params_file="jackal", odom="", scan="")
    assert (given.odom_topic, given.scan_topics) == ("platform/odom/filtered", ("sensors/lidar2d_0/scan",))
    given = settings(params_file="jackal", odom="odom", scan="front, /rear", cmd_vel="base/cmd_vel")
    assert (given.odom_topic, given.scan_topics) == ("odom", ("front", "/rear"))
    assert given.cmd_vel_topic == "base/cmd_vel"


def test_a_later_file_overrides_an_earlier_one(tmp_path):
    (tmp_path / "slow.yaml").write_text("max_linear_vel: 0.1\n")
    robot = config(params_file=f"jackal,{tmp_path / 'slow.yaml'}")
    assert (robot.robot, robot.max_linear_vel) == ("diffdrive", 0.1)
    with pytest.raises(HarmonicError, match="turtlebot4.*: turtlebot5"):
        config(params_file="turtlebot5")


def test_beside_slam_unknown_cells_are_open_and_the_transform_may_pause():
    assert config(slam="true").allow_unknown and not config(slam="false").allow_unknown
    assert settings(slam="true").transform_tolerance > settings().transform_tolerance


def test_as_both_servers_it_needs_no_nav2_file_and_recoveries_pass_its_gate():
    given = {"role": "both", "params_file": "jackal"}
    plan = with_nav2(given, lambda package: True)
    navigator, parameters = settings_of(plan.navigator, given)[0], yaml.safe_load(plan.parameters)
    names = ["smoother_server", "behavior_server", "bt_navigator", "waypoint_follower"]
    assert [server.executable for server in plan.servers] == names
    assert parameters["/**/lifecycle_manager_navigation"]["ros__parameters"]["node_names"] == [
        "navigator",
        *names,
    ]
    assert parameters["/**/bt_navigator"]["ros__parameters"]["odom_topic"] == "platform/odom/filtered"
    assert (navigator.nav2_role, navigator.autostart, navigator.cmd_vel_topic) == ("both", False, "cmd_vel")
    assert dict(plan.servers[1].remappings)["cmd_vel"] == navigator.behavior_topic != ""


def test_the_user_s_file_reaches_nav2_as_its_own_bring_up_would_pass_it(tmp_path):
    plan, navigator, parameters = nav2(tmp_path, role="planner", namespace="ant")
    costmap, tree = parameters["/**/local_costmap/local_costmap"], parameters["/**/bt_navigator"]
    assert costmap["use_sim_time"] is False and costmap["keepout_filter"]["enabled"] is True
    assert costmap["layer"]["laser"]["topic"] == "/ant/front" and navigator.scan_topics == ("front",)
    assert (tree["bt_loop_duration"], tree["robot_base_frame"]) == (25, "chassis")
    assert tree["default_server_timeout"] > 20 and "&" not in plan.parameters


@pytest.mark.parametrize("role", ["planner", "both"])
def test_the_user_s_collision_monitor_keeps_the_last_word(tmp_path, role):
    plan, navigator, parameters = nav2(tmp_path, NAV2 + MONITOR, role=role)
    servers, monitor = (
        {s.executable: dict(s.remappings) for s in plan.servers},
        parameters["/**/collision_monitor"],
    )
    assert monitor["cmd_vel_out_topic"] == "base/cmd" and "planner_server" not in servers
    if role == "planner":
        assert servers["controller_server"]["cmd_vel"] == servers["velocity_smoother"]["cmd_vel"]
        assert servers["velocity_smoother"]["cmd_vel_smoothed"] == monitor["cmd_vel_in_topic"]
    else:
        assert navigator.cmd_vel_topic == monitor["cmd_vel_in_topic"] and "velocity_smoother" not in servers


def test_docking_has_a_topic_of_its_own_and_the_node_s_odometry(tmp_path):
    text = NAV2 + "docking_server:\n  ros__parameters: {max_retries: 2}\n"
    plan, navigator, parameters = nav2(tmp_path, text, odom="wheels", teleop="keys")
    topics = {server.executable: dict(server.remappings)["cmd_vel"] for server in plan.servers}
    kinds = [
        navigator.driver_topics[one] for one in (topics["opennav_docking"], topics["behavior_server"], "keys")
    ]
    assert kinds == ["docking", "behavior", "person"]
    assert parameters["/**/docking_server"]["odom_topic"] == "wheels"


@pytest.mark.parametrize(("action", "topic"), [("approach", "base/cmd"), ("stop", "")])
def test_docking_goes_past_a_monitor_only_if_that_has_no_zone_of_the_user_s(tmp_path, action, topic):
    zone = f"polygons: [Near], Near: {{action_type: {action}}}, cmd_vel_in_topic"
    text = NAV2 + MONITOR.replace("cmd_vel_in_topic", zone) + "docking_server:\n  ros__parameters: {a: 1}\n"
    assert nav2(tmp_path, text)[1].docking_out_topic == topic


def test_on_humble_a_server_whose_twist_the_base_would_not_hear_is_refused(tmp_path, monkeypatch):
    monkeypatch.setenv("ROS_DISTRO", "humble")
    stamped = NAV2 + "navigator:\n  ros__parameters: {enable_stamped_cmd_vel: true}\n"
    assert nav2(tmp_path, stamped)[1].enable_stamped_cmd_vel
    for text, role, server in ((MONITOR, "both", "collision_monitor"), ("", "planner", "controller_server")):
        with pytest.raises(HarmonicError, match=f"{server} sends only Twist"):
            nav2(tmp_path, stamped + text, role=role)


def test_what_is_missing_is_named(tmp_path):
    with pytest.raises(HarmonicError, match=r"planner_server needs your nav2_params\.yaml"):
        nav2(tmp_path, role="controller")
    with pytest.raises(HarmonicError, match="nav2_behaviors is not installed"):
        nav2(tmp_path, absent=["nav2_behaviors"])
    plan, navigator, _ = nav2(tmp_path, NAV2 + MONITOR, absent=["nav2_collision_monitor"])
    assert plan.absent == ["nav2_collision_monitor"] and navigator.cmd_vel_topic == "base/cmd"


def test_rviz_opens_on_the_known_part_of_a_turned_map():
    cells = np.full((400, 400), -1)
    cells[100:200, 100:400] = 0  # 30 m by 10 m, which the quarter turn stands on end
    view = yaml.safe_load(
        fitted_view(Grid(cells, 0.1, (50, 0, np.pi / 2)), False, False, ["keepout_filter_mask"])
    )
    camera = view["Visualization Manager"]["Views"]["Current"]
    assert (camera["X"], camera["Y"]) == pytest.approx((35, 25))
    assert 0.75 < 30 * camera["Scale"] / view["Window Geometry"]["Height"] < 0.9
    shown = {each["Name"]: each for each in view["Visualization Manager"]["Displays"] if each["Enabled"]}
    assert "Keep-out zones" in shown and not {"Speed zones", "Simulated robot"} & set(shown)
    assert 2 <= shown["Path"]["Line Width"] * camera["Scale"] <= 5
