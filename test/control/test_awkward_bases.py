"""Bases that are not as the textbook has them, and goals that will not keep still."""

import math
from concurrent.futures import Executor, Future
from dataclasses import replace

import numpy as np
import pytest
from driving import JACKAL_BODY, LATE, REAL, columns, drive, room

from harmonic_clbf_ros import Config, Navigator
from harmonic_clbf_ros._files.scenario import Scenario, read_scenario
from harmonic_clbf_ros._files.unmapped import Laser, Obstacle
from harmonic_clbf_ros._geometry.regions import Box
from harmonic_clbf_ros._sim.loop import simulate
from harmonic_clbf_ros._sim.world import World

ZIGZAG = room(9, 5, (3, 3.2, 0, 3.6), (6, 6.2, 1.4, 5))


@pytest.mark.parametrize("robot", ["roomba", "omni"])
@pytest.mark.parametrize(("band", "tolerance"), [((0.08, 0.35), 0.25), ((0.05, 0.2), 0.05)])
def test_with_a_dead_band_it_still_meets_its_tolerances(robot, band, tolerance):
    config = Config(robot=robot, xy_goal_tolerance=tolerance, yaw_goal_tolerance=tolerance)
    result = drive(room(6, 5), (1, 1, 0.3), (4, 3.2, -2.0), config, replace(LATE, dead_band=band))
    assert result.outcome == "arrived" and result.time < 35


@pytest.mark.parametrize("robot", ["roomba", "omni"])
def test_it_slows_down_through_a_dead_band_that_is_wider_than_a_tick_of_braking(robot):
    config = Config(robot=robot, max_linear_accel=0.5, max_angular_accel=1.0)
    result = drive(ZIGZAG, (1, 1, 0), (8, 4, -2.0), config, replace(LATE, dead_band=(0.1, 0.25)))
    assert result.outcome == "arrived" and result.time < 60


@pytest.mark.parametrize(("since", "seconds"), [(0.0, 6.0), (3.0, 3.0), (7.0, 6.0), (8.0, 4.0)])
def test_a_base_that_its_emergency_stop_has_held_drives_on_as_before(since, seconds):
    def time_to_arrive(held):
        config = Config(xy_goal_tolerance=0.1, max_linear_accel=0.5, max_angular_accel=1.0)
        grid, goal = room(6, 5), (4, 3.2, -2.0)
        world, navigator = World(Scenario(grid, goal, config), (1, 1, 0.3), 0, LATE), Navigator(config)
        navigator.set_map(grid)
        navigator.set_goal(goal)
        while navigator.status in ("planning", "driving") and world.t < 60:
            u = navigator.step(world.t, world.measured())
            world.advance(u * (not since <= world.t < since + held), 0.05)
        assert navigator.status == "arrived"
        return world.t

    assert time_to_arrive(seconds) < time_to_arrive(0.0) + seconds + 4.0


@pytest.mark.parametrize("faults", [{"lag": 0.3}, {"turn_gain": 0.6}, {"turn_gain": 1.35}, {"slip": 0.15}])
def test_it_allows_for_a_base_that_is_not_as_configured(faults):
    config, codes = Config(footprint=JACKAL_BODY, max_linear_vel=1.5, max_linear_accel=2.0), set()
    result = drive(
        ZIGZAG, (1, 1, 0), (8, 4), config, replace(LATE, **faults), lambda _, n: codes.add(n.reason.code)
    )
    assert result.outcome == "arrived" and result.min_clearance > 0.05
    assert ("base_late" in codes, "base_turns_off" in codes) == ("lag" in faults, "turn_gain" in faults)


def test_with_its_axle_near_the_tail_it_passes_a_slit_by_for_the_door():
    config = Config(footprint=[(0.65, 0.28), (-0.08, 0.28), (-0.08, -0.28), (0.65, -0.28)])
    grid = room(8, 6, (4, 4.1, 0, 1.2), (4, 4.1, 1.65, 4.2), (4, 4.1, 5.0, 6))
    result = drive(grid, (2.5, 1.4, 0), (6, 1.4), config)
    assert result.outcome == "arrived" and columns(result)[2].max() > 4.2


def test_with_no_room_to_turn_at_the_goal_it_shifts_within_the_tolerance():
    result = drive(room(5, 3), (1, 1.5, 0), (4, 0.33, math.pi), Config(footprint=JACKAL_BODY))
    assert result.outcome == "arrived"


def test_a_car_that_cannot_take_a_bend_takes_another_route():
    # A lane of 0.55 m with two square corners is much the shorter way through the block.
    block = (3, 4, 0, 1.2), (3, 4, 1.75, 6), (4, 4.55, 0, 1.2), (4, 4.55, 3.3, 6), (4.55, 5.5, 0, 2.75)
    grid = room(9, 9, *block, (4.55, 5.5, 3.3, 6))
    body = (0.5, 0.15), (-0.1, 0.15), (-0.1, -0.15), (0.5, -0.15)
    config = Config(robot="car", wheelbase=0.4, max_steering_angle=0.35, footprint=body, robot_radius=0.15)
    narrow = replace(config, footprint=None, robot_radius=0.2, field="screened", screening_length=0.1)
    for car in (config, narrow):
        result = drive(grid, (1.2, 1.5, 0, 0), (7.5, 3), car)
        assert result.outcome == "arrived" and columns(result)[2].max() > 6


def test_an_omni_moves_sideways_within_its_limits():
    config = Config(robot="omni", max_lateral_vel=0.3)
    result = drive(ZIGZAG, (1, 1, -1.0), (8, 4, 2.0), config, REAL, laser=Laser(noise=0.01))
    u = result.trajectory[:, 4:]
    assert result.outcome == "arrived" and result.min_clearance > 0.2
    assert 0.1 < np.abs(u[:, 1]).max() <= 0.3 + 1e-9 and np.abs(u[:, 0]).max() <= 0.5 + 1e-9


def test_an_omni_slides_out_from_a_wall_that_it_cannot_turn_at():
    result = drive(room(5, 3), (2, 0.29, 0), (2, 2.4), Config(robot="omni", footprint=JACKAL_BODY))
    assert result.outcome == "arrived" and result.time < 8


class NextTick(Executor):
    """A worker whose solves end between two ticks."""

    def __init__(self):
        self.jobs = []

    def submit(self, work, *arguments):
        self.jobs.append((Future(), work, arguments))
        return self.jobs[-1][0]

    def catch_up(self):
        while self.jobs:
            future, work, arguments = self.jobs.pop(0)
            future.set_result(work(*arguments))


def test_a_goal_that_is_renewed_at_every_other_tick_costs_no_speed():
    grid, worker = room(12, 4), NextTick()
    world, navigator = World(Scenario(grid, (11, 2), Config()), (1, 2, 0), 0, LATE), Navigator(worker=worker)
    navigator.set_map(grid)
    for tick in range(160):
        worker.catch_up()
        if tick % 2 == 0:
            navigator.set_goal((4 + 0.5 * world.t, 2 + 0.3 * math.sin(world.t / 3)))
        world.advance(navigator.step(world.t, world.measured()), 0.05)
    assert world.trajectory[50:, 4].min() > 0.48


def test_a_goal_that_is_sent_again_keeps_what_the_trip_has_learnt():
    grid = room(8, 6, (4, 4.1, 0, 1), (4, 4.1, 2, 4.5), (4, 4.1, 5.5, 6))

    shut, config = [Obstacle(Box((4, 4.1), (1, 2)))], Config(obstacle_lifetime=2.0)
    once, often = (
        drive(grid, (1, 1.5, 0), (7, 1.5), config, watch=watch, obstacles=shut, laser=Laser(range_max=2.5))
        for watch in (None, lambda world, n: None if n.status == "arrived" else n.set_goal((7, 1.5)))
    )
    assert once.outcome == often.outcome == "arrived" and often.time == pytest.approx(once.time, rel=0.02)


@pytest.mark.parametrize("robot", ["roomba", "car"])
@pytest.mark.parametrize("goal", [(0.4, 0.4), (0.48, 0.4), (0.42, 0.43), (-0.33, 0.33), (0.405, -0.4)])
def test_a_goal_inside_one_of_the_papers_boxes_is_reached_within_the_tolerance_or_refused(robot, goal):
    scenario = replace(read_scenario("problem1", robot=robot), goal=goal)
    result = simulate(scenario, (0.8, -0.75, 1.0, *[0.0] * (robot == "car")))
    if result.outcome == "arrived":
        assert math.dist(result.trajectory[-1, 1:3], goal) <= scenario.config.xy_goal_tolerance
    else:
        assert result.reason.code == "goal_occupied" and result.time < 0.5
