"""A driver who only ever pushes the stick forward, and `Navigator.guard` between that and the wheels.

    ./run python examples/assisted_driving.py

The robot steers round the pillar in its way, and stops short of the far wall.
"""

import math

import numpy as np

from harmonic_clbf_ros import Config, Grid, Navigator

TICK, STICK = 0.05, (0.5, 0.0)  # s; m/s and rad/s


def hall() -> Grid:
    """8 m by 8 m, with a pillar just off the middle line. A map's border counts as a wall."""
    cells = np.zeros((160, 160), dtype=np.int8)
    cells[79:85, 60:66] = 100
    return Grid(cells, resolution=0.05, origin=(0.0, 0.0, 0.0))


def main() -> tuple[float, float]:
    """Drive for 20 s, and return where the robot ends."""
    navigator = Navigator(Config(robot_radius=0.2))
    navigator.set_map(hall())  # a laser would do as well, through `observe`
    x, y, theta = 1.0, 4.0, 0.0
    for tick in range(400):
        v, omega = navigator.guard(tick * TICK, (x, y, theta), STICK)
        x, y, theta = x + v * TICK * math.cos(theta), y + v * TICK * math.sin(theta), theta + omega * TICK
        if tick % 20 == 0:
            print(f"at ({x:.2f}, {y:.2f}): {v:.2f} m/s, {omega:+.2f} rad/s  {navigator.reason}")
    return x, y


if __name__ == "__main__":
    main()
