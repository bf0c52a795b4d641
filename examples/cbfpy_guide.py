"""The field guides a cbfpy filter round a wall that it would stop at. It needs ``pip install cbfpy``."""

import os
from typing import Any

import numpy as np

from harmonic_clbf_ros import Config, FieldSolver, load_scenario

TICK, KEEP = 0.05, 0.08  # s, and m from the walls


def make_filter() -> Any:
    """For a double integrator in the paper's Problem II: a barrier for each wall and each side."""
    os.environ.setdefault("JAX_ENABLE_X64", "1")
    import jax.numpy as jnp
    from cbfpy import CBF, CBFConfig

    class Barriers(CBFConfig):
        def f(self, z: Any) -> Any:
            return jnp.array([z[2], z[3], 0.0, 0.0])

        def g(self, z: Any) -> Any:
            return jnp.eye(4)[:, 2:]

        def h_2(self, z: Any) -> Any:
            outside = jnp.abs(z[:2] - jnp.array([[-0.4, 0.0], [0.4, 0.0]])) - jnp.array([0.1, 0.5])
            walls = jnp.sqrt((outside.clip(0) ** 2).sum(axis=1) + 1e-12)
            return jnp.concatenate([walls, 1 - z[:2], 1 + z[:2]]) - KEEP

        def alpha(self, h: Any) -> Any:
            return 6 * h

        def alpha_2(self, h: Any) -> Any:
            return 3 * h

    return CBF.from_config(Barriers(n=4, m=2, u_min=[-1.0, -1.0], u_max=[1.0, 1.0])).safety_filter


def drive(safety_filter: Any, guided: bool) -> np.ndarray:
    """The places of ten seconds. The goal is the origin."""
    config = Config(robot_radius=KEEP, xy_goal_tolerance=0.1)
    field = FieldSolver(load_scenario("problem2").grid, config).solve((0, 0))
    x, places = np.array([0.8, 0.1, 0, 0]), []
    for _ in range(200):
        gap = float(np.linalg.norm(x[:2]))
        way = field.direction([x[:2]])[0] if guided and gap > 0.1 else -x[:2] / gap
        u = np.asarray(safety_filter(x, 4 * (min(0.5, gap) * way - x[2:])))
        x = x + TICK * np.append(x[2:] + TICK * u / 2, u)
        places.append(x[:2])
    return np.array(places)


if __name__ == "__main__":
    cbf = make_filter()
    for name, guided in (("aimed at the goal", False), ("guided by the field", True)):
        print(f"{name}, it ends {np.linalg.norm(drive(cbf, guided)[-1]):.2f} m from the goal")
