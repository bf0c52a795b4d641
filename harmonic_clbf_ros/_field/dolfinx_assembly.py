"""The variational forms, assembled by DOLFINx 0.5 or later. Importing this module starts MPI.

Making a DOLFINx mesh takes several times as long as all else that a changed map needs. So there is one mesh,
of triangles that share no vertex, and its geometry is moved onto each batch of the map's triangles in turn.
"""

import contextlib
import inspect
import os
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from .._geometry.plane import Array
from .._jit.built_folder import in_cached_folder

# Left alone, PETSc turns SIGTERM into MPI_Abort, so that the robot gets no stop; UCX takes SIGHUP for its
# debugger and listens on the network; and Open MPI does that too, and starts a daemon.
os.environ["PETSC_OPTIONS"] = f"{os.environ.get('PETSC_OPTIONS', '')} -no_signal_handler".strip()
for _name, _value in {
    "UCX_TLS": "self,sm",
    "UCX_DEBUG_SIGNO": "0",
    "UCX_ERROR_SIGNALS": "",
    "OMPI_MCA_btl": "self",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_ess_singleton_isolated": "1",
    "OMPI_MCA_opal_signal": "",
}.items():
    os.environ.setdefault(_name, _value)
with contextlib.suppress(ModuleNotFoundError):
    import dolfinx_solver  # noqa: F401  (the wheel must load MPI first; other builds have no such module)

import dolfinx  # noqa: E402
import ffcx  # noqa: E402
import ufl  # noqa: E402
from dolfinx import fem, mesh  # noqa: E402
from dolfinx.fem.assemble import pack_coefficients, pack_constants  # noqa: E402
from mpi4py import MPI  # noqa: E402

_BATCH = 1024  # triangles; DOLFINx holds the GIL, for about 0.1 ms a call


class DolfinxAssembler:
    """Any thread may use it."""

    def __init__(self) -> None:
        # Vertex k starts at a place with x + 2y = k, by which it is known whatever DOLFINx has reordered.
        numbers = np.arange(3 * _BATCH, dtype=np.int64).reshape(-1, 3)
        points = (numbers[:, :1, None] * (1.0, 0.0) + [(0, 0), (1, 0), (0, 1)]).reshape(-1, 2)
        square: Any = mesh.create_unit_square(MPI.COMM_SELF, 1, 1)
        shape = ufl.Mesh(square.ufl_domain().ufl_coordinate_element())
        self._mesh = _call(mesh.create_mesh, MPI.COMM_SELF, numbers, x=points, e=shape, domain=shape)
        tools = (
            dolfinx.__version__,
            dolfinx.__file__,
            ffcx.__version__,
            sys.version,
            Path(__file__).read_text("utf-8"),
        )
        space = in_cached_folder("forms", tools, self._compile)

        self._vertex_of_point = _vertices(self._mesh.geometry.x)
        vertex_of_dof = _vertices(space.tabulate_dof_coordinates())
        self._dof_of_vertex = np.argsort(vertex_of_dof)
        self._matrix = fem.assemble_matrix(self._stiffness)
        rows = np.repeat(vertex_of_dof, np.diff(self._matrix.indptr))
        self._entries = np.argsort(3 * rows + vertex_of_dof[self._matrix.indices] % 3)
        self._packed = _packed(self._stiffness), _packed(self._mass)
        self._lock = threading.Lock()

    def assemble(self, corners: Array) -> tuple[Array, Array]:
        """As `assembly.assemble`."""
        stiffness, mass = np.empty((len(corners), 3, 3)), np.empty((len(corners), 3))
        with self._lock:
            points, values = self._mesh.geometry.x, self._matrix.data
            for begin in range(0, len(corners), _BATCH):
                batch = slice(begin, begin + _BATCH)
                count = 3 * len(mass[batch])
                points[:, :2] = corners[batch].reshape(-1, 2).take(self._vertex_of_point, 0, mode="wrap")
                values[:], vector = 0.0, np.zeros(3 * _BATCH, dtype=values.dtype)
                fem.assemble_matrix(self._matrix, self._stiffness, **self._packed[0])
                fem.assemble_vector(vector, self._mass, **self._packed[1])
                stiffness[batch] = values.real.take(self._entries[: 3 * count]).reshape(-1, 3, 3)
                mass[batch] = vector.real.take(self._dof_of_vertex[:count]).reshape(-1, 3)
        return stiffness, mass

    def _compile(self, folder: Path) -> Any:
        jit = dict.fromkeys(("jit_options", "jit_params"), {"cache_dir": folder})
        make_space = getattr(fem, "functionspace", None) or fem.FunctionSpace
        space = _call(make_space, self._mesh, ("Lagrange", 1), **jit)
        h, v = ufl.TrialFunction(space), ufl.TestFunction(space)
        forms = ufl.inner(ufl.grad(h), ufl.grad(v)) * ufl.dx, ufl.conj(v) * ufl.dx
        # A form keeps its first signature. With FFCx 0.5 that is another once any form has been compiled, and
        # the next start would not find it in the cache.
        for form in forms:
            form.signature()
        self._stiffness, self._mass = (_call(fem.form, form, **jit) for form in forms)
        return space


def _call(function: Callable[..., Any], *arguments: Any, **spellings: Any) -> Any:
    """With those of the keywords that this release of DOLFINx knows."""
    known = inspect.signature(function).parameters
    return function(*arguments, **{name: value for name, value in spellings.items() if name in known})


def _packed(form: Any) -> dict[str, Any]:
    """Left to pack a form's data at each call, DOLFINx 0.10 and later make garbage that piles up."""
    try:
        return {"constants": pack_constants(form), "coeffs": pack_coefficients(form)}
    except TypeError:  # in 0.7 to 0.9 these do not take a form
        return {}


def _vertices(points: Array) -> np.ndarray:
    return np.rint(points[:, 0] + 2 * points[:, 1]).astype(np.intp)
