"""Goals of every kind, the cache, and what is refused."""

import gc
import math
import weakref

import numpy as np
import pytest
from field_cases import map_solver_for, solver_for

from harmonic_clbf_ros import Config, FieldSolver, Grid, HarmonicError
from harmonic_clbf_ros._field.field import table_of, target_of
from harmonic_clbf_ros._field.problem import MAX_SQUARES
from harmonic_clbf_ros._geometry.goal import Goal
from harmonic_clbf_ros._geometry.regions import Box, Disc, Polygon
from harmonic_clbf_ros._reasons.failures import Cause


@pytest.fixture(scope="module")
def rooms():
    """10 m by 6 m: a thin wall at x = 5 with a door at the top, a block, unknown space and a shut room."""
    cells = np.zeros((120, 200), np.int8)
    cells[:90, 100] = cells[20:40, 20:40] = cells[:41, 159] = cells[40, 160:] = 100
    cells[80:100, 20:40] = -1
    return Grid(cells, 0.05)


@pytest.mark.parametrize(("resolution", "tolerance"), [(0.05, 0.05), (0.05, 0.25), (0.25, 0.05), (0.05, 3.0)])
def test_the_peak_is_at_the_goal_and_the_goal_set_within_the_tolerance(resolution, tolerance):
    solver = solver_for(np.zeros((200, 200)), resolution, xy_goal_tolerance=tolerance)
    rng = np.random.default_rng(0)
    for goal in resolution * np.vstack(
        [rng.uniform(0, 200, (8, 2)), [(96, 96), (100, 96), (0.3, 50), (1, 1)]]
    ):
        field, around = solver.solve(goal), goal + rng.normal(0, tolerance, (3000, 2))
        assert field.value(goal) == 0
        assert np.hypot(*(around[field.value(around) == 0] - goal).T).max() <= tolerance
        assert np.allclose(field.path(resolution * np.array([30.0, 170.0]))[-1], goal)


def test_the_goal_set_does_not_reach_across_a_wall(rooms):
    field = FieldSolver(rooms, Config(robot_radius=0, xy_goal_tolerance=1.0)).solve((4.9, 4.2))
    assert (field.value([(5.1, y) for y in np.linspace(3.3, 4.45, 30)]) > 0).all()


@pytest.mark.parametrize(
    ("goal", "words", "cause"),
    [
        ((1.5, 1.5), "in a wall", Cause.GOAL_OCCUPIED),
        ((2.01, 1.5), "too close to a wall", Cause.GOAL_OCCUPIED),
        ((1.5, 4.5), "in unknown space", Cause.GOAL_UNKNOWN),
        ((-3.0, 1.0), "off the map", Cause.GOAL_OFF_MAP),
        ((1e300, 1.0), "off the map", Cause.GOAL_OFF_MAP),
        ((9.0, 1.0), "cut off", Cause.CUT_OFF),
        (Box((1.2, 1.8), (1.2, 1.8)), "in a wall", Cause.GOAL_OCCUPIED),
        (Disc((50, 50), 1), "off the map", Cause.GOAL_OFF_MAP),
    ],
)
def test_a_goal_that_cannot_be_reached_is_named_for_what_it_is(rooms, goal, words, cause):
    with pytest.raises(HarmonicError, match=words) as raised:
        FieldSolver(rooms, Config(robot_radius=0.2, xy_goal_tolerance=0.1)).solve(goal).path((3, 3))
    assert raised.value.cause is cause


@pytest.mark.parametrize("goal", [(1.98, 1.5), (2.1, 1.5), (1.5, 4.02), (-0.01, 3.0), (4.99, 2.0)])
def test_a_free_point_within_the_tolerance_is_taken(rooms, goal):
    field = FieldSolver(rooms, Config(robot_radius=0.2, xy_goal_tolerance=0.3)).solve(goal)
    end = field.path((3, 3))[-1]
    assert math.dist(end, goal) <= 0.3 and field.value(end) == 0 and end[0] < 5


def test_the_free_point_is_on_the_goals_side_of_the_wall_though_the_other_is_nearer():
    walls = np.zeros((60, 60), bool)
    walls[:50, 30] = walls[20, 25] = True
    assert (
        target_of(solver_for(walls, 0.05, robot_radius=0.2, xy_goal_tolerance=0.6).solve((1.49, 1.02)))[0]
        < 1.5
    )


def test_a_pocket_is_passed_over_and_a_start_decides_between_parts():
    walls = np.zeros((30, 30), bool)
    walls[10:15, 10:15] = True
    walls[12, 12] = False
    solver = solver_for(walls, xy_goal_tolerance=3.0)
    assert math.dist(solver.solve((11.9, 12.5)).path((2, 2))[-1], (11.9, 12.5)) <= 3
    assert (
        target_of(map_solver_for(Grid(100 * walls, 1.0)).solve(Goal(11.9, 12.5), 3.0, (12.5, 12.5)))[0] > 12
    )


@pytest.mark.parametrize(
    "region",
    [
        Box((6.0, 7.0), (-1.0, 1.0)),
        Disc((7.03, 4.01), 0.4),
        Disc((7.03, 4.01), 0.005),
        Polygon(((6, 3), (9, 3), (9, 5), (8.5, 5), (8.5, 3.5), (6, 3.5))),
    ],
)
def test_goal_regions_on_a_building(rooms, region):
    field = FieldSolver(rooms, Config(robot_radius=0.2)).solve(region)
    points = np.random.default_rng(0).uniform((5.3, 0.3), (7.7, 5.7), (5000, 2))
    assert np.array_equal(field.value(points) == 0, region.distance(points) <= 0)
    assert region.distance(field.path((3, 1))[-1:])[0] <= 0


@pytest.mark.parametrize(
    ("start", "words"), [((1.5, 1.5), "in a wall"), ((20, 1), "off the map"), ((1,), "numbers")]
)
def test_a_bad_start_is_named(rooms, start, words):
    with pytest.raises(HarmonicError, match=words):
        FieldSolver(rooms, Config()).solve((3, 3)).path(start)


def test_points_of_any_kind(rooms):
    field = FieldSolver(rooms, Config()).solve((3, 3, 1.0))
    nowhere = [(math.nan, 1), (math.inf, 1), (-1e300, 1e300), (1.5, 1.5)]
    assert (field.value(nowhere) == 1).all() and not field.direction([*nowhere, (3, 3)]).any()
    assert field.value([]).shape == (0,) and field.direction(np.empty((0, 2))).shape == (0, 2)
    for bad in ([1, 2, 3], "here", [[1, 2], [3]], None):
        with pytest.raises(HarmonicError, match="points must"):
            field.value(bad)


def test_a_map_with_no_room_at_all():
    with pytest.raises(HarmonicError, match="fits nowhere on this map"):
        solver_for(np.zeros((5, 5)), 0.05, robot_radius=0.2).solve((0.1, 0.1))


def test_recent_fields_are_kept_up_to_the_cap(rooms):
    solver = FieldSolver(rooms, Config(field_cache_size=0.5))
    favourite, others = solver.solve((3, 3)), []
    for k in range(50):
        others.append(weakref.ref(solver.solve((3, 1 + 0.01 * k))))
        assert solver.solve((3, 3, 0.1 * k)) is favourite
    gc.collect()
    kept = [field() for field in others if field() is not None]
    assert (
        others[-1]() is not None
        and 0 < sum(table_of(field).solution.mantissas.nbytes for field in kept) < 0.5e6
    )
    assert solver._solver.solve(Goal(3, 3), 0.05).value((3, 3.1)) > favourite.value((3, 3.1)) == 0


def test_a_map_past_the_limits_is_refused_before_it_is_meshed():
    with pytest.raises(HarmonicError, match="past the limit"):
        Grid(np.broadcast_to(np.int8(0), (20_000, 20_000)), 0.05)
    side = math.ceil(math.sqrt(MAX_SQUARES / 0.7))
    walls = np.zeros((side, side), bool)
    walls[::2, ::2] = True
    with pytest.raises(HarmonicError, match="squares, past the limit"):
        solver_for(walls)


def test_occupied_threshold_says_which_cells_are_walls():
    cells = np.zeros((40, 80), np.int8)
    cells[:, 40] = 50
    for threshold, passes in (50, False), (51, True):
        field = FieldSolver(Grid(cells, 0.1), Config(occupied_threshold=threshold)).solve((1, 2))
        assert np.isfinite(field.log_h((7, 2))) == passes
