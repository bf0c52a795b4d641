"""The mesh, its assembly and its factor."""

import math
import pickle
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec

import numpy as np
import pytest
from field_cases import config_for, matrix_of, mesh_of, solver_for, speckle
from scipy.sparse.linalg import spsolve

from harmonic_clbf_ros._field.assembly import assemble
from harmonic_clbf_ros._field.certificate import certify


def mixed_walls(side):
    """Open on the left, and ever more crowded to the right."""
    return np.random.default_rng(0).random((side, side)) < 0.4 * np.linspace(0, 1, side) ** 8


@pytest.mark.parametrize("walls", [mixed_walls(150), speckle(3, 0.4), np.zeros((1, 1), bool)])
def test_the_mesh_is_conforming_right_angled_and_covers_the_safe_cells(walls):
    mesh = mesh_of(walls)
    corners = mesh.vertices[mesh.triangles]
    squared = np.sort(((corners - np.roll(corners, 1, axis=1)) ** 2).sum(axis=2), axis=1)
    assert np.array_equal(squared, squared[:, :1] * [1, 1, 2])
    assert squared[:, 0].sum() / 2 == np.count_nonzero(~walls)
    edges = np.sort(np.stack([mesh.triangles, np.roll(mesh.triangles, 1, axis=1)], -1).reshape(-1, 2), axis=1)
    edges, uses = np.unique(edges, axis=0, return_counts=True)
    assert set(edges[uses == 1].ravel()) == set(np.flatnonzero(mesh.entries < 0))  # else a node would hang
    assert (mesh.entries[mesh.triangles].max(axis=1) >= 0).all()


def test_nodes_follow_the_length_of_the_walls_not_the_area():
    small, large = (len(mesh_of(np.zeros((side, side), bool)).vertices) for side in (250, 1000))
    assert large < 4.5 * small


@pytest.mark.skipif(not find_spec("dolfinx"), reason="DOLFINx is not installed")
def test_dolfinx_and_the_closed_form_give_the_same_m_matrix():
    mesh = mesh_of(mixed_walls(200))
    corners = mesh.vertices[mesh.triangles]
    assert len(corners) > 20_000  # several batches
    for triangles in corners, np.array([[(0.0, 0.0), (3.0, 0.5), (1.0, 2.0)]]):
        for ours, theirs in zip(assemble(triangles, "scipy"), assemble(triangles, "dolfinx"), strict=True):
            np.testing.assert_allclose(theirs, ours, atol=1e-12)
    matrix = matrix_of(mesh)
    assert np.count_nonzero(matrix.data > 1e-12) == np.count_nonzero(matrix.diagonal() > 0) == matrix.shape[0]


def test_the_solution_agrees_with_superlu_and_is_zero_in_other_parts():
    walls = mixed_walls(200)
    walls[70], walls[158:163, 198] = True, True
    walls[158:163, 18:23] = False
    walls[159, 19] = True  # so that the goal's source is a single node
    mesh = mesh_of(walls, (21.0, 160.0))
    free = mesh.entries >= 0
    source = (mesh.vertices[free] == (21, 160)).all(axis=1)
    expected, h = spsolve(matrix_of(mesh)[free][:, free].tocsc(), 1.0 * source), np.exp(mesh.log_h[free])
    assert 0.3 * len(h) < np.count_nonzero(h) < 0.7 * len(h)
    np.testing.assert_allclose(h / h.max(), expected / expected.max(), rtol=1e-9)


def winding(side):
    """One passage, a cell wide, to and fro over the whole floor."""
    walls = np.zeros((side, side), bool)
    walls[1::2] = True
    walls[1::4, -1] = walls[3::4, 0] = False
    return walls


@pytest.mark.parametrize(
    ("walls", "values"),
    [(winding(151), {}), (mixed_walls(260), {"field": "screened", "screening_length": 1e-3})],
    ids=["maze", "screened"],
)
def test_the_equation_holds_at_every_node_far_below_the_range_of_a_double(walls, values):
    field = solver_for(walls, **values).solve((0.5, 0.5))
    assert -math.inf < field.log_h((5.5, len(walls) - 0.5)) < -1500
    assert certify(field, config_for(**values)).holds


def test_a_field_is_the_same_whoever_reads_it_first_and_after_its_solver_has_gone():
    walls, points = mixed_walls(300), np.random.default_rng(0).uniform(0, 300, (4000, 2))
    fields = [solver_for(walls).solve((5.5, 5.5)) for _ in range(3)]
    copied = pickle.loads(pickle.dumps(solver_for(walls).solve((5.5, 5.5))))
    expected = fields[0].log_h(points)
    assert np.isfinite(expected).mean() > 0.8
    assert np.array_equal([fields[1].log_h(point) for point in points[::-10]], expected[::-10])
    with ThreadPoolExecutor(4) as pool:
        assert np.array_equal(np.concatenate(list(pool.map(fields[2].log_h, np.split(points, 4)))), expected)
    assert np.array_equal(copied.log_h(points), expected)
