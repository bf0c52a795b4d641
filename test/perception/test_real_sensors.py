"""Whole trips on lasers and cameras as their drivers deliver them."""

import math

import numpy as np
import pytest
from driving import JACKAL_BODY
from open_loop import DT, depth_image, walls
from sensing_loop import loop_in_a_room

from harmonic_clbf_ros import Config
from harmonic_clbf_ros._perception.sensors.cloud import reduce_cloud

START, GOAL, CRATE = (1.5, 3, 0), (6.5, 3), (3.8, 4.2, 2.7, 3.4)


def past_the_crate(**options):
    return loop_in_a_room(START, unmapped=[CRATE], **options).drive(GOAL)


@pytest.fixture(scope="module")
def clean():
    return past_the_crate()


def strays(t, ranges):
    rng = np.random.default_rng(round(t / DT))
    return np.where(rng.random(len(ranges)) < 0.01, rng.uniform(0.1, ranges), ranges)


def ghost(t, ranges):
    ranges[172 + round(t * 50) % 17] = 0.32
    return ranges


def mixed_pixels(t, ranges):
    edges = np.flatnonzero(np.abs(np.diff(ranges)) > 0.15)
    ranges[edges] += np.random.default_rng(round(t / DT)).random(len(edges)) * np.diff(ranges)[edges]
    return ranges


def own_posts(t, ranges):
    noise = np.random.default_rng(round(t / DT)).normal(0, 0.012, (4, 7))
    ranges[np.add.outer([40, 130, 177, 300], range(7))] = 0.19 + noise
    return ranges


@pytest.mark.parametrize(
    "options",
    [
        {"fault": strays},
        {"fault": ghost},
        {"fault": mixed_pixels},
        {"fault": own_posts},
        {"limits": (math.inf, 0.0)},
        {"swept": True, "every": 4, "stamp": "first"},
        {"swept": True, "every": 4, "stamp": "last"},
    ],
    ids=["strays", "ghost", "mixed pixels", "own posts", "endless range", "sweep", "sweep stamped last"],
)
def test_it_drives_as_with_a_faultless_laser(options, clean):
    ending = past_the_crate(**options)
    assert ending.outcome == clean.outcome == "arrived"
    assert ending.time < 1.1 * clean.time and not ending.tracked


@pytest.mark.parametrize("inside", [math.inf, 0.0, math.nan])
def test_a_post_is_not_forgotten_inside_the_least_range(inside):
    sides, post = [(0, 8, 0, 2.3), (0, 8, 3.7, 6)], (4, 4.1, 2.95, 3.05)
    loop = loop_in_a_room(START, sides, [post], limits=(12, 0.5))
    loop.fault = lambda t, ranges: np.where(ranges < 0.5, inside, ranges)
    assert loop.drive(GOAL).outcome == "arrived"


@pytest.mark.parametrize("since", [0.0, 2.0])
@pytest.mark.parametrize(
    ("reading", "code"),
    [
        (0.0, "sensor_void"),
        (math.nan, "sensor_void"),
        (0.14, "sensor_covered"),
        (-math.inf, "sensor_covered"),
    ],
)
def test_with_a_blind_laser_it_stops_and_names_it_until_it_sees_again(reading, code, since):
    loop = loop_in_a_room(START, unmapped=[CRATE], sensor="top")
    loop.fault = lambda t, ranges: np.full(360, reading) if since <= t < 4 else ranges
    loop.drive(GOAL, 3.9)
    reason = loop.navigator.reason
    assert loop.stands and reason.code == code and "top" in reason and loop.pose[0] <= 1.5 + 0.65 * since
    assert loop.drive(None).outcome == "arrived"


def test_when_one_of_two_lasers_dies_it_stops_and_names_it():
    front = {"sensor": "front", "mount": (0.25, 0.2, 0.8), "view": 4.7}
    rear = {"sensor": "rear", "mount": (-0.25, -0.2, 0.8 - math.pi), "view": 4.7}
    loop = loop_in_a_room(START, unmapped=[CRATE], config=Config(footprint=JACKAL_BODY), lasers=[front, rear])
    loop.drive(GOAL, 1.5)
    loop.lasers = [rear]
    loop.drive(None, 1.5)
    assert loop.stands and loop.navigator.reason.code == "sensor_quiet" and "front" in loop.navigator.reason
    loop.lasers = [front, rear]
    ending = loop.drive(None)
    assert ending.outcome == "arrived" and not ending.tracked


def test_with_require_sensors_it_waits_for_the_first_scan():
    loop = loop_in_a_room(START, unmapped=[CRATE], config=Config(require_sensors=True), lasers=[])
    assert loop.drive(GOAL, 2).codes == {"sensor_missing"} and loop.pose == START
    loop.lasers = [{}]
    assert loop.drive(None).outcome == "arrived"


def test_it_goes_no_faster_than_it_can_stop_within_the_lasers_range():
    config = Config(robot_radius=0.2, max_linear_vel=2.0, max_linear_accel=0.4)
    loop = loop_in_a_room(
        (1, 1, 0), unmapped=[(14, 14.2, 0, 2)], size=(20, 2), config=config, limits=(2.5, 0.1)
    )
    ending = loop.drive((19, 1), 20)
    speeds = np.diff(ending.path[:, 0]) / DT
    assert ending.outcome != "touched" and loop.pose[0] > 12 and 0.8 < speeds.max() < math.sqrt(2 * 0.4 * 2.3)


@pytest.mark.parametrize("nothing", [0.0, math.nan, 65.5])
def test_with_invalid_is_no_return_it_crosses_an_open_hall(nothing):
    config, crate = Config(robot_radius=0.2, invalid_is_no_return=True), (10, 10.4, 5.7, 6.3)
    loop = loop_in_a_room((5, 6, 0), unmapped=[crate], size=(17, 12), config=config, limits=(3.5, 0.12))
    loop.fault = lambda t, ranges: np.where(np.isinf(ranges), nothing, ranges)
    ending = loop.drive((12, 6))
    assert ending.outcome == "arrived" and ending.time < 18


def with_a_camera(loop, solids, **camera):
    """What to do on each tick, for clouds at 5 Hz."""
    solids = [(*wall, 0, 2.5) for wall in walls(8, 6)] + solids

    def each():
        if round(loop.t / DT) % 4 == 0:
            points, layout, mounting = depth_image(loop.pose, solids, (96, 54), **camera)
            loop.navigator.observe(
                loop.t, reduce_cloud(points.tobytes(), layout, mounting, loop.config, "3d")
            )

    return each


@pytest.mark.parametrize(
    ("camera", "lasers"), [({}, [{}]), ({"height": 1.0, "pitch": 0.4}, [{}]), ({"height": 0.5}, [])]
)
def test_it_goes_round_a_table_that_the_laser_sees_under(camera, lasers):
    top = (3.5, 4.4, 2.2, 3.7)
    legs = [(x, x + 0.05, y, y + 0.05) for x in (3.5, 4.35) for y in (2.2, 3.65)]
    loop = loop_in_a_room(START, unmapped=legs, above=[top], lasers=lasers)
    solids = [(*top, 0.7, 0.74), *((*leg, 0, 0.7) for leg in legs)]
    ending = loop.drive(GOAL, each=with_a_camera(loop, solids, **camera))
    most = 18 if lasers else 27  # with a camera alone it must turn to see the floor beside it
    assert ending.outcome == "arrived" and ending.time < most and not ending.tracked


def test_it_drives_under_a_table_that_is_above_max_obstacle_height():
    loop = loop_in_a_room(START, config=Config(robot_radius=0.2, max_obstacle_height=0.6))
    ending = loop.drive(GOAL, each=with_a_camera(loop, [(3.5, 4.4, 2.2, 3.7, 0.7, 0.74)]))
    assert ending.outcome == "arrived" and np.ptp(ending.path[:, 1]) < 0.1
