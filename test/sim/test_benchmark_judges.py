"""The driving benchmarks must notice what they look for. Here they get drivers that do wrong."""

import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks import crowd, robots, soak
from benchmarks.car_paths import judge
from benchmarks.nav2_courses import through_building, through_crowds
from benchmarks.plants import Walls
from benchmarks.runs import generator
from harmonic_clbf_ros import Config, Grid, Navigator, load_map
from harmonic_clbf_ros._files.faults import DeadLaser, Imperfections
from harmonic_clbf_ros._geometry.regions import Box
from harmonic_clbf_ros._reasons.failures import Cause
from harmonic_clbf_ros._reasons.sensors import Sensing
from harmonic_clbf_ros._sim.world import World


@pytest.fixture
def speed(monkeypatch):
    """Every navigator sees nothing, and drives straight on at the speed in this list."""
    speed = [1.0]
    monkeypatch.setattr(Navigator, "observe", lambda *_: None)
    monkeypatch.setattr(Navigator, "step", lambda *_: np.array([speed[0], 0.0]))
    return speed


def walker(start, velocity, appears=0):
    places = np.array(start) + 0.05 * np.arange(1200)[:, None, None] * velocity
    places[:appears] = math.nan
    return places


@pytest.mark.parametrize(
    ("v", "places", "touched", "own"),
    [
        (1.0, walker((0.0, 0.4), (0, 0)), True, True),
        (1.0, walker((0.0, 0.51), (0, 0)), False, False),
        (0.0, walker((0.0, 0.0), (-1, 0)), True, False),
        (1.0, walker((0.0, 0.0), (0, 0), appears=90), False, False),  # within 1.5 m, and so excused
    ],
)
def test_whose_contact_it_is(speed, v, places, touched, own):
    speed[0] = v
    run = crowd.cross(places, "with", "discs", np.random.default_rng(0))
    assert (run.touched is not None, run.own is not None, run.arrived) == (touched, own, False)


def test_legs_are_apart_and_swing_along_the_walk():
    places = walker((0.0, 0.0), (0.0, 1.3))
    offsets = (crowd.legs_of(places, np.random.default_rng(0)) - places)[1:]
    np.testing.assert_allclose(offsets[..., 0], np.broadcast_to([-0.1, 0.1], (1199, 2)), atol=1e-9)
    assert offsets[..., 1].max() == pytest.approx(0.3, abs=0.002)


def test_between_ticks_people_are_on_their_way():
    people = crowd.Crowd(walker((1.0, 0.0), (0.0, 2.0), appears=2), "discs", np.random.default_rng(0))
    assert len(people.outline(0.06)) == 0
    np.testing.assert_allclose(people.outline(0.113), [(1.0, 0.226, 1.0, 0.226, 0.25)])


def test_crossings_laid_end_to_end_meet_the_people_as_those_of_the_crowd_benchmark_do(shared_data, tmp_path):
    course = through_crowds("zara01", 1, "discs", 0, tmp_path)
    for (way, goal), start, end, people in zip(
        crowd.WAYS.items(), course.poses, course.poses[1:], course.crowds, strict=False
    ):
        places = crowd.replay(crowd.load_people("zara01"), generator(0, f"zara01/{way}/0"))[0]
        for there, here in ((np.negative(goal), start), (goal, end)):
            np.testing.assert_allclose(
                np.hypot(*(people.places(0) - here[:2]).T), np.hypot(*(places - there).T)
            )


def test_the_stacks_laser_and_map_both_have_the_edge_that_the_judge_counts(shared_data, tmp_path):
    course = through_building("tb3_house", 1, 0, tmp_path)  # whose first trip lies outside the house
    assert load_map(course.map_file) == course.scenario.grid
    ranges = World(course.scenario, course.poses[0]).scan().ranges
    assert np.isfinite(ranges).mean() > 0.98


def judged(path):
    """For a body of 0.6 m by 0.2 m that turns in a radius of 1 m, in a room of 6 m by 6 m."""
    body = np.array([(0.5, 0.1), (-0.1, 0.1), (-0.1, -0.1), (0.5, -0.1)])
    path = np.array(path, dtype=float)
    return judge(
        path, path[0], path[-1] + (0.1, 0, math.tau), Walls(Grid(np.zeros((60, 60)), 0.1)), body, 1.0
    )


def arc(radius):
    turn = np.linspace(0, 1.5, 31)
    return np.column_stack([3 + radius * np.sin(turn), 1 + radius * (1 - np.cos(turn)), turn])


def test_a_cars_path_is_measured_with_its_reversals():
    found = judged([*arc(1.0), *arc(1.0)[-2::-1]])
    assert found.is_drivable and found.reversals == 1
    assert (found.length, found.curvature, *found.miss) == pytest.approx((3.0, 1.0, 0.1, 0.0), abs=1e-3)
    assert found.clearance == pytest.approx(0.895, abs=0.006)  # its tail swings out a little


@pytest.mark.parametrize(
    "path",
    [arc(0.9), [(3, 3, 0), (3, 3, 1), (3, 3, 2)], [(3 + 0.05 * k, 3, 0.2) for k in range(20)]],
    ids=["too tight", "on the spot", "sideways"],
)
def test_a_path_that_no_car_could_keep_to_is_noticed(path):
    assert not judged(path).is_drivable


def test_a_nose_that_touches_between_two_poses_is_noticed():
    assert judged([(5.55, 3, -1), (5.55, 3, 1)]).clearance == 0 < judged([(5.55, 3, -1)] * 2).clearance


def test_robots_that_collide_or_stand_fall_short(speed):
    case, rng = robots.CASES["corridor2.0"], np.random.default_rng(0)
    assert "TOUCHED" in robots.drive(case, rng, 20.0).faults[0]
    speed[0] = 0.0
    run = robots.drive(case, rng, 11.0)
    assert len(run.faults) == 2 and run.records[0].longest_stand() > 10


def test_a_reason_is_true_only_where_the_world_bears_it_out():
    case = soak.draw_case(generator(0, "2"))
    assert case.is_open() and len(case.scenario.lasers) == 2

    def is_true(reason, case=case, **faults):
        return soak.is_true(reason, case, World(case.scenario, case.start, 0, Imperfections(**faults)))

    quiet = Sensing.SENSOR_QUIET(kind="scan", of=" of 'scan2'", age=1.0)
    assert is_true(quiet, dead_laser=DeadLaser(0.0, number=2))
    assert not is_true(quiet) and not is_true(quiet, dead_laser=DeadLaser(0.0, number=1))
    assert not is_true(quiet, dead_laser=DeadLaser(0.0, number=2, void=True))
    lost = Sensing.MISLOCALISED(share=0.1)
    assert is_true(lost, pose_error=5.0) and not is_true(lost, pose_error=0.05)
    shut = soak.Case(replace(case.scenario, unsafe=(Box((2.95, 3.05), (0, 4)),)), case.start)
    assert is_true(Cause.CUT_OFF(), shut) and not is_true(Cause.CUT_OFF())
    assert not is_true("") and not is_true(Cause.INTERNAL(), shut)


@pytest.mark.parametrize(
    ("robot", "door", "is_open"), [("roomba", 0.6, True), ("roomba", 0.44, False), ("car", 0.6, False)]
)
def test_a_door_is_open_to_a_long_body_that_can_turn_to_it(robot, door, is_open):
    config = Config(robot=robot, footprint=[(0.4, 0.2), (-0.4, 0.2), (-0.4, -0.2), (0.4, -0.2)])
    wall = Box((2.9, 3.1), (0.0, 2.0)), Box((2.9, 3.1), (2.0 + door, 4.0))
    room = soak.draw_case(generator(0, "2")).scenario
    scenario = replace(room, config=config, goal=(5.0, 1.0), unsafe=wall, obstacles=())
    assert soak.Case(scenario, (1.0, 1.0, 1.5)).is_open() == is_open
