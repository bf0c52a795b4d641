import math
import textwrap

import pytest

from harmonic_clbf_ros import Config
from harmonic_clbf_ros._errors import InputError
from harmonic_clbf_ros._files.nav2_parameters import from_nav2, is_nav2
from harmonic_clbf_ros._files.parameter_file import node_sections
from harmonic_clbf_ros._files.yaml_file import read_yaml


def server(name, text):
    """One node's section. A costmap's name is doubled, as in Nav2."""
    names = [name, name] if name.endswith("costmap") else [name]
    lines = [f"{'  ' * depth}{key}:" for depth, key in enumerate([*names, "ros__parameters"])]
    return "\n".join([*lines, textwrap.indent(textwrap.dedent(text), "  " * len(lines)), ""])


SIZE = server("local_costmap", "robot_radius: 0.3")


def follower(text):
    return SIZE + server("controller_server", f"FollowPath: {{{text}}}")


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "nav2.yaml").write_text(text)
        sections = dict(node_sections(read_yaml(tmp_path / "nav2.yaml"), ""))
        assert is_nav2(sections)
        return from_nav2(sections, **options)

    return read


def test_a_whole_file_gives_the_robot_and_says_from_where(read):
    control = """
        use_sim_time: True
        controller_frequency: 15.0
        controller_plugins: [Docking, FollowPath]
        goal_checker_plugins: [fine]
        fine: {xy_goal_tolerance: 0.1, yaw_goal_tolerance: 0.2}
        progress_checker: {movement_time_allowance: 30.0}
        Docking: {plugin: "dwb_core::DWBLocalPlanner", max_vel_x: 0.05}
        FollowPath:
          plugin: dwb_core::DWBLocalPlanner
          max_vel_x: 0.8
          max_vel_y: 0.0
          max_vel_theta: 1.5
          vx_max: 0.1
          acc_lim_x: 2.0
          decel_lim_x: -0.7
          acc_lim_theta: 3.0
          xy_goal_tolerance: 9.0
    """
    local = """
        robot_base_frame: base_footprint
        global_frame: odom
        footprint: "[ [.4, 0.25], [-0.2, 0.25], [-0.2, -0.25], [0.4, -2.5e-1] ]"
        plugins: [voxels]
        unused: {observation_sources: gone}
        voxels:
          observation_sources: front camera eraser
          front: {topic: /front/scan}
          camera: {topic: depth, data_type: PointCloud2, min_obstacle_height: 0.1, max_obstacle_height: 1.2}
          eraser: {topic: far, marking: false}
    """
    world = """
        global_frame: building
        robot_radius: 0.5
        obstacle_layer.observation_sources: front rear
        obstacle_layer.front.topic: front/scan
    """
    values = read(
        server("controller_server", control)
        + server("local_costmap", local)
        + server("global_costmap", world)
        + server("velocity_smoother", "max_velocity: [1.0, 0.0, 1.2]\nenable_stamped_cmd_vel: true")
        + server("planner_server", "GridBased: {tolerance: 0.5}")
        + server("bt_navigator", "odom_topic: wheels/odom")
    )
    assert Config(**values.config) == Config(
        footprint=[(0.4, 0.25), (-0.2, 0.25), (-0.2, -0.25), (0.4, -0.25)],
        max_linear_vel=0.8,
        max_angular_vel=1.2,
        max_linear_accel=0.7,
        max_angular_accel=3.0,
        controller_frequency=15,
        xy_goal_tolerance=0.1,
        yaw_goal_tolerance=0.2,
        movement_time_allowance=30,
        allow_unknown=True,
        field="screened",
        screening_length=0.13,
        require_sensors=True,
        min_obstacle_height=0.1,
        max_obstacle_height=1.2,
    )
    assert values.settings == {
        "global_frame": "building",
        "robot_base_frame": "base_footprint",
        "odom_topic": "wheels/odom",
        "enable_stamped_cmd_vel": "true",
        "scan_topics": ["/front/scan", "rear"],
        "cloud_topics": ["depth"],
        "planner_tolerance": "0.5",
    }
    assert len(values.notes) == len(values.config) + len(values.settings)
    assert "max_linear_accel is 0.7, from controller_server.FollowPath.decel_lim_x" in values.notes
    assert "max_angular_vel is 1.2, from velocity_smoother.max_velocity" in values.notes


MPPI = "plugin: 'nav2_mppi_controller::MPPIController', vx_max: 0.7, vy_max: 0.3"
PURSUIT = "plugin: 'nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController'"
SHIM = "plugin: 'nav2_rotation_shim_controller::RotationShimController'"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (follower(f"{MPPI}, motion_model: DiffDrive"), {"max_linear_vel": 0.7}),
        (follower(f"{MPPI}, ax_max: 10.0"), {"max_linear_vel": 0.7, "max_linear_accel": 3.0}),
        (follower(MPPI), {"max_linear_vel": 0.7}),
        (
            follower(f"{MPPI}, motion_model: Omni, ax_max: 3.0, ax_min: -1.5"),
            {"robot": "omni", "max_linear_vel": 0.7, "max_lateral_vel": 0.3, "max_linear_accel": 1.5},
        ),
        (
            follower(f"{MPPI}, motion_model: Omni") + server("velocity_smoother", "max_velocity: [1, 0, 2]"),
            {"max_linear_vel": 0.7, "max_angular_vel": 2},
        ),
        (
            follower(f"{SHIM}, primary_controller: 'dwb_core::DWBLocalPlanner', max_vel_y: 0.2, vx_max: 0.1"),
            {"robot": "omni", "max_lateral_vel": 0.2},
        ),
        (
            follower(f"{PURSUIT}, desired_linear_vel: 0.4, allow_reversing: true, max_vel_x: 0.1"),
            {"max_linear_vel": 0.4, "allow_reversing": True},
        ),
        (follower("plugin: 'some::Other', max_vel_x: 0.35"), {"max_linear_vel": 0.35}),
        (
            SIZE
            + server("controller_server", "goal_checker: {plugin: 'nav2_controller::PositionGoalChecker'}"),
            {"yaw_goal_tolerance": math.pi},
        ),
    ],
)
def test_each_controller_s_own_names_are_read(read, text, expected):
    assert read(text).config == {"robot_radius": 0.3, **expected}


@pytest.mark.parametrize("given", [{}, {"wheelbase": 0.9}, {"max_steering_angle": 0.3}])
@pytest.mark.parametrize(
    "text",
    [
        follower(f"{MPPI}, motion_model: Ackermann, AckermannConstraints: {{min_turning_r: 1.4}}"),
        follower(f"{PURSUIT}, use_rotate_to_heading: false")
        + server("planner_server", "GridBased: {minimum_turning_radius: 1.4}"),
    ],
)
def test_a_car_turns_no_tighter_than_in_nav2(read, text, given):
    config = Config(**read(text, given=given).config, **given)
    assert config.robot == "car"
    assert config.wheelbase / math.tan(config.max_steering_angle) == pytest.approx(1.4)


def test_the_navigator_s_own_size_replaces_nav2_s(read):
    polygon = server("local_costmap", "footprint: '[[1, 1], [-1, 1], [0, -1]]'")
    assert read(polygon + server("navigator", "robot_radius: 0.4")).config == {}
    assert read(server("bt_navigator", "bt_loop_duration: 10"), given={"robot_radius": 0.4}).config == {}


def test_the_larger_of_two_sizes_is_taken_and_missing_limits_are_named(read):
    values = read(SIZE + server("global_costmap", "robot_radius: 0.45\nfootprint: '[]'"))
    assert values.config == {"robot_radius": 0.45} and "max_linear_vel 0.5" in values.notes[-1]


def test_a_file_for_a_fleet_is_read_by_namespace(read):
    fleet = "".join(
        f"{name}:\n" + textwrap.indent(server("local_costmap", f"robot_radius: {radius}"), "  ")
        for name, radius in (("ant", 0.1), ("ox", 0.9))
    )
    assert read(fleet, namespace="/ox").config == {"robot_radius": 0.9}
    with pytest.raises(InputError, match="for /ant and /ox, but none for the namespace /"):
        read(fleet)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (server("controller_server", "controller_frequency: 20.0"), "does not tell the robot's size"),
        (server("local_costmap", "footprint: '[]'"), "does not tell the robot's size"),
        (server("local_costmap", "footprint: '[[1, 1], [2, 2]'"), "local_costmap.footprint: must be corners"),
        (server("local_costmap", "footprint: '[[1, 1], [2, 2]]'"), "local_costmap.footprint: .* area"),
        (server("local_costmap", "robot_radius: -1"), "local_costmap.robot_radius: .* at least 0"),
        (follower("max_vel_x: fast"), "FollowPath.max_vel_x: must be a finite number"),
        (follower(f"{MPPI}, motion_model: Ackermann"), "min_turning_r"),
        (SIZE + server("velocity_smoother", "max_velocity: [0.5]"), r"max_velocity: must be \[x, y, theta\]"),
    ],
)
def test_a_file_that_would_mislead_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_file_for_the_localiser_and_the_navigator_is_not_nav2_s():
    assert not is_nav2({"/amcl": {}, "/**/navigator": {}})
