"""A field that follows the world: new maps, sensed obstacles, costs and growth."""

import gc
import math
import tracemalloc

import numpy as np
import pytest
from field_cases import NO_POINTS, map_solver_for

from harmonic_clbf_ros import Grid, HarmonicError, Navigator
from harmonic_clbf_ros._field import problem, tile
from harmonic_clbf_ros._field.field import table_of
from harmonic_clbf_ros._field.whole_mesh import whole_mesh
from harmonic_clbf_ros._geometry.goal import Goal, as_goal
from harmonic_clbf_ros._geometry.regions import Disc


def floor(rng, rows, columns):
    cells = np.zeros((rows, columns), np.int8)
    for row, column in rng.integers(0, (rows, columns), (rows * columns // 3000, 2)):
        cells[row : row + rng.integers(1, 25), column : column + rng.integers(1, 25)] = 100
    return cells


def assert_same(field, fresh):
    ours, theirs = whole_mesh(table_of(field)), whole_mesh(table_of(fresh))
    assert np.array_equal(ours.vertices, theirs.vertices) and np.isfinite(theirs.log_h).mean() > 0.2
    np.testing.assert_allclose(ours.log_h, theirs.log_h, rtol=0, atol=1e-9, equal_nan=False)


@pytest.mark.parametrize(
    ("values", "goal"),
    [
        ({}, Goal(10.01, 10.02)),
        ({"field": "screened", "screening_length": 0.02}, Goal(10.01, 10.02)),
        ({}, as_goal(Disc((10, 10), 0.4))),
    ],
    ids=["harmonic", "staged", "region"],
)
def test_after_changes_of_every_kind_it_equals_a_field_from_nothing(values, goal):
    rng, values = np.random.default_rng(1), {"robot_radius": 0.12, **values}
    world, costs = floor(rng, 480, 480), np.zeros((480, 480), np.int8)
    seen, points, solver = np.array([80, 400, 70, 410]), NO_POINTS, None
    for step in range(60):
        kind, (row, column), (height, width) = (
            rng.integers(4),
            rng.integers(0, 470, 2),
            rng.integers(1, 30, 2),
        )
        if kind == 0:
            seen = np.clip(seen + rng.integers(-40, 40, 4), (0, 330, 0, 330), (150, 480, 150, 480))
        elif kind == 1:
            points = np.vstack([points[len(points) // 2 :], rng.uniform(-1, 8, (5, 2))])
        else:
            (world if kind == 2 else costs)[row : row + height, column : column + width] = rng.choice(
                [0, 60, 99]
            )
        world[185:215, 185:215] = 0
        crop = np.s_[seen[0] : seen[1], seen[2] : seen[3]]
        grid, graded = (Grid(cells[crop], 0.05, (0.05 * seen[2], 0.05 * seen[0])) for cells in (world, costs))
        state = grid, points, 0.2, graded if step % 20 > 4 else None
        solver = solver or map_solver_for(*state, **values)
        solver.update(*state)
        field = solver.solve(goal, 0.1)
        if step % 10 == 9:
            assert_same(field, map_solver_for(*state, **values).solve(goal, 0.1))


@pytest.fixture
def assembled(monkeypatch):
    """How many triangles each call of the assembler was given."""
    counts, real = [], tile.assemble
    monkeypatch.setattr(
        tile, "assemble", lambda corners, name: counts.append(len(corners)) or real(corners, name)
    )
    return counts


def test_only_what_has_changed_is_assembled_also_when_the_map_grows(assembled):
    cells = floor(np.random.default_rng(0), 800, 800)
    solver = map_solver_for(Grid(cells[7:, 13:], 0.05, (-9.375, 0.35)))
    whole, field = sum(assembled), solver.solve(Goal(1, 20), 2.0)
    shares = []
    for points, row, column in (
        (NO_POINTS, 7, 13),
        (np.array([[5.0, 5.0]]), 7, 13),
        (NO_POINTS, 0, 13),
        (NO_POINTS, 0, 0),
    ):
        assembled.clear()
        solver.update(Grid(cells[row:, column:], 0.05, (0.05 * column - 10.025, 0.05 * row)), points, 0.3)
        shares.append(sum(assembled) / whole)
    assert shares[0] == 0 and 0 < shares[1] < 0.04 and 0 < max(shares[2:]) < 0.25
    # An earlier field stays as it was, though it had not been read when its factors were replaced.
    assert_same(field, map_solver_for(Grid(cells[7:, 13:], 0.05, (-9.375, 0.35))).solve(Goal(1, 20), 2.0))


def test_a_navigator_assembles_only_what_a_new_mask_or_map_has_changed(assembled):
    cells, mask = floor(np.random.default_rng(0), 800, 800), np.zeros((300, 300), np.int8)
    navigator, counts = Navigator(), []
    for setter, layer, box, value in (
        (navigator.set_map, cells, np.s_[:1], 0),
        (navigator.set_keepout, mask, np.s_[100:110, 100:110], 100),
        (navigator.set_keepout, mask, np.s_[200:210, 100:110], 50),
        (navigator.set_map, cells, np.s_[500:520, 500:520], 100),
    ):
        assembled.clear()
        layer[box] = value
        setter(Grid(layer, 0.05 if layer is cells else 0.11))
        counts.append(sum(assembled))
    assert all(0 < count < 0.05 * counts[0] for count in counts[1:])


def test_a_sensed_point_shuts_exactly_the_cells_whose_middles_are_within_reach():
    grid, points = (
        Grid(np.zeros((50, 90)), 0.1, (1, 2, 0.5)),
        np.array([(3, 5), (1, 2), (1e300, 0), (math.nan, 1)]),
    )
    field = map_solver_for(grid, points, 0.43).solve(Goal(6, 6), 0.1)
    u, v = (np.indices((90, 50)).reshape(2, -1) + 0.5) / 10
    middles = np.column_stack(
        [1 + u * math.cos(0.5) - v * math.sin(0.5), 2 + u * math.sin(0.5) + v * math.cos(0.5)]
    )
    near = (np.linalg.norm(middles[:, None] - points[:2], axis=2) <= 0.43).any(axis=1)
    assert np.array_equal(field.log_h(middles) == -math.inf, near)


def test_memory_does_not_grow_with_the_number_of_changes():
    grid, rng = Grid(floor(np.random.default_rng(0), 200, 200), 0.05), np.random.default_rng(0)
    solver, used = map_solver_for(grid), []
    gc.collect(), gc.disable(), tracemalloc.start()
    try:
        for _ in range(4):
            for _ in range(8):
                solver.update(grid, rng.uniform(0, 10, (9, 2)), 0.2)
                solver.solve(Goal(5, 5), 3.0)
            solver.update(grid, NO_POINTS, 0.2)
            used.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop(), gc.enable()
    assert used[-1] < 1.1 * used[0]


def test_a_refused_update_changes_nothing(monkeypatch):
    grid = Grid(np.zeros((100, 100)), 0.1)
    solver = map_solver_for(grid)
    field = solver.solve(Goal(5, 5), 0.1)
    monkeypatch.setattr(problem, "MAX_SQUARES", 5000)
    with pytest.raises(HarmonicError, match="past the limit"):
        solver.update(grid, np.random.default_rng(0).uniform(0, 10, (500, 2)), 0.07)
    with pytest.raises(HarmonicError, match="map's shape"):
        solver.update(grid, NO_POINTS, 0.0, Grid(np.zeros((3, 3)), 0.1))
    solver.update(grid, NO_POINTS, 0.0)
    assert solver.solve(Goal(5, 5), 0.1) is field


@pytest.mark.parametrize(
    "values", [{}, {"field": "screened", "screening_length": 0.3}], ids=["harmonic", "screened"]
)
def test_costs_bend_the_route_the_more_the_higher_and_never_shut_it(values):
    grid, crossed = Grid(np.zeros((200, 300)), 0.05), []
    for cost in 0, 10, 99:
        costs = np.zeros((200, 300), np.int8)
        costs[50:135, 100:200] = cost
        path = map_solver_for(grid, costs=Grid(costs, 0.05), **values).solve(Goal(14, 5), 0.1).path((1, 5))
        crossed.append(path[np.argmin(np.abs(path[:, 0] - 7.5)), 1])
    assert abs(crossed[0] - 5) < 0.2 and crossed[0] + 0.1 < crossed[1] < crossed[2] and crossed[2] > 6.75
    costs[:, 100:200] = 99
    assert np.allclose(
        map_solver_for(grid, costs=Grid(costs, 0.05), **values).solve(Goal(14, 5), 0.1).path((1, 5))[-1],
        (14, 5),
    )


def test_the_highest_cost_is_a_fifth_of_the_screening_length():
    grid, costs = Grid(np.zeros((160, 600)), 0.05), np.zeros((160, 600), np.int8)
    costs[:, 300:] = 99

    def decays(length, costs=None):
        solver = map_solver_for(grid, costs=costs, field="screened", screening_length=length)
        return -np.diff(solver.solve(Goal(1, 4), 0.1).log_h([(8, 4), (11, 4), (20, 4), (23, 4)]))[::2] / 3

    free, dear = decays(1.0, Grid(costs, 0.05))
    np.testing.assert_allclose([free, dear], [decays(1.0)[0], decays(0.2)[1]], rtol=0.02)
    assert free == pytest.approx(math.hypot(1, math.pi / 8), rel=0.05)  # the corridor's slowest mode


@pytest.mark.parametrize("seed", range(4))
def test_random_costs_make_no_trap(seed):
    rng = np.random.default_rng(seed)
    costs = np.kron(
        rng.choice([0, 0, 30, 99], (150 // (1 + seed**2), 150 // (1 + seed**2))), np.ones((1 + seed**2,) * 2)
    )
    values = {"field": "screened", "screening_length": 0.3} if seed % 2 else {}
    solver = map_solver_for(Grid(0 * costs, 0.05), costs=Grid(costs, 0.05), **values)
    field = solver.solve(Goal(3.01, 4.02), 0.1)
    assert all(np.allclose(field.path(start)[-1], (3.01, 4.02)) for start in rng.uniform(0.01, 7.4, (200, 2)))
