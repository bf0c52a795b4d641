"""The mesh, its assembly and its factor."""

import json
import os
import subprocess
import sys
from importlib.util import find_spec

import numpy as np
import pytest
from field_cases import speckle
from scipy.sparse.linalg import spsolve

from harmonic_clbf_ros._field.assembly import assemble
from harmonic_clbf_ros._field.factor import factorise, substitute
from harmonic_clbf_ros._field.mesh import triangulate
from harmonic_clbf_ros._field.quadtree import build_quadtree

needs_dolfinx = pytest.mark.skipif(not find_spec("dolfinx"), reason="DOLFINx is not installed")


def mesh_of(walls, depth=5):
    return triangulate(build_quadtree(~walls, depth))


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
    assert set(edges[uses == 1].ravel()) == set(np.flatnonzero(mesh.on_wall))  # else a node would hang
    assert not mesh.on_wall[mesh.triangles].all(axis=1).any()


def test_nodes_follow_the_length_of_the_walls_not_the_area():
    small, large = (len(mesh_of(np.zeros((side, side), bool)).vertices) for side in (250, 1000))
    assert large < 4.5 * small


@needs_dolfinx
def test_dolfinx_and_scipy_give_the_same_m_matrix():
    mesh = mesh_of(mixed_walls(200))
    assert len(mesh.triangles) > 20_000  # several patches
    (stiffness, mass), (other_stiffness, other_mass) = assemble(mesh, "dolfinx"), assemble(mesh, "scipy")
    assert abs(stiffness - other_stiffness).max() < 1e-12
    assert stiffness.nnz == other_stiffness.nnz
    np.testing.assert_allclose(mass, other_mass, rtol=1e-12)
    assert np.count_nonzero(stiffness.data > 0) == np.count_nonzero(stiffness.diagonal() > 0) == len(mass)


def test_substitution_agrees_with_superlu_and_visits_one_part_only():
    walls = mixed_walls(80)
    walls[40] = True
    mesh = mesh_of(walls)
    free = ~mesh.on_wall
    matrix = assemble(mesh, "scipy")[0][free][:, free]
    factor, order = factorise(matrix, (2 * mesh.vertices[free]).astype(np.int32))
    source = np.argmin(np.hypot(*(mesh.vertices[free][order] - (20, 60)).T))
    first, x, stages = substitute(factor, np.array([source]), np.ones(1))
    expected = spsolve(matrix.tocsc(), 1.0 * (np.arange(len(order)) == order[source]))[order]
    assert len(x) == np.count_nonzero(expected) < 0.6 * len(order) and not stages.any()
    np.testing.assert_allclose(x, expected[first : first + len(x)], rtol=1e-9)


IN_A_WORKER = """
import json, os, signal, sys, threading
import numpy as np
from harmonic_clbf_ros._field.assembly import _find
def caught():
    mask = int(next(line for line in open("/proc/self/status") if line.startswith("SigCgt")).split()[1], 16)
    return {number for number in (signal.SIGTERM, signal.SIGHUP, signal.SIGSEGV) if mask >> number - 1 & 1}
before, found = caught(), []
worker = threading.Thread(target=lambda: found.append(_find("auto").__name__))
worker.start(), worker.join()
files = [os.path.realpath(f"/proc/self/fd/{name}") for name in os.listdir("/proc/self/fd") if int(name) > 2]
sockets = [name.split("[")[1][:-1] for name in files if "socket:" in name]
local = open("/proc/net/unix").read().split()
print(json.dumps([found[0], sorted(caught() - before), [inode for inode in sockets if inode not in local]]))
"""


def start_assembler(prelude="", **environment):
    command = [sys.executable, "-c", prelude + IN_A_WORKER]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True, check=True)
    return json.loads(done.stdout), done.stderr


@needs_dolfinx
def test_dolfinx_starts_quietly_in_a_worker_after_a_failed_and_an_interrupted_build(tmp_path):
    (assembler, *_), log = start_assembler(NUMBA_CACHE_DIR=str(tmp_path), CC="no-such-compiler")
    assert assembler == "_with_scipy" and "SciPy assembles" in log
    (failed,) = tmp_path.rglob("*.c.failed")
    failed.rename(failed.with_suffix(""))  # as Ctrl-C leaves it
    assert start_assembler(NUMBA_CACHE_DIR=str(tmp_path)) == (["assemble_patches", [], []], "")


def test_without_dolfinx_scipy_takes_over_and_says_so():
    (assembler, *_), log = start_assembler("import sys; sys.modules['dolfinx'] = None")
    assert assembler == "_with_scipy" and "SciPy assembles" in log
