"""Readings on their way to the navigator."""

import math
from concurrent.futures import Executor, Future

import numpy as np
import pytest
from pilot_rig import Rig, ranges_from, sweep
from scipy.spatial.transform import Rotation

from harmonic_clbf_ros import Config, HarmonicError
from harmonic_clbf_ros._mission.localisation import Localiser, Transform
from harmonic_clbf_ros._mission.odometry import Odometry
from harmonic_clbf_ros._mission.sensors import CloudMessage, Sensors
from harmonic_clbf_ros._mission.settings import NavigatorSettings
from harmonic_clbf_ros._perception.sensors.cloud import Layout


class Listener(list):
    """Keeps what a navigator would be given."""

    config = Config()

    def observe(self, t, reading):
        self.append((t, reading))


def passing(transforms=None, worker=None, **settings):
    """On a robot that has gone along x at 1 m/s, from x = 0 at t = 10 to x = 2 at t = 12."""
    settings, given = NavigatorSettings(**settings), Listener()
    localiser = Localiser(settings, lambda *ends: (transforms or {}).get(ends))
    for x in (0.0, 1.0, 2.0):
        localiser.hear_odometry(Odometry(10 + x, "map", "base_footprint", (x, 0, 0), (1, 0, 0)), 10 + x)
    return Sensors(settings, given, localiser, worker), given


def cloud(stamp, points, frame="", width=None):
    layout = Layout(width or len(points), 1, 12, 0, {"x": (0, 7), "y": (4, 7), "z": (8, 7)})
    return CloudMessage(stamp, frame, layout, np.asarray(points, np.float32).tobytes())


def test_each_laser_is_placed_by_its_own_mounting_and_the_pose_at_its_stamp():
    upside_down = {("base_link", "c"): Transform((0.0, 0.3, 2.0), upside_down=True)}
    mounts = (0.2, 0.1, 1.0, -0.2, 0.0, 3.0)
    sensors, given = passing(upside_down, scan_topics=("front", "rear", "side"), scan_mount=mounts)
    for topic, frame, stamp in (
        ("front", "a", 11.9),
        ("rear", "b", 11.75),
        ("side", "c", 12),
        ("side", "base_footprint", 12),
    ):
        sensors.hear(topic, sweep(stamp, [1.0, 2.0], frame), 12)
    sensors.observe(12)
    assert [(t, scan.sensor, scan.pose, scan.angle_increment > 0) for t, scan in given] == [
        (11.75, "rear (b)", pytest.approx((1.55, 0, 3)), True),
        (11.9, "front (a)", pytest.approx((2.1, 0.1, 1)), True),
        (12, "side (c)", pytest.approx((2, 0.3, 2)), False),
        (12, "side (base_footprint)", pytest.approx((2, 0, 0)), True),
    ]


@pytest.mark.parametrize(
    "convention, stamp, began",
    [("auto", 11.78, 11.78), ("auto", 11.98, 11.78), ("last", 11.7, 11.5), ("first", 11.9, 11.9)],
)
def test_a_sweep_is_dated_by_its_first_beam_under_either_convention(convention, stamp, began):
    sensors, given = passing(scan_stamp=convention)
    sensors.hear("scan", sweep(stamp, [1.0] * 201, time_increment=0.001), 12)
    sensors.observe(12)
    ((t, scan),) = given
    assert (t, scan.pose[0], scan.time_increment) == pytest.approx((began, began - 10, 0.001))


@pytest.mark.parametrize("from_tf", [True, False])
def test_a_tilted_cameras_cloud_is_reduced_in_the_worker_and_lands_where_it_is(from_tf):
    class Worker(Executor, list):
        def submit(self, work):
            self.append((work, job := Future()))
            return job

    at, angles = (0.2, 0.0, 0.8), (-1.9, 0.1, -1.4)
    turn, worker = Rotation.from_euler("xyz", angles), Worker()
    mounting = {("base_link", "camera"): Transform((0, 0, 0), in_space=(*at, *turn.as_quat()))}
    sensors, given = passing(
        mounting, worker, cloud_topics=("depth",), cloud_mount=() if from_tf else (*at, *angles)
    )
    pole = [(1.5, 0.3, z) for z in np.linspace(0.2, 0.6, 50)]
    for stamp in (11.8, 11.9):
        sensors.hear("depth", cloud(stamp, turn.inv().apply(np.subtract(pole, at)), "camera"), 12)
    sensors.start_reducing(12)
    sensors.observe(12)
    ((work, job),) = worker
    assert not given
    job.set_result(work())
    sensors.observe(12)
    ((t, reduced),) = given
    assert (t, reduced.sensor) == (11.9, "depth (camera)")
    assert len(reduced.columns) and np.abs(reduced.columns[:, :2] - (1.5, 0.3)).max() < 1e-3


@pytest.mark.parametrize(
    "topic, reading, code, words",
    [
        ("rear", lambda t: sweep(t, [5.0, 5.0], "lidar"), "no_mounting", "'lidar' to 'base_link'"),
        ("rear", lambda t: sweep(t - 0.9, [5.0, 5.0]), "stale_reading", "scan on rear"),
        ("rear", lambda t: sweep(t, []), "refused", "scan on rear: a scan's ranges"),
        ("depth", lambda t: cloud(t, [(1, 0, 1)], width=9), "refused", "cloud on depth: a cloud of 9 × 1"),
        ("depth", lambda t: cloud(t, [(1, 0, 1)], width=10**8), "refused", "past the limit"),
    ],
)
def test_a_sensor_of_no_use_stops_the_robot_however_well_another_works(topic, reading, code, words):
    rig = Rig(settings=NavigatorSettings(scan_topics=("scan", "rear"), cloud_topics=("depth",)))
    rig.on_tick = lambda: rig.pilot.hear_reading("scan", sweep(rig.t, ranges_from(rig.pose)), rig.t)
    rig.go((4, 1))
    rig.run(1)
    assert rig.twist[0] > 0.3
    rig.pilot.hear_reading(topic, reading(rig.t), rig.t)
    rig.run(1.5)
    assert rig.stands() and rig.code == code and words in rig.reason


def test_every_required_sensor_must_be_heard_before_it_moves():
    rig, topics = (
        Rig(settings=NavigatorSettings(scan_topics=("front", "rear")), require_sensors=True),
        ["front"],
    )
    rig.on_tick = lambda: [
        rig.pilot.hear_reading(one, sweep(rig.t, ranges_from(rig.pose)), rig.t) for one in topics
    ]
    rig.go((4, 1), client=False)
    rig.run(2)
    assert list(rig.pose) == [1, 1, 0] and rig.code == "sensor_missing" and "'rear'" in rig.reason
    topics.append("rear")
    rig.run(10)
    assert rig.is_at(4, 1)


@pytest.mark.parametrize(
    "settings, config, cause",
    [
        ({"ackermann_topic": "drive"}, {}, "for the robot car"),
        ({"teleop_topic": "keys"}, {"robot": "quadrotor"}, "ground robots"),
        ({"scan_topics": ()}, {"require_sensors": True}, "both empty"),
        ({"cloud_topics": ("scan",)}, {}, "in both"),
        ({"scan_mount": (0.0,) * 6}, {}, "more lasers"),
        ({"cloud_mount": (math.pi,) * 6}, {}, "more sensors"),
    ],
)
def test_settings_that_contradict_each_other_are_refused(settings, config, cause):
    with pytest.raises(HarmonicError, match=cause):
        Rig(settings=NavigatorSettings(**settings), **config)
