"""The variational forms, assembled by DOLFINx. Importing this module starts MPI and compiles the forms."""

import contextlib
import fcntl
import logging
import os
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import sparse

from .._geometry.plane import Array
from .._jit.store import cache_home
from .mesh import Mesh

# Left alone, PETSc turns SIGTERM into MPI_Abort, so that the robot gets no stop, and UCX takes SIGHUP for
# its debugger and listens on the network.
os.environ["PETSC_OPTIONS"] = f"{os.environ.get('PETSC_OPTIONS', '')} -no_signal_handler".strip()
for _name, _value in ("UCX_TLS", "self,sm"), ("UCX_DEBUG_SIGNO", "0"), ("UCX_ERROR_SIGNALS", ""):
    os.environ.setdefault(_name, _value)
with contextlib.suppress(ModuleNotFoundError):
    import dolfinx_solver  # noqa: F401  (the wheel must load MPI first; other builds have no such module)

import basix.ufl  # noqa: E402
import dolfinx.cpp as cpp  # noqa: E402
import dolfinx.mesh  # noqa: E402
import ufl  # noqa: E402
from dolfinx import fem  # noqa: E402
from mpi4py import MPI  # noqa: E402

_PATCH = 8192  # triangles at a time, since DOLFINx holds the GIL: about 2 ms a call

_COORDINATES = basix.ufl.element("Lagrange", "triangle", 1, shape=(2,))
_P1 = basix.ufl.element("Lagrange", "triangle", 1)
_GEOMETRY = fem.coordinate_element(dolfinx.mesh.CellType.triangle, 1)


@contextlib.contextmanager
def _form_cache() -> Iterator[Path]:
    """A folder for compiled forms that no other process is using, cleared of interrupted builds.

    FFCx takes a C file without its module for a build in progress, and would wait for it at every start.
    """
    with contextlib.ExitStack() as stack:
        # FFCx swaps the root logger's handlers, and does not put them back if the compiler fails.
        stack.callback(setattr, logging.root, "handlers", logging.root.handlers[:])
        folder = Path(cache_home(), "forms")
        try:
            folder.mkdir(parents=True, exist_ok=True)
            fcntl.flock(stack.enter_context(open(folder / "lock", "w")), fcntl.LOCK_EX)
        except OSError:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        for source in folder.glob("*.c"):
            if not source.with_suffix(".c.cached").exists():
                source.unlink()
        yield folder


def _compile_forms() -> list[fem.forms.CompiledForm]:
    space = ufl.FunctionSpace(ufl.Mesh(_COORDINATES), _P1)
    h, v = ufl.TrialFunction(space), ufl.TestFunction(space)
    forms = ufl.inner(ufl.grad(h), ufl.grad(v)) * ufl.dx, ufl.conj(v) * ufl.dx
    with _form_cache() as folder:
        return [
            fem.compile_form(MPI.COMM_SELF, form, {"scalar_type": np.float64}, {"cache_dir": folder})
            for form in forms
        ]


_STIFFNESS, _MASS = _compile_forms()


def assemble_patches(mesh: Mesh) -> tuple[sparse.csr_matrix, Array]:
    """As `assembly.assemble`: the integrals over patches, summed. Being serial, they have no ghosts."""
    size = len(mesh.vertices)
    mass, rows, columns, values = np.zeros(size), [], [], []
    in_patch = np.empty(size, dtype=np.int32)
    for begin in range(0, len(mesh.triangles), _PATCH):
        patch = mesh.triangles[begin : begin + _PATCH]
        vertices = np.sort(patch, axis=None)
        vertices = vertices[np.diff(vertices, prepend=-1) > 0]
        in_patch[vertices] = np.arange(len(vertices))
        triangles = in_patch[patch]
        domain = _domain(mesh.vertices[vertices], triangles)
        space = fem.functionspace(domain, _P1)
        matrix = fem.assemble_matrix(fem.create_form(_STIFFNESS, [space, space], domain, {}, {}, {}))
        vector = fem.assemble_vector(fem.create_form(_MASS, [space], domain, {}, {}, {}))
        vertex_of = np.empty_like(vertices)  # DOLFINx numbers the degrees of freedom in its own way
        vertex_of[space.dofmap.list] = patch
        mass[vertex_of] += vector.array
        rows.append(np.repeat(vertex_of, np.diff(matrix.indptr)))
        columns.append(vertex_of[matrix.indices])
        values.append(matrix.data.copy())
    places, entries = (np.concatenate(rows), np.concatenate(columns)), np.concatenate(values)
    del rows, columns, values
    return sparse.csr_matrix((entries, places), shape=(size, size)), mass


def _domain(vertices: Array, triangles: np.ndarray) -> dolfinx.mesh.Mesh:
    """A serial mesh from its parts. `create_mesh` would spend most of the time on reordering it."""
    vertex_map, cell_map = (cpp.common.IndexMap(MPI.COMM_SELF, len(each)) for each in (vertices, triangles))
    cells = cpp.graph.AdjacencyList_int32(triangles)
    topology = cpp.mesh.Topology(
        cpp.mesh.CellType.triangle, vertex_map, cell_map, cells, np.arange(len(triangles))
    )
    geometry = cpp.mesh.Geometry_float64(
        vertex_map, triangles, _GEOMETRY._cpp_object, vertices, np.arange(len(vertices))
    )
    return dolfinx.mesh.Mesh(cpp.mesh.Mesh_float64(MPI.COMM_SELF, topology, geometry), ufl.Mesh(_COORDINATES))
