"""No traps, and no line through a wall."""

import math

import numpy as np
import pytest
from field_cases import config_for, follow, solver_for, speckle, wall_shapes
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import ndimage
from shapely.geometry import LineString

from benchmarks.common import building_maps
from harmonic_clbf_ros import FieldSolver, HarmonicError, load_scenario
from harmonic_clbf_ros._field.certificate import certify

grids = st.builds(speckle, st.integers(0, 10**6), st.sampled_from([0.005, 0.05, 0.2, 0.38]))
kinds = st.sampled_from(["harmonic", "screened"])


def random_case(walls, kind):
    assume(not walls.all())
    rng = np.random.default_rng(np.count_nonzero(walls))
    cells = rng.choice(np.argwhere(~walls)[:, ::-1], 21)
    # Corners, sides and middles of cells are where ties arise.
    points = cells + np.where(rng.random((21, 1)) < 0.5, rng.random((21, 2)), rng.choice([0, 0.5], (21, 2)))
    parts = ndimage.label(~walls)[0][cells[:, 1], cells[:, 0]]
    solver = solver_for(walls, field=kind, screening_length=2.0, xy_goal_tolerance=0.2)
    return solver, points[0], points[1:], parts[1:] == parts[0]


@settings(max_examples=120, deadline=None, derandomize=True)
@given(grids, kinds)
def test_a_path_exactly_when_a_flood_fill_finds_one_and_no_minimum(walls, kind):
    solver, goal, starts, joined = random_case(walls, kind)
    field, solid = solver.solve(goal), wall_shapes(walls).buffer(-1e-6)
    certificate = certify(field, config_for(field=kind, screening_length=2.0, xy_goal_tolerance=0.2))
    assume(certificate.equation.points > 0)  # a pocket that is all goal patch has no equation to certify
    assert certificate.holds
    for start in starts[joined]:
        path = field.path(start)
        assert np.array_equal(path[0], start) and math.dist(path[-1], goal) <= 0.2
        assert not LineString([start, *path]).intersects(solid)
    for start in starts[~joined]:
        with pytest.raises(HarmonicError, match="cut off"):
            field.path(start)
    assert (field.value(starts[~joined]) == 1).all() and not field.direction(starts[~joined]).any()


@settings(max_examples=25, deadline=None, derandomize=True)
@given(grids, kinds)
def test_a_users_own_euler_steps_arrive(walls, kind):
    solver, goal, starts, joined = random_case(walls, kind)
    ends = follow(solver.solve(goal), starts[joined], 0.1, goal, 0.2, 3000)  # one in a wall would stay there
    assert (np.hypot(*(ends - goal).T) <= 0.2).all()


@pytest.mark.parametrize("name", ["problem1", "problem2"])
def test_starts_on_a_line_of_symmetry_leave_the_saddle(name):
    scenario = load_scenario(name)
    field = FieldSolver(scenario.grid, scenario.config).solve(scenario.goal)
    starts = [(0.8, 0), (-0.74, 0), (0.6, 0), (0.8, 0.8), (-0.6, 0.6), (0, -0.9)]
    assert all(np.abs(field.path(start)[-1]).max() < 0.1 for start in starts)
    assert np.abs(follow(field, starts, 0.005, (0, 0), 0.1, 1000)).max() < 0.101


def test_the_direction_turns_smoothly_along_a_line():
    walls = np.zeros((200, 300), bool)
    walls[:140, 140:150] = True
    field = solver_for(walls, 0.05, robot_radius=0.2).solve((12.03, 2.01))
    steps = np.diff(field.path((2, 2))[:-2], axis=0)
    assert np.abs(np.diff(np.unwrap(np.arctan2(steps[:, 1], steps[:, 0])))).max() < math.radians(10)


@pytest.mark.parametrize("radius", [0.0, 0.12])
@pytest.mark.parametrize(
    "wall", [np.eye(40, dtype=bool), np.indices((40, 40))[0] == 20], ids=["diagonal", "thin"]
)
def test_no_plan_passes_through_a_wall_one_cell_thick(wall, radius):
    start, goal = (0.5, 1.5), (1.5, 0.5)
    with pytest.raises(HarmonicError, match="cut off"):
        solver_for(wall, 0.05, robot_radius=radius).solve(goal).path(start)
    with_door = wall & (np.arange(40) < 28)
    path = solver_for(with_door, 0.05, robot_radius=radius).solve(goal).path(start)
    assert LineString(path).distance(wall_shapes(with_door, 0.05)) > radius


def test_a_rotated_origin_turns_the_field_with_it():
    walls = np.zeros((30, 50), bool)
    walls[:20, 24:26] = True
    turn, shift = np.array([[math.cos(2), math.sin(2)], [-math.sin(2), math.cos(2)]]), (5, -3)
    start, goal = np.array([0.71, 0.53]), np.array([4.13, 0.67])
    plain, turned = (
        solver_for(walls, 0.1).solve(goal),
        solver_for(walls, 0.1, (*shift, 2)).solve(goal @ turn + shift),
    )
    np.testing.assert_allclose(turned.path(start @ turn + shift), plain.path(start) @ turn + shift, atol=1e-6)
    np.testing.assert_allclose(
        turned.direction(start @ turn + shift), plain.direction(start) @ turn, atol=1e-6
    )


def test_the_poisson_field_goes_negative_on_a_large_floor_and_traps_a_path():
    field = solver_for(np.zeros((50, 50)), 0.1, field="poisson").solve((0.5, 0.5))
    assert field.value((2.5, 2.5)) < -1 and field.value((0.5, 0.5)) == 0
    with pytest.raises(HarmonicError, match="local minimum"):
        field.path((4, 4))


@pytest.mark.parametrize(("name", "resolution"), [("office", None), ("willow", None), ("depot", 0.25)])
def test_lines_on_buildings_arrive_clear_and_short(name, resolution):
    if name not in building_maps():
        pytest.skip("no shared data: set HARMONIC_CLBF_DATA")
    pytest.importorskip("skfmm")
    from benchmarks.routes import lines

    assert lines(name, 2, 40, resolution)["missed"] == ""
