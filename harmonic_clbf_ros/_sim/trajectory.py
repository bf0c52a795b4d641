"""Trajectories as CSV files."""

import csv
from os import PathLike

from .._config import Config
from .._geometry.plane import Array
from .._output import whole_file
from .._robots.catalogue import make_robot


def write_trajectory(path: str | PathLike[str], rows: Array, config: Config) -> None:
    """Write `World.trajectory` under a header that starts t,x,y,theta; the quadrotor's y is its height."""
    robot = make_robot(config)
    with whole_file(path) as temporary, open(temporary, "w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["t", "x", "y", "theta", *robot.state_names[3:], *robot.input_names])
        writer.writerows([f"{value:.12g}" for value in row] for row in rows)
