"""Each plugin, layer, filter and limit of a Nav2 file is obeyed, named, or refused."""

import pytest
import yaml

from harmonic_clbf_ros import HarmonicError
from harmonic_clbf_ros._mission.settings import NavigatorSettings
from harmonic_clbf_ros._ros.arguments import given_to, split_arguments

LASER = {"plugin": "nav2_costmap_2d::ObstacleLayer", "observation_sources": "scan", "scan": {"topic": "scan"}}
STOP_ZONE = {"polygons": ["Near"], "Near": {"action_type": "stop"}, "cmd_vel_in_topic": "wanted"}


def stock(name, **values):
    return {"plugin": f"nav2_costmap_2d::{name}", **values}


def costmap(filters=None, **layers):
    filters = filters or {}
    return {"robot_radius": 0.2, "plugins": list(layers), "filters": list(filters), **layers, **filters}


def controller(plugin, **values):
    return {"controller_server": {"FollowPath": {"plugin": plugin, **values}}}


@pytest.fixture
def read(tmp_path):
    """What the node takes from a file with these servers, and ``own`` on its command line."""

    def read(own=(), **servers):
        servers.setdefault("local_costmap", costmap(laser=LASER))
        text = yaml.safe_dump({name: {"ros__parameters": values} for name, values in servers.items()})
        (file := tmp_path / "nav2.yaml").write_text(text)
        words = ["--params-file", str(file), *(word for one in own for word in ("-p", one))]
        given = given_to("/navigator", split_arguments(words)[1], NavigatorSettings)
        return given.config, NavigatorSettings(**given.settings), "\n".join(given.notes)

    return read


@pytest.mark.parametrize(
    ("servers", "limit"),
    [
        ({"velocity_smoother": {"min_velocity": [-0.15, 0.0, -1.0]}}, 0.15),
        ({"velocity_smoother": {"min_velocity": [0.0, 0.0, -1.0]}}, 0.0),
        (controller("dwb_core::DWBLocalPlanner", min_vel_x=-0.1), 0.1),
        (controller("dwb_core::DWBLocalPlanner", min_vel_x=0.05), 0.0),
        (controller("teb_local_planner::TebLocalPlannerROS", max_vel_x_backwards=0.2), 0.2),
        (
            controller("MPPIController", vx_min=-0.35)
            | {"velocity_smoother": {"min_velocity": [-0.5, 0, -2]}},
            0.35,
        ),
        (controller("RotationShim", primary_controller={"plugin": "MPPIController", "vx_min": -0.3}), 0.3),
    ],
)
def test_the_least_limit_backwards_binds(read, servers, limit):
    assert read(**servers)[0]["max_reverse_vel"] == limit


def test_a_limit_that_differs_by_direction_binds_both_ways(read):
    smoother = {"max_velocity": [1, 0.5, 2], "min_velocity": [-1, -0.3, -0.8], "max_decel": [-2, -0.6, -3]}
    config = read(velocity_smoother=smoother, **controller("MPPI", motion_model="Omni"))[0]
    assert (config["max_lateral_vel"], config["max_angular_vel"], config["max_linear_accel"]) == (
        0.3,
        0.8,
        0.6,
    )


def test_a_motion_model_that_is_a_plugin_is_read_by_its_class(read):
    def robot(model):
        values = {
            "vy_max": 0.5,
            "motion_model": "base",
            "base": {"plugin": f"mppi::{model}", "min_turning_r": 1.0},
        }
        return read(**controller("MPPIController", **values))[0].get("robot")

    assert list(map(robot, ("DiffDriveMotionModel", "OmniMotionModel", "AckermannMotionModel"))) == [
        None,
        "omni",
        "car",
    ]


def test_filters_and_maps_keep_their_own_topics(read):
    filters = {
        "zones": stock("KeepoutFilter", filter_info_topic="/site/zones"),
        "slow": stock("SpeedFilter", filter_info_topic="slow_info"),
        "off": stock("KeepoutFilter", filter_info_topic="unused", enabled=False),
        "usual": stock(
            "KeepoutFilter", filter_info_topic="keepout_costmap_filter_info", enabled="KEEPOUT_ZONE_ENABLED"
        ),
    }
    world = costmap(filters, walls=stock("StaticLayer", map_topic="/site/map"))
    settings = read(global_costmap=world, controller_server={"speed_limit_topic": "limit"})[1]
    assert set(settings.filter_info_topics) == {"/site/zones", "slow_info"}
    assert (settings.map_topic, settings.speed_limit_topic) == ("/site/map", "limit")


def test_only_sensors_that_send_all_the_time_are_waited_for(read):
    cloud = {"data_type": "PointCloud2"}
    sources = {
        "bump": cloud | {"expected_update_rate": 0.0, "max_obstacle_height": 0.15},
        "timed": cloud | {"expected_update_rate": 0.3},
        "mark": cloud | {"topic": "depth"},
        "clear": cloud | {"topic": "depth", "marking": False, "clearing": True},
    }
    inner = costmap(cliff=stock("RangeSensorLayer", topics=["cliff"], no_readings_timeout=1.0))
    config, settings, _ = read(
        local_costmap=costmap(
            voxels={
                "plugin": "x/SpatioTemporalVoxelLayer",
                "observation_sources": " ".join(sources),
                **sources,
            },
            sonar=stock("RangeSensorLayer", topics=["/left", "/right"]),
            group=stock("PluginContainerLayer", **inner),
        )
    )
    assert (settings.cloud_topics, settings.range_topics) == (
        ("bump", "timed", "depth"),
        ("/left", "/right", "cliff"),
    )
    assert set(settings.optional_topics) == {"bump", "/left", "/right"}
    assert config["require_sensors"] and "max_obstacle_height" not in config


def test_what_does_not_matter_is_named(read):
    control = controller("dwb_core::DWBLocalPlanner", max_vel_x=0.3, min_speed_theta=0.1)["controller_server"]
    layers = costmap(laser=LASER | {"scan": {"obstacle_min_range": 0.4}}, halo=stock("InflationLayer"))
    _, settings, notes = read(
        local_costmap=layers,
        controller_server=control | {"controller_plugins": ["FollowPath", "Slowly"]},
        velocity_smoother={"deadband_velocity": [0.1, 0, 0]},
        planner_server={"GridBased": {"plugin": "NavfnPlanner", "tolerance": 0.5}},
        collision_monitor={"polygons": ["Ahead"], "Ahead": {"action_type": "approach"}},
    )
    for name in (
        "halo",
        "Slowly",
        "min_speed_theta",
        "obstacle_min_range",
        "deadband_velocity",
        "Ahead",
        "Navfn",
    ):
        assert name in notes
    assert notes.count("max_vel_x") == notes.count(".tolerance") == 1 and settings.planner_tolerance == 0.5


@pytest.mark.parametrize(
    ("name", "servers", "role"),
    [
        ("people", {"local_costmap": costmap(people={"plugin": "social::ProxemicLayer"})}, "planner"),
        (
            "walls",
            {
                "global_costmap": costmap(
                    floor=stock("StaticLayer"), walls=stock("StaticLayer", map_topic="w")
                )
            },
            "controller",
        ),
        (
            "b",
            {"global_costmap": costmap({n: stock("SpeedFilter", filter_info_topic=n) for n in "ab"})},
            "controller",
        ),
        ("Near", {"collision_monitor": STOP_ZONE}, "both"),
    ],
)
def test_what_cannot_be_obeyed_is_refused_unless_nav2_obeys_it_or_the_user_waives_it(
    read, name, servers, role
):
    with pytest.raises(HarmonicError, match=rf"\.{name}\b.*put {name} in ignored_plugins"):
        read(**servers)
    assert f"{name} is not obeyed" in read([f"ignored_plugins:=[{name}]"], **servers)[2]
    assert read([f"nav2_role:={role}"], **servers)[1].nav2_role == role


def test_a_node_that_feeds_the_collision_monitor_is_not_refused(read):
    assert read(["cmd_vel_topic:=wanted"], collision_monitor=STOP_ZONE)[1].cmd_vel_topic == "wanted"
