"""Small worlds, and a closed loop to drive them in."""

import numpy as np

from harmonic_clbf_ros import Config, Grid
from harmonic_clbf_ros._files.faults import Imperfections
from harmonic_clbf_ros._files.scenario import Scenario
from harmonic_clbf_ros._sim.loop import simulate

CELL = 0.05
JACKAL_BODY = ((0.254, 0.215), (-0.254, 0.215), (-0.254, -0.215), (0.254, -0.215))
REAL = Imperfections(delay_ticks=1, limit_acceleration=True, slip=0.05, pose_noise=0.01, heading_noise=0.01)
LATE = Imperfections(delay_ticks=1, limit_acceleration=True)


def room(width, height, *walls, origin=(0.0, 0.0, 0.0), fill=0):
    """A walled room; each further wall is (x_min, x_max, y_min, y_max) in metres."""
    cells = np.full((round(height / CELL), round(width / CELL)), fill, np.int8)
    cells[[0, -1], :] = cells[:, [0, -1]] = 100
    for wall in walls:
        x0, x1, y0, y1 = (round(edge / CELL) for edge in wall)
        cells[y0:y1, x0:x1] = 100
    return Grid(cells, CELL, origin)


def drive(
    grid, start, goal, config=None, faults=LATE, watch=None, obstacles=(), laser=None, give_map=True, seed=0
):
    scenario = Scenario(
        grid,
        goal,
        config or Config(),
        obstacles=tuple(obstacles),
        lasers=(laser,) if laser else (),
        give_map=give_map,
        time_limit=150.0,
    )
    return simulate(scenario, start, seed, faults, watch)


def columns(result):
    """t, x, y, θ, v and ω of a Roomba's trip."""
    return result.trajectory.T


def reversals(rate, least=0.05):
    """How often a rate changes sign, small values aside."""
    return int(np.count_nonzero(np.diff(np.sign(rate[np.abs(rate) > least]))))
