"""A random policy explores the paper's Problem II behind `guard`. Give a file's name for a picture."""

import sys

import numpy as np

from harmonic_clbf_ros import Config, Navigator, System, load_scenario

TICK, RADIUS = 0.05, 0.05


def dynamics(x: np.ndarray, u: np.ndarray) -> np.ndarray:
    """A double integrator."""
    return np.array([x[2], x[3], u[0], u[1]])


def explore(seconds: float = 120.0) -> tuple[np.ndarray, np.ndarray]:
    """Returns the state at each tick, and whether `guard` changed the policy's input."""
    system = System(dynamics, [-1, -1], [1, 1], [0, 0], [0.1, 0.1, 0.3, 0.3], disturbance=[0, 0, 0.1, 0.1])
    navigator = Navigator(Config(robot_radius=RADIUS, footprint_padding=0, command_delay=0), system=system)
    navigator.set_map(load_scenario("problem2").grid)
    x, rng, states, changed = np.array([0.75, 0, 0, 0]), np.random.default_rng(0), [], []
    for tick in range(round(seconds / TICK)):
        if tick % 30 == 0:  # a learner would update the weights here
            inner, outer, bias = rng.normal(size=(8, 4)), rng.normal(size=(2, 8)), rng.normal(size=8)
        wish = 0.5 * np.tanh(outer @ np.tanh(inner @ x + bias))
        u = navigator.guard(TICK * tick, x, wish)
        states.append(x)
        changed.append(navigator.reason.code == "guarded")
        push = u + rng.uniform(-0.1, 0.1, 2)
        x = x + TICK * np.append(x[2:] + TICK * push / 2, push)
    return np.array(states), np.array(changed)


def draw(states: np.ndarray, changed: np.ndarray, path: str) -> None:
    """The way, and where `guard` stepped in."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(5, 5.2), constrained_layout=True)
    axes = figure.subplots()
    axes.imshow(
        load_scenario("problem2").grid.cells != 0, cmap="Greys", origin="lower", extent=(-1, 1, -1, 1)
    )
    axes.plot(*states[~changed, :2].T, ".", markersize=3, label="the policy's input")
    axes.plot(*states[changed, :2].T, ".", markersize=3, label="changed by guard")
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncol=2, frameon=False, markerscale=3)
    axes.set(xlabel="x (m)", ylabel="y (m)")
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    states, changed = explore()
    print(f"guard changed {changed.mean():.0%} of the inputs")
    if sys.argv[1:]:
        draw(states, changed, sys.argv[1])
