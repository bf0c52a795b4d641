"""A quadrotor of 12 states crosses an office floor in a gusting draught. Give a file's name for a picture."""

import math
import sys
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp

from harmonic_clbf_ros import Config, Navigator, System, load_map

G, INF = 9.81, math.inf
OFFICE = Path(__file__).parents[1] / "maps" / "office.yaml"


def dynamics(x: np.ndarray, u: np.ndarray) -> np.ndarray:
    """x: place, height above the cruising level, velocity, roll, pitch, yaw, and the body's rates.

    u: the thrust for each kilogram, and three moments.
    """
    _, _, _, vx, vy, vz, roll, pitch, yaw, p, q, r = x
    sr, cr, sp, cp = math.sin(roll), math.cos(roll), math.sin(pitch), math.cos(pitch)
    ahead, left = u[0] * cr * sp, -u[0] * sr
    ax, ay = ahead * math.cos(yaw) - left * math.sin(yaw), ahead * math.sin(yaw) + left * math.cos(yaw)
    turn = (q * sr + r * cr) / cp
    dp, dq, dr = u[1] / 0.01 - q * r, u[2] / 0.01 + p * r, u[3] / 0.02
    return np.array(
        [vx, vy, vz, ax, ay, u[0] * cr * cp - G, p + turn * sp, q * cr - r * sr, turn, dp, dq, dr]
    )


def fly() -> tuple[Navigator, np.ndarray]:
    """Returns the state at each tick."""
    system = System(
        dynamics,
        input_min=[0, -0.3, -0.3, -0.1],
        input_max=[20, 0.3, 0.3, 0.1],
        rest_input=[G, 0, 0, 0],
        state_scale=[0.1] * 3 + [0.5] * 3 + [0.3] * 3 + [2] * 3,
        state_max=[INF, INF, 0.5] + [2] * 3 + [0.6, 0.6, INF] + [INF] * 3,
        disturbance=[0] * 3 + [0.5] * 3 + [0] * 6,
    )
    navigator = Navigator(
        Config(robot_radius=0.2, controller_frequency=50, command_delay=0.02), system=system
    )
    navigator.set_map(load_map(OFFICE))
    navigator.set_goal((38, 20))
    states, acting, rng = [np.array([2.5, 2.5] + [0] * 10)], system.rest_input, np.random.default_rng(0)
    for tick in range(3000):
        u = navigator.step(0.02 * tick, states[-1])
        if navigator.status in ("arrived", "failed"):
            break
        if tick % 50 == 0:
            gust = rng.uniform(-system.disturbance, system.disturbance)
        flight = solve_ivp(
            lambda _, x, u, gust: dynamics(x, u) + gust, (0, 0.02), states[-1], args=(acting, gust)
        )
        states.append(flight.y[:, -1])
        acting = u  # one tick late
    return navigator, np.array(states)


def draw(states: np.ndarray, path: str) -> None:
    """The way, coloured by the speed."""
    from matplotlib.figure import Figure

    grid, figure = load_map(OFFICE), Figure(figsize=(9, 4.4), constrained_layout=True)
    axes, (height, width) = figure.subplots(), grid.resolution * np.array(grid.cells.shape)
    x, y, _ = grid.origin
    axes.imshow(grid.cells != 0, cmap="Greys", origin="lower", extent=(x, x + width, y, y + height))
    dots = axes.scatter(states[:, 0], states[:, 1], 5, np.hypot(states[:, 3], states[:, 4]))
    figure.colorbar(dots, label="speed (m/s)")
    axes.set(xlabel="x (m)", ylabel="y (m)")
    figure.savefig(path, dpi=100)


if __name__ == "__main__":
    navigator, states = fly()
    print(f"{navigator.status} after {0.02 * len(states):.1f} s {navigator.reason}")
    if sys.argv[1:]:
        draw(states, sys.argv[1])
