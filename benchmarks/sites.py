"""What the field's benchmarks share: a map with random places on it, scikit-fmm as the peer, and timing."""

import math
import multiprocessing
from collections.abc import Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
import skfmm

from harmonic_clbf_ros import Config, Grid
from harmonic_clbf_ros._geometry.clearance import unsafe_cells
from harmonic_clbf_ros._geometry.grid import to_cells, to_map
from harmonic_clbf_ros._geometry.plane import Array, Mask

from .common import largest_part
from .costs import timed

RADIUS = 0.2
# The default field, and that of the ready configurations.
FIELDS: dict[str, dict[str, Any]] = {
    "harmonic": {},
    "screened": {"field": "screened", "screening_length": 0.04},
}

Row = dict[str, Any]  # with the key "missed": the targets that it did not meet


def missed(**targets: bool | np.bool_) -> str:
    return ", ".join(name for name, met in targets.items() if not met)


def rows_of(jobs: Iterable[tuple[Any, ...]], misses: list[str]) -> Iterator[Row]:
    """Each job, a function and its arguments, in a fresh process, so that its memory is its own."""
    for job in jobs:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            row = pool.submit(*job).result()
        if which := row.pop("missed"):
            misses.append(f"{job[1]}: {which}")
        yield row


def verdict(misses: list[str]) -> int:
    print(f"\nTargets missed: {'; '.join(misses)}" if misses else "\nEvery target was met.")
    return int(bool(misses))


class Site:
    """A map, and random places in the largest connected part of its safe cells."""

    def __init__(self, grid: Grid, allow_unknown: bool, radius: float = RADIUS) -> None:
        self.grid, self.config = grid, Config(robot_radius=radius, allow_unknown=allow_unknown)
        self.unsafe: Mask = unsafe_cells(grid, radius, allow_unknown)
        self._cells = np.flatnonzero(largest_part(self.unsafe))
        self._rng = np.random.default_rng(0)

    def places(self, count: int) -> Array:
        rows, columns = np.divmod(self._rng.choice(self._cells, count), self.unsafe.shape[1])
        return to_map(self.grid, np.column_stack([columns, rows]) + self._rng.uniform(0.01, 0.99, (count, 2)))

    def under(self, image: np.ndarray, points: Array) -> Array:
        columns, rows = to_cells(self.grid, points).astype(int).T
        return image[rows, columns]

    def geodesic(self, goal: Array) -> tuple[Array, float]:
        """Distances from the goal's cell, and the time of the solve alone."""
        level = np.ones(self.unsafe.shape)
        level[tuple(to_cells(self.grid, goal).astype(int)[::-1])] = 0.0
        distances, seconds = timed(skfmm.distance, np.ma.array(level, mask=self.unsafe), self.grid.resolution)
        return distances.filled(math.inf), seconds
