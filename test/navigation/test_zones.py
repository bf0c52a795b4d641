"""Keep-out and speed zones in closed loop. The simulator's own judge ends a trip that breaks a rule."""

import math
from dataclasses import replace

import numpy as np
import pytest
from driving import LATE, room

from harmonic_clbf_ros import Config, Grid, Navigator
from harmonic_clbf_ros._files.scenario import Scenario
from harmonic_clbf_ros._files.unmapped import Laser
from harmonic_clbf_ros._geometry.grid import to_cells, to_map
from harmonic_clbf_ros._geometry.plane import compose, path_length
from harmonic_clbf_ros._navigation.core import Core
from harmonic_clbf_ros._navigation.zones.keepout import Keepout
from harmonic_clbf_ros._sim.loop import simulate
from harmonic_clbf_ros._sim.world import World

BOX = ((0.3, 0.2), (-0.2, 0.2), (-0.2, -0.2), (0.3, -0.2))
CAR = ((0.4, 0.15), (-0.1, 0.15), (-0.1, -0.15), (0.4, -0.15))
DISC = Config(max_linear_vel=1.0)
ROBOTS = {
    "disc": DISC,
    "box": replace(DISC, footprint=BOX, field="screened", screening_length=0.3),
    "omni": replace(DISC, robot="omni", footprint=BOX, max_lateral_vel=1.0),
    "car": replace(DISC, robot="car", footprint=CAR, wheelbase=0.3, max_steering_rate=3.0),
}
HALL, START, GOAL = room(10, 6), (1.0, 3.0, 0.0), (9.0, 3.0)
every_robot = pytest.mark.parametrize("config", ROBOTS.values(), ids=ROBOTS)


def patch(x, y, width, height, value=100, cell=0.1, yaw=0.0):
    """A mask that is no larger than its one zone, whose middle is (x, y)."""
    cells = np.full((round(height / cell), round(width / cell)), value)
    return Grid(cells, cell, compose((x, y, yaw), (-width / 2, -height / 2, 0.0)))


def trip(config, keepout=None, speed=None, start=START, grid=HALL, goal=GOAL, watch=None, **more):
    """The result, and the judge of the zones."""
    scenario, worlds = Scenario(grid, goal, config, keepout=keepout, speed_mask=speed, **more), []

    def look(world, navigator):
        worlds[:] = [world]
        return watch and watch(world, navigator)

    result = simulate(scenario, (*start, *[0.0] * (config.robot == "car")), 0, LATE, look)
    return result, worlds[0].zones


def once_past(x, keepout=..., speed=...):
    """A watcher that changes the masks, for the navigator and the judge."""
    done = []

    def watch(world, navigator):
        if world.pose[0] > x and not done:
            done.append(True)
            if keepout is not ...:
                navigator.set_keepout(keepout)
                world.zones.set_keepout(keepout)
            if speed is not ...:
                navigator.set_speed_mask(speed)
                world.zones.set_speed_mask(speed, world.t, world.speed)

    return watch


@pytest.mark.parametrize("yaw", [0.0, math.pi / 2, 0.4])
@pytest.mark.parametrize("cell", [0.02, 0.05, 0.13])
def test_a_map_cell_takes_the_highest_value_that_touches_it_and_none_from_afar(cell, yaw):
    rng = np.random.default_rng(0)
    values = np.kron(rng.choice([-1, 0, 0, 0, 0, 0, 30, 100], (8, 8)), np.ones((3, 5)))
    mask, grid = Grid(values, cell, (1.13, -0.07, yaw + 0.2)), Grid(np.zeros((50, 60)), 0.05, (0, 0, 0.2))
    rows, columns = np.indices(values.shape).reshape(2, -1).repeat(200, axis=1)
    points = to_map(mask, np.column_stack([columns, rows]) + rng.uniform(0.01, 0.99, (len(rows), 2)))
    places, sampled = np.floor(to_cells(grid, points)).astype(int) + 200, np.zeros((450, 460))
    np.maximum.at(sampled, (places[:, 1], places[:, 0]), values[rows, columns])
    around = np.max(
        [sampled[199 + i : 249 + i, 199 + j : 259 + j] for i in range(3) for j in range(3)], axis=0
    )
    found = Keepout(mask).on_cells_of(grid)
    assert found.max() == 100 and (sampled[200:250, 200:260] <= found).all() and (found <= around).all()


def test_a_mask_on_the_maps_own_cells_is_painted_exactly_on_each_new_map():
    rng = np.random.default_rng(0)
    values = rng.choice([-1, 0, 40, 100], (30, 40))
    keepout = Keepout(Grid(values, 0.05, (-7.14, 3.3)))
    for skipped in 0, 0, 6:
        cells, part = rng.choice([-1, 0, 100], (30, 40 - skipped)), values[:, skipped:]
        walls, costs = keepout.painted(Grid(cells, 0.05, (-7.14 + 0.05 * skipped, 3.3)))
        assert np.array_equal(walls.cells, np.where(part == 100, 100, cells))
        assert np.array_equal(costs.cells, 40 * (part == 40))


@every_robot
def test_the_body_keeps_out_and_is_slow_in_time_with_masks_of_their_own_shape(config):
    keepout, speed = patch(4, 3, 1.3, 2.6, cell=0.13, yaw=0.5), patch(7, 3, 0.9, 9, 70, cell=0.3, yaw=-0.2)
    result, zones = trip(config, keepout, speed)
    assert result.outcome == "arrived", result.reason
    assert 0 < zones.min_clearance < 1 and 0.8 < zones.most_of_limit < 1.001


@every_robot
def test_masks_that_come_in_mid_trip_are_obeyed(config):
    result, zones = trip(config, watch=once_past(3, patch(6, 3, 1, 2), patch(4, 3, 2, 6, 80)))
    assert result.outcome == "arrived", result.reason
    assert 0 < zones.min_clearance < 1.5 and 0.8 < zones.most_of_limit < 1.001


@pytest.mark.parametrize("ahead", [-0.5, 0.3, 0.5, 0.6, 0.7, 0.9])
def test_it_brakes_at_its_limit_for_a_speed_zone_that_comes_close_ahead(ahead):
    change = once_past(3, speed=patch(4.5 + ahead, 3, 3, 6, 90))

    def watch(world, navigator):
        change(world, navigator)
        return world.t > 8

    result, _ = trip(DISC, watch=watch)
    assert result.outcome == "timeout" and result.trajectory[-1, 4] <= 0.1001, result.reason


def test_masks_that_are_taken_away_hold_no_longer():
    free, _ = trip(DISC)
    result, _ = trip(DISC, patch(6, 2.5, 1, 5), patch(6, 3, 6, 6, 80), watch=once_past(1.01, None, None))
    assert result.outcome == "arrived" and result.time < free.time + 1.5


def test_a_zone_that_shuts_the_way_or_covers_the_goal_ends_the_trip_and_says_so():
    shut, _ = trip(DISC, watch=once_past(3, patch(6, 3, 1, 6)))
    covered, _ = trip(DISC, watch=once_past(3, patch(9, 3, 2, 2)))
    assert (shut.outcome, covered.outcome) == ("failed", "failed")
    assert "cut off" in shut.reason and "is in a keep-out zone" in covered.reason


def test_clear_map_does_not_clear_a_zone_though_the_laser_sees_through_it():
    result, zones = trip(replace(DISC, clear_map=True), patch(5, 2, 0.2, 4), lasers=(Laser(noise=0.01),))
    assert result.outcome == "arrived" and zones.min_clearance > 0 and result.trajectory[:, 2].max() > 4.2


def test_a_zone_holds_on_a_new_map_that_has_grown():
    def watch(world, navigator):
        if world.pose[0] > 2:
            navigator.set_map(Grid(np.pad(HALL.cells, (13, 0), constant_values=-1), 0.05, (-0.65, -0.65)))

    result, zones = trip(DISC, patch(5, 2, 0.2, 4), watch=watch)
    assert result.outcome == "arrived" and zones.min_clearance > 0


def guarded(config, start, u, seconds, keepout=None, speed=None):
    scenario = Scenario(HALL, GOAL, config, keepout=keepout, speed_mask=speed)
    world, navigator = World(scenario, start, 0, LATE), Navigator(config)
    navigator.set_map(HALL), navigator.set_keepout(keepout), navigator.set_speed_mask(speed)
    while world.t < seconds:
        world.advance(navigator.guard(world.t, world.measured(), u), 0.05)
    assert world.outcome != "unsafe", world.breach
    return world


@pytest.mark.parametrize("name", ["disc", "box"])
def test_guard_slows_for_a_speed_zone_and_stops_short_of_a_keepout_zone(name):
    world = guarded(ROBOTS[name], START, (1.0, 0.0), 12, patch(7, 3, 1, 8, yaw=0.1), patch(3.5, 3, 1, 6, 70))
    assert world.pose[0] > 5.5 and 0 < world.zones.min_clearance < 0.3 and world.zones.most_of_limit > 0.8


@pytest.mark.parametrize("leave", [True, False])
def test_guard_lets_a_person_drive_out_of_a_zone_only_with_leave_keepout(leave):
    world = guarded(replace(DISC, leave_keepout=leave), START, (0.5, 0.0), 4, patch(1, 3, 1, 1))
    assert world.pose[0] > 2 if leave else world.pose[0] == 1


@pytest.mark.parametrize("field", ["harmonic", "screened"])
def test_a_graded_cost_bends_the_route_and_is_crossed_where_it_must_be(field):
    config, aside = replace(DISC, field=field, screening_length=0.3), []
    for mask in patch(5, 2.5, 3, 3, 90), patch(5, 3, 3, 6, 90), patch(9, 3, 3, 3, 99):
        result, _ = trip(config, mask)
        assert result.outcome == "arrived", result.reason
        aside.append(np.abs(result.trajectory[:, 2] - 3).max())
    assert aside[0] > 0.9 and max(aside[1:]) < 0.3


@every_robot
def test_it_leaves_a_zone_by_the_nearest_side_and_then_keeps_out(config):
    result, _ = trip(config, patch(3, 3, 3, 2.1, cell=0.3), start=(2.5, 3.6, 0.0))
    assert result.outcome == "arrived", result.reason
    x, y = result.trajectory[:, 1:3].T
    assert y.min(where=x < 4.5, initial=9) > 3.5 and x[np.argmax(y > 4.05)] < 3.5


@every_robot
@pytest.mark.parametrize("gap", [0.02, 0.12])
def test_it_gets_away_from_a_zone_that_overlaps_the_body_but_not_its_centre(config, gap):
    result, _ = trip(config, patch(3.6, 2 - gap, 2, 2, yaw=0.01), start=(3.0, 3.01, -0.6))
    assert result.outcome == "arrived", result.reason


def test_it_leaves_a_forbidden_room_by_the_door_and_not_towards_the_nearer_wall():
    grid = room(10, 6, (5.0, 5.1, 0, 4.5), (5.0, 5.1, 5.4, 6), (4.0, 4.1, 2.5, 4.8))
    result, _ = trip(DISC, patch(2.5, 3, 5, 6), grid=grid, start=(3.6, 1.0, 0.0))
    assert result.outcome == "arrived" and path_length(result.trajectory[:, 1:3]) < 11, result.reason


@pytest.mark.parametrize(
    ("leave", "zone", "why"),
    [(False, patch(1, 3, 1, 1), "leave_keepout is false"), (True, patch(2.5, 3, 5, 6), "no way out")],
)
def test_a_robot_that_may_not_or_cannot_leave_stays_and_says_why(leave, zone, why):
    result, _ = trip(replace(DISC, leave_keepout=leave), zone, grid=room(10, 6, (4.9, 5, 0, 6)))
    assert result.outcome == "failed" and "keep-out zone" in result.reason and why in result.reason
    assert np.ptp(result.trajectory[:, 1:3], axis=0).max() == 0


def test_a_path_planned_from_inside_a_zone_leaves_it_first():
    navigator, zone = Core(DISC), patch(3, 3, 3, 2)
    navigator.set_map(HALL), navigator.set_keepout(zone)
    path = navigator.plan((2.5, 3.6), GOAL).result()[:, :2]
    inside = np.array([Keepout(zone).covers(x, y) for x, y in path])
    assert np.allclose(path[[0, -1]], [(2.5, 3.6), GOAL]) and np.hypot(*np.diff(path, axis=0).T).max() < 0.2
    assert not inside[inside.argmin() :].any() and path_length(path[inside]) < 0.45


@pytest.mark.parametrize("name", ["fixed/1", "late/4", "changed/2"])
def test_trips_in_the_depot_with_its_masks(shared_data, name):
    from benchmarks.zones import run_trip

    run = run_trip(name)
    assert run.result.outcome == "arrived" and run.has_changed == (name != "fixed/1"), run.result.reason


def test_a_zone_holds_when_a_shelf_that_has_moved_draws_the_pose_off():
    from sensing_loop import Loop

    drawn = Grid(np.pad(np.full((80, 10), 100), ((160, 160), (150, 240))), 0.05)
    loop = Loop((9.5, 10, 0), [(7.75, 8.25, 8, 12)], drawn, Config(robot_radius=0.2, leave_keepout=False))
    loop.navigator.set_keepout(Grid(np.full((8, 4), 100), 0.5, (11.0, 8.0)))
    loop.steer((0.4, 0), 7.0)
    assert loop.navigator.view.correction[0] < -0.2 and 10.5 < loop.pose[0] < 10.8


def test_while_it_leaves_one_zone_the_others_hold():
    from sensing_loop import loop_in_a_room

    cells = np.zeros((60, 80), np.int8)
    cells[20:40, 20:40] = cells[10:50, 41:50] = 100
    for drive in (lambda loop: loop.steer((0.4, 0), 5.0), lambda loop: loop.drive((7, 3))):
        loop = loop_in_a_room((3.6, 3, 0), lasers=())
        loop.solid = [(4.1, 5, 1, 5)]
        loop.navigator.set_keepout(Grid(cells, 0.1))
        assert drive(loop).outcome in ("idle", "arrived")
