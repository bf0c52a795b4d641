"""A car with real limits, in closed loop, judged by the simulator's own geometry."""

import math

import numpy as np
import pytest

from harmonic_clbf_ros import Config, Grid, Navigator
from harmonic_clbf_ros._files.faults import Imperfections
from harmonic_clbf_ros._files.scenario import Scenario
from harmonic_clbf_ros._files.unmapped import Laser, Obstacle
from harmonic_clbf_ros._geometry.regions import Box, Disc
from harmonic_clbf_ros._sim.loop import simulate

SMALL = Config(robot="car")
BODY = [(0.45, 0.15), (0.45, -0.15), (-0.1, -0.15), (-0.1, 0.15)]
RC = Config(robot="car", wheelbase=0.33, max_steering_angle=0.4, footprint=BODY)
both_cars = pytest.mark.parametrize("config", [SMALL, RC], ids=["small", "rc"])


def floor(*rooms):
    """Solid but for boxes (x_min, x_max, y_min, y_max)."""
    cells = np.full((160, 200), 100)
    for x0, x1, y0, y1 in np.round(np.array(rooms) * 20).astype(int):
        cells[y0:y1, x0:x1] = 0
    return Grid(cells, 0.05)


HALL = floor((0, 10, 0, 8))


def drive(config, grid, start, goal, delay=1, watch=None, **parts):
    """A trip with delay, noise and slip, on which nothing is touched and every command keeps the limits."""
    scenario = Scenario(grid, goal, config, time_limit=120.0, **parts)
    faults = Imperfections(delay_ticks=delay, slip=0.05, pose_noise=0.01, heading_noise=0.01)
    result = simulate(scenario, (*start, 0.0)[:4], 1, faults, watch)
    assert result.min_clearance > 0
    psi, v, w = result.trajectory[:, 4:].T
    omega = v * np.tan(psi[0] + np.cumsum(w) * 0.05) / config.wheelbase
    for values, limit in [
        (v, config.max_linear_vel),
        (w, config.max_steering_rate),
        (psi, config.max_steering_angle),
        (omega, config.max_angular_vel),
        (np.diff(v) / 0.05, config.max_linear_accel),
        (np.diff(omega) / 0.05, config.max_angular_accel),
    ]:
        assert np.abs(values).max() <= limit + 1e-6
    return result


def speeds(result):
    return result.trajectory[:, 5]


@both_cars
@pytest.mark.parametrize("delay", [0, 2])
def test_round_a_bend_forwards_without_stopping(config, delay):
    result = drive(config, floor((0, 7, 1, 3), (5, 7, 1, 8)), (1, 2, 0), (6, 7), delay)
    assert result.outcome == "arrived"
    moving = np.flatnonzero(speeds(result))
    assert (speeds(result)[moving[0] : moving[-1]] > 0).all()
    assert result.time < 1.35 * 9.0 / config.max_linear_vel


@pytest.mark.parametrize(("config", "width"), [(SMALL, 0.7), (RC, 1.2)], ids=["small", "rc"])
def test_a_goal_behind_it_in_a_corridor_takes_a_multi_point_turn(config, width):
    result = drive(config, floor((0, 10, 1, 1 + width)), (7, 1 + width / 2, 0), (1, 1 + width / 2))
    assert result.outcome == "arrived"
    assert speeds(result).min() < 0
    assert math.cos(result.trajectory[-1, 3]) < -0.9


def test_it_backs_out_of_an_aisle_too_narrow_to_turn_in():
    result = drive(RC, floor((0, 4, 0, 4), (4, 9, 1.75, 2.3)), (8, 2.025, 0), (1, 3))
    assert result.outcome == "arrived"


@both_cars
@pytest.mark.parametrize("goal", [(7, 4, math.pi), (7, 4, 1.5), (3, 4.6, 0), (3, 4, 3), (2.4, 4), (3.1, 4.5)])
def test_goals_that_pursuit_alone_would_miss(config, goal):
    assert drive(config, HALL, (3, 4, 0), goal).outcome == "arrived"


def test_it_says_when_there_is_no_room_for_the_heading():
    result = drive(RC, floor((0, 10, 1, 1.55)), (1, 1.275, 0), (6, 1.275, math.pi))
    assert result.outcome == "failed"
    assert "no manoeuvre to reach the goal's heading" in result.reason


@both_cars
def test_a_goal_region(config):
    assert drive(config, HALL, (2, 2, 2), Box((6, 6.6), (5, 5.6))).outcome == "arrived"


@both_cars
def test_it_starts_with_its_wheels_turned_and_its_nose_at_a_wall(config):
    nose = 0.45 if config.footprint else 0.22
    assert drive(config, HALL, (9.97 - nose, 4, 0, 0.3), (5, 5)).outcome == "arrived"


@pytest.mark.parametrize(("config", "mapped"), [(SMALL, True), (RC, False)], ids=["small", "rc-mapless"])
def test_it_goes_round_what_the_laser_finds(config, mapped):
    config = Config(**vars(config) | {"allow_unknown": not mapped})
    things = (Obstacle(Disc((4.0, 4.0), 0.4)), Obstacle(Box((6.0, 6.5), (3.0, 4.5)), appears=3.0))
    laser = Laser(field_of_view=4.7, noise=0.01, frequency=4.0)
    result = drive(config, HALL, (1, 4, 0), (9, 4), obstacles=things, lasers=(laser,), give_map=mapped)
    assert result.outcome == "arrived"


def test_a_new_goal_in_the_middle_of_a_manoeuvre():
    changes = []

    def change_of_mind(world, navigator):
        if world.twist[0] < -0.1 and not changes:
            changes.append(world.t)
            world.set_goal((9, 1.6))
            navigator.set_goal((9, 1.6))

    result = drive(RC, floor((0, 10, 1, 2.2)), (7, 1.6, 0), (1, 1.6), watch=change_of_mind)
    assert changes and result.outcome == "arrived"


def test_wheels_that_do_not_drive_end_the_trip():
    navigator = Navigator(RC)
    navigator.set_map(HALL)
    navigator.set_goal((3, 4.6, 0))
    for tick in range(300):
        u = navigator.step(tick * 0.05, (3, 4, 0, 0))
    assert navigator.status == "failed" and navigator.reason and not u.any()


def test_it_waits_for_someone_who_stands_in_its_way_for_a_while():
    person = Obstacle(Disc((3.0, 1.6), 0.25), vanishes=6.0)
    laser = Laser(frequency=4.0)
    result = drive(RC, floor((0, 6, 1, 2.2)), (1, 1.6, 0), (5, 1.6), obstacles=(person,), lasers=(laser,))
    assert result.outcome == "arrived"
