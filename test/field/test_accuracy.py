"""The field against exact solutions, and against finite differences written here."""

import math

import numpy as np
import pytest
from field_cases import matrix_of, mesh_of, solver_for
from scipy import sparse
from scipy.sparse.linalg import spsolve

from harmonic_clbf_ros import FieldSolver, load_scenario
from harmonic_clbf_ros._field.lookup import gradient
from harmonic_clbf_ros._geometry.regions import Disc


def rms(errors):
    return math.sqrt(np.mean(errors**2))


def finite_differences(half_height, source, count=161):
    """V for the paper's problems: −∇²V = −source, five-point stencil, on a grid other than the package's."""
    x, y = (axis.ravel() for axis in np.meshgrid(*[np.linspace(-1, 1, count)] * 2))
    ax, ay = np.abs(x).round(9), np.abs(y).round(9)
    goal = np.maximum(ax, ay) <= 0.1
    unsafe = (np.maximum(ax, ay) == 1) | ((ax >= 0.3) & (ax <= 0.5) & (ay >= half_height) & (ay <= 0.5))
    line = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (count, count)) * ((count - 1) / 2) ** 2
    matrix, free, values = sparse.kronsum(line, line).tocsr(), ~goal & ~unsafe, 1.0 * unsafe
    values[free] = spsolve(matrix[free][:, free].tocsc(), -source - (matrix @ values)[free])
    return np.column_stack([x, y]), values


@pytest.mark.parametrize(("field", "source"), [("harmonic", 0.0), ("poisson", 6.0)])
@pytest.mark.parametrize(("name", "half_height"), [("problem1", 0.3), ("problem2", 0.0)])
def test_the_papers_problems_match_finite_differences(name, half_height, field, source):
    scenario = load_scenario(name, field=field)
    points, expected = finite_differences(half_height, source)
    assert (
        rms(FieldSolver(scenario.grid, scenario.config).solve(scenario.goal).value(points) - expected) < 0.001
    )


def annulus(count):
    """The cells outside the unit circle, and points between it and the circle of radius 0.25."""
    centres = (np.arange(count) + 0.5) * 2.2 / count - 1.1
    radii, angles = np.random.default_rng(0).uniform((0.3, 0), (0.9, math.tau), (2000, 2)).T
    points = radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    return np.hypot(*np.meshgrid(centres, centres)) > 1, points, np.log(radii / 0.25) / math.log(4)


def order_of(errors):
    return -np.polyfit(range(len(errors)), np.log2(errors), 1)[0]


def test_an_annulus_drawn_in_cells_converges_at_first_order():
    errors = []
    for count in (50, 100, 200, 400):
        walls, points, exact = annulus(count)
        field = solver_for(walls, 2.2 / count, (-1.1, -1.1)).solve(Disc((0, 0), 0.25))
        errors.append(rms(field.value(points) - exact))
    assert 0.8 < order_of(errors) < 1.3 and errors[-1] < 0.005


def test_with_exact_values_on_its_edges_an_annulus_converges_at_second_order():
    errors = []
    for count in (40, 80, 160):
        centres = (np.arange(count) + 0.5) * 2.2 / count - 1.1
        ring = np.abs(np.hypot(*np.meshgrid(centres, centres)) - 0.625) < 0.375
        mesh = mesh_of(~ring, Disc((0.78 * count, 0.5 * count), 2.0))  # a region's mesh is even
        exact = np.log(np.hypot(*(mesh.vertices * 2.2 / count - 1.1).T))
        matrix, free = matrix_of(mesh), mesh.entries >= 0
        solution = spsolve(matrix[free][:, free].tocsc(), -(matrix @ (exact * ~free))[free])
        errors.append(rms(solution - exact[free]))
    assert 1.8 < order_of(errors) < 2.3


def test_a_point_goal_gives_the_annulus_too():
    walls, points, exact = annulus(400)
    field = solver_for(walls, 2.2 / 400, (-1.1, -1.1), xy_goal_tolerance=0.25).solve((0, 0))
    assert rms(field.value(points) - exact) < 0.02
    inwards = -points / np.hypot(*points.T)[:, None]
    assert (field.direction(points) * inwards).sum(axis=1).min() > math.cos(math.radians(10))


@pytest.mark.parametrize(("field", "screened"), [("harmonic", 0.0), ("screened", 4.0)])
def test_a_corridor_of_a_kilometre(field, screened):
    solver = solver_for(np.zeros((20, 20_000)), 0.05, robot_radius=0.2, field=field, screening_length=0.25)
    solved = solver.solve((1, 0.5))
    middle = np.column_stack([np.linspace(3, 998, 20_001), np.full(20_001, 0.5)])
    assert solved.direction(middle)[:, 0].max() < -0.999
    assert solved.direction(middle + (0, 0.15))[:, 0].max() < -0.5
    decay = -np.diff(solved.log_h(middle[::100])) / np.diff(middle[::100, 0])
    np.testing.assert_allclose(decay, math.hypot(math.pi / 0.6, screened), rtol=0.05)  # its slowest mode
    assert np.allclose(solved.path((999.7, 0.3))[-1], (1, 0.5))


@pytest.mark.parametrize("length", [0.3, 0.08, 0.04, 0.02])
def test_in_the_open_the_screened_field_falls_by_e_in_its_length_whatever_the_squares(length):
    field = solver_for(np.zeros((400, 400)), 0.05, field="screened", screening_length=length).solve((4, 4))
    along, diagonal = -np.diff(field.log_h([(10, 4), (16, 4), (10, 10), (16, 16)]))[::2] / (6, 6 * 2**0.5)
    assert along * length == pytest.approx(1, rel=0.06) and diagonal * length == pytest.approx(1, rel=0.25)


@pytest.mark.parametrize("goal", [(2.0, 3.0), Disc((2.0, 3.0), 0.3)])
def test_the_gradient_is_that_of_the_value_on_a_rotated_map(goal):
    field = solver_for(np.zeros((40, 50)), 0.1, (1.0, 0.0, 0.6)).solve(goal)
    for point in [(2.513, 1.731), (3.317, 3.919), (0.521, 2.013)]:
        value, *slope = gradient(field._table, *point)
        nudged = field.value(point + 1e-6 * np.eye(2))
        np.testing.assert_allclose([value, *slope], [field.value(point), *(nudged - value) / 1e-6], atol=1e-5)
        assert np.hypot(*slope) > 0.01


@pytest.mark.parametrize("goal", [(2.0, 3.0), Disc((2.0, 3.0), 0.3)])
def test_the_public_gradient_is_that_of_log_h_also_where_v_is_flat(goal):
    field = solver_for(np.zeros((40, 12_000)), 0.1, (1.0, 0.0, 0.6)).solve(goal)
    along, across = np.array([(0.513, 0.731), (3.317, 3.419), (1100.521, 1.013)]).T
    cos, sin = math.cos(0.6), math.sin(0.6)
    points = np.column_stack([1 + cos * along - sin * across, sin * along + cos * across])
    differences = [(field.log_h(points + d) - field.log_h(points - d)) / 2e-6 for d in 1e-6 * np.eye(2)]
    np.testing.assert_allclose(field.gradient(points), np.transpose(differences), rtol=1e-4, atol=1e-5)
    np.testing.assert_allclose(-np.expm1(field.log_h(points)), field.value(points))
    assert -math.inf < field.log_h(points)[-1] < -800
    assert field.log_h([(2, 3), (-5, 0)]).tolist() == [0, -math.inf]
    assert not field.gradient([(2.01, 3), (-5, 0)]).any()
