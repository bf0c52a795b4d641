"""Robots whose heading decides where they get through: their paths, and how they drive them."""

import math
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
import shapely

from harmonic_clbf_ros import Config, Grid, HarmonicError, Navigator
from harmonic_clbf_ros._files.faults import Imperfections
from harmonic_clbf_ros._files.scenario import Scenario
from harmonic_clbf_ros._files.unmapped import Laser, Obstacle
from harmonic_clbf_ros._geometry.buckets import sort_into_buckets
from harmonic_clbf_ros._geometry.plane import path_length, transform
from harmonic_clbf_ros._geometry.regions import Box
from harmonic_clbf_ros._navigation.planning import pose_route
from harmonic_clbf_ros._perception.view import NO_SENSOR
from harmonic_clbf_ros._poses.ground import NO_COSTS, Ground
from harmonic_clbf_ros._poses.path import reversals
from harmonic_clbf_ros._poses.planning import find_path
from harmonic_clbf_ros._poses.search import Task
from harmonic_clbf_ros._poses.vehicle import vehicle_of
from harmonic_clbf_ros._sim.loop import simulate

VAN = Config(
    robot="car",
    footprint=[(0.9, 0.28), (-0.2, 0.28), (-0.2, -0.28), (0.9, -0.28)],
    wheelbase=0.7,
    max_steering_angle=0.5,
    max_steering_rate=1.5,
    max_linear_vel=0.7,
    allow_reversing=True,
    xy_goal_tolerance=0.15,
    yaw_goal_tolerance=0.15,
)
RADIUS = 0.7 / math.tan(0.5)
TUG = Config(footprint=[(0.55, 0.22), (-0.55, 0.22), (-0.55, -0.22), (0.55, -0.22)], allow_reversing=True)
LOOSE = Imperfections(
    delay_ticks=1, limit_acceleration=True, slip=0.03, pose_noise=0.004, heading_noise=0.004
)
KERB = ((0, 3.5, 0, 0.8), (5.5, 10, 0, 0.8))
AISLE = ((5, 10, 0, 2.6), (5, 10, 3.4, 7))


def yard(*boxes, value=100):
    """10 × 7 m, with boxes (x_min, x_max, y_min, y_max)."""
    cells = np.zeros((140, 200))
    for x0, x1, y0, y1 in np.round(np.reshape(boxes, (-1, 4)) * 20).astype(int):
        cells[y0:y1, x0:x1] = value
    return Grid(cells, 0.05)


def plan(config, grid, start, goal, keepout=None):
    navigator = Navigator(config)
    navigator.set_map(grid)
    navigator.set_keepout(keepout)
    return navigator.plan(start, goal)


def clearance(config, poses, boxes):
    solid = shapely.union_all([shapely.box(x0, y0, x1, y1) for x0, x1, y0, y1 in boxes])
    return min(shapely.Polygon(transform(pose, np.array(config.footprint))).distance(solid) for pose in poses)


def drive(config, grid, start, goal, watch=None, **parts):
    state = (*start, 0.0) if config.robot == "car" else start
    return simulate(Scenario(grid, goal, config, time_limit=90.0, **parts), state, 3, LOOSE, watch)


def test_a_cars_path_keeps_to_its_wheels_and_its_room_and_ends_at_the_pose():
    poses = plan(VAN, yard(*KERB), (1, 1.6, 0), (4.1, 0.45, 0))
    (dx, dy, turn), middle = np.diff(poses, axis=0).T, (poses[1:, 2] + poses[:-1, 2]) / 2
    assert np.abs(dy * np.cos(middle) - dx * np.sin(middle)).max() < 1e-6
    assert (np.abs(turn) * RADIUS <= np.hypot(dx, dy)).all()
    assert reversals(poses) and clearance(VAN, poses, KERB) > 0.02
    assert poses[0] == pytest.approx((1, 1.6, 0)) and poses[-1] == pytest.approx((4.1, 0.45, 0), abs=0.13)


def test_a_turned_map_gives_the_same_path_turned():
    frame, level = (40.0, -7.0, 0.6), plan(VAN, yard(*AISLE), (1, 3, 0), (9, 3, math.pi))
    start, goal = transform(frame, np.array([(1.0, 3.0), (9.0, 3.0)]))
    turned = plan(VAN, Grid(yard(*AISLE).cells, 0.05, frame), (*start, 0.6), (*goal, math.pi + 0.6))
    assert turned[-1, :2] == pytest.approx(goal, abs=0.13)
    assert path_length(turned[:, :2]) == pytest.approx(path_length(level[:, :2]), rel=0.05)


def test_a_car_that_never_reverses_loops_round_or_is_refused_at_once():
    forwards = replace(VAN, max_reverse_vel=0.0)
    result = drive(forwards, yard(), (4, 2, 0), (2.5, 2, 0))
    assert result.outcome == "arrived" and result.trajectory[:, -2].min() >= 0
    with pytest.raises(HarmonicError, match="turning radius"):
        plan(forwards, yard(*AISLE), (1, 3, 0), (9, 3, math.pi))


def test_a_limit_on_reversing_that_is_set_later_binds_the_next_path():
    navigator = Navigator(VAN)
    navigator.set_map(yard())
    assert path_length(navigator.plan((4, 2, 0), (2.5, 2, 0))[:, :2]) < 1.6
    navigator.reconfigure(replace(VAN, max_reverse_vel=0.0))
    assert path_length(navigator.plan((4, 2, 0), (2.5, 2, 0))[:, :2]) > math.tau * RADIUS


def test_a_long_body_that_stands_at_its_goal_the_wrong_way_round_goes_out_to_turn():
    assert drive(TUG, yard(*AISLE), (6.5, 3, 0), (6.5, 3, math.pi)).outcome == "arrived"


def test_a_base_that_slides_is_planned_for_about_its_true_pivot():
    around = sort_into_buckets(
        np.empty((0, 4)), np.array([[0.0, 0.68, 0.0], [0.0, -0.68, 0.0]]), 0.0, 0.0, 4.0
    )
    ground, task = (
        Ground(around, NO_COSTS, 1.0, NO_SENSOR, (0.0, 0.0, 0.0)),
        Task((0.0, 0.0, math.pi), 0.05, 0.05),
    )
    true, sliding = (find_path(ground, vehicle_of(TUG, 1.0, slide), task, 0.0) for slide in (0.0, 0.2))
    assert path_length(true.poses[:, :2]) < 0.1 and sliding.gaps.min() > 0.02
    assert sliding.poses[[0, -1], 0] == pytest.approx([-0.2, 0.2], abs=0.05)


def test_a_car_takes_the_long_way_where_the_short_one_bends_too_tightly():
    dog_leg = (0, 2, 2.5, 3.2), (2.9, 7, 2.5, 3.2), (0, 2, 3.2, 4.1), (0, 4, 4.1, 4.8), (4.9, 7, 3.2, 4.8)
    poses = plan(VAN, yard(*dog_leg), (1, 1.2, 0), (3, 6))
    assert poses[:, 0].max() > 7


def test_zones_are_walls_to_the_path_and_graded_costs_bend_it():
    zone = (4, 6, 2, 4.5)
    assert clearance(VAN, plan(VAN, yard(), (1, 3, 0), (9, 3, 0), yard(zone)), [zone]) > 0.02
    x, y, _ = plan(VAN, yard(), (1, 3, 0), (9, 3, 0), yard(zone, value=90)).T
    assert not ((x > 4.1) & (x < 5.9) & (y > 2.1) & (y < 4.4)).any()


@pytest.mark.parametrize("config", [VAN, TUG, replace(TUG, robot="omni")], ids=["car", "roomba", "omni"])
@pytest.mark.parametrize(("facing", "wanted"), [(0.0, math.pi), (math.pi, 0.0)])
def test_it_enters_an_aisle_the_way_round_that_the_goal_asks_for(config, facing, wanted):
    result = drive(config, yard(*AISLE), (2, 3, facing), (8.5, 3, wanted))
    assert result.outcome == "arrived" and result.time < 26
    assert (np.diff(result.trajectory[result.trajectory[:, 1] > 6, 1]) > -0.002).all()


def test_a_car_parks_at_a_kerb_in_few_moves():
    result = drive(VAN, yard(*KERB), (1, 1.6, 0), (4.1, 0.45, 0))
    assert result.outcome == "arrived" and result.time < 22 and result.min_clearance > 0.02


def test_in_an_open_yard_a_car_does_not_speak_of_a_tight_place():
    codes = set()
    result = drive(
        VAN, yard(), (4, 3, 0), (4, 4, 3), lambda world, navigator: codes.add(navigator.reason.code)
    )
    assert result.outcome == "arrived" and "manoeuvring" not in codes


def test_a_car_plans_again_round_what_its_laser_finds_and_keeps_its_path_otherwise(monkeypatch):
    searches, find_path = [], pose_route.find_path
    monkeypatch.setattr(pose_route, "find_path", lambda *given: searches.append(1) or find_path(*given))
    things = Obstacle(Box((5.5, 6), (2.6, 3.4)), appears=1.0), Obstacle(Box((3, 3.2), (4, 4.2)), appears=0.5)
    result = drive(VAN, yard(), (1, 3, 0), (8.7, 3, 0), obstacles=things, lasers=(Laser(noise=0.005),))
    assert result.outcome == "arrived" and result.time < 18 and 2 <= len(searches) <= 5


def test_a_car_follows_a_path_that_reverses():
    navigator, grid, goal = Navigator(VAN), yard(*AISLE), (8.5, 3, math.pi)
    path = plan(VAN, grid, (1, 3, 0), goal)

    def tick(world, state):
        if world.t == 0:
            navigator.follow_path(path)
        return navigator.step(world.t, state)

    result = simulate(
        Scenario(grid, goal, VAN, time_limit=90.0), (1, 3, 0, 0), navigator=navigator, tick=tick
    )
    assert reversals(path) and result.outcome == "arrived" and result.time < 26, result.reason


def test_no_tick_waits_for_the_search(monkeypatch):
    release, find_path = threading.Event(), pose_route.find_path
    monkeypatch.setattr(pose_route, "find_path", lambda *given: release.wait(60) and find_path(*given))
    Navigator(VAN)
    with ThreadPoolExecutor(1) as worker:
        navigator = Navigator(VAN, worker=worker)
        navigator.set_map(yard())
        navigator.set_goal((8, 3, 0))
        worker.submit(int).result()
        waiting = [navigator.step(0.05 * tick, (1, 3, 0, 0)) for tick in range(20)]
        status = navigator.status
        release.set()
        for tick in range(20, 25):
            worker.submit(int).result()
            u = navigator.step(0.05 * tick, (1, 3, 0, 0))
    assert status == "planning" and not np.any(waiting) and u[0] > 0
