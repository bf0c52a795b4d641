"""cbfpy and hj_reachability, each driving the double integrator of `plants`. ./run installs neither."""

import os
from collections.abc import Callable
from typing import Any

# As cbfpy's manual asks, for its best speed on a CPU.
os.environ.setdefault("JAX_ENABLE_X64", "1")
os.environ.setdefault("JAX_PLATFORMS", "cpu")
os.environ.setdefault("XLA_FLAGS", "--xla_cpu_multi_thread_eigen=false")

import hj_reachability as hj
import jax
import jax.numpy as jnp
import numpy as np
from cbfpy import CBF, CBFConfig
from scipy import ndimage

from harmonic_clbf_ros import Grid

Array = np.ndarray
Law = Callable[[Array], Array]
TOP = 2.0  # m/s along each axis; the inputs lie in ±1


def clearance_of(grid: Grid) -> Callable[[Any], Any]:
    """The signed distance from the walls and the border, as a JAX function, on a map that is not turned."""
    solid = np.pad((grid.cells >= 65) | (grid.cells < 0), 1, constant_values=True)
    cells = np.where(
        solid, 0.5 - ndimage.distance_transform_edt(solid), ndimage.distance_transform_edt(~solid) - 0.5
    )
    table, corner = jnp.array(grid.resolution * cells), jnp.array(grid.origin[:2])

    def clearance(place: Any) -> Any:
        column, row = (place - corner) / grid.resolution + 0.5
        return jax.scipy.ndimage.map_coordinates(table, [row, column], order=1, mode="nearest")

    return clearance


def cbf_filter(grid: Grid, keep: float, rate: float, backend: str) -> Callable[[Array, Array], Array]:
    """(x, wish) → input, by barriers on the speed and, of relative degree two, on the clearance."""
    clearance = clearance_of(grid)

    class Barriers(CBFConfig):
        def f(self, z: Any) -> Any:
            return jnp.array([z[2], z[3], 0.0, 0.0])

        def g(self, z: Any) -> Any:
            return jnp.eye(4)[:, 2:]

        def h_1(self, z: Any) -> Any:
            return jnp.concatenate([TOP - z[2:], TOP + z[2:]])

        def h_2(self, z: Any) -> Any:
            return jnp.array([clearance(z[:2]) - keep])

        def alpha(self, h: Any) -> Any:
            return 2 * rate * h

        def alpha_2(self, h: Any) -> Any:
            return rate * h

    solver = {"backend": backend, "solver_tol": 1e-5 if backend == "elastiqp" else 1e-3}
    cbf = CBF.from_config(Barriers(n=4, m=2, u_min=[-1.0, -1.0], u_max=[1.0, 1.0], **solver))
    return lambda x, wish: np.asarray(cbf.safety_filter(x, wish)).clip(-1, 1)


@jax.enable_x64(False)  # single precision is its default, and twice as quick
def reach_avoid(
    grid: Grid, keep: float, goal: Any, tolerance: float, shape: tuple[int, ...], seconds: float
) -> Law:
    """The time-optimal law from the reach-avoid tube of a goal, on a grid of states of this shape."""

    class Dynamics(hj.ControlAndDisturbanceAffineDynamics):
        def open_loop_dynamics(self, state: Any, time: Any) -> Any:
            return jnp.array([state[2], state[3], 0.0, 0.0])

        def control_jacobian(self, state: Any, time: Any) -> Any:
            return jnp.eye(4)[:, 2:]

        def disturbance_jacobian(self, state: Any, time: Any) -> Any:
            return jnp.zeros((4, 1))

    dynamics = Dynamics(
        "min", "max", hj.sets.Box(-jnp.ones(2), jnp.ones(2)), hj.sets.Box(jnp.zeros(1), jnp.zeros(1))
    )
    low, size = np.array(grid.origin[:2]), grid.resolution * np.array(grid.cells.shape[::-1])
    top = min(TOP, float(np.sqrt(size.min() / 2)) * 1.2)  # a small world leaves no room to go faster
    box = hj.sets.Box(jnp.array([*low, -top, -top]), jnp.array([*(low + size), top, top]))
    states = hj.Grid.from_lattice_parameters_and_boundary_conditions(box, shape)
    places, speeds = states.states[..., :2], states.states[..., 2:]
    walls = keep - jnp.vectorize(clearance_of(grid), signature="(2)->()")(places)
    target = jnp.maximum(
        jnp.linalg.norm(places - jnp.array(goal), axis=-1) - tolerance,
        (jnp.abs(speeds).max(axis=-1) - 0.4) / 2,
    )
    settings = hj.SolverSettings.with_accuracy(
        "medium",
        hamiltonian_postprocessor=hj.solver.backwards_reachable_tube,
        value_postprocessor=hj.solver.static_obstacle(walls),
    )
    times = -jnp.arange(0.0, seconds, 0.1)
    values = hj.solve(settings, dynamics, states, times, jnp.maximum(target, walls), progress_bar=False)

    @jax.jit
    def law(values: Any, x: Any) -> Any:
        """Down the value of the shortest horizon that reaches the goal."""
        levels = jax.vmap(lambda value: states.interpolate(value, x))(values)
        k = jnp.where((levels < 0).any(), jnp.argmax(levels < 0), len(times) - 1)
        nudges = jnp.diag(jnp.array(states.spacings))[2:] / 2
        slopes = jax.vmap(
            lambda d: states.interpolate(values[k], x + d) - states.interpolate(values[k], x - d)
        )(nudges)
        return -jnp.sign(jnp.where(jnp.isnan(slopes), x[2:], slopes))

    law(values, jnp.zeros(4))
    return lambda x: np.asarray(law(values, x.astype(np.float32)))
