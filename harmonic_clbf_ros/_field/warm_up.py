"""Compilation ahead of need."""

import numpy as np

from .._config import Config
from .._geometry.goal import Goal
from .._geometry.grid import Grid
from .field import descent, table_of
from .lookup import gradient, sample
from .map_solver import MapSolver


def warm_up(config: Config) -> None:
    """Compile, or load from the cache, all that a solve and a tick need; and start the assembler."""
    solver = MapSolver(Config(assembler=config.assembler), 0.0)
    solver.update(Grid(np.zeros((3, 70)), 1.0), np.array([[0.5, 0.5]]), 0.1)  # two tiles
    field = solver.solve(Goal(0.5, 0.9), 1.0, (69.5, 1.5))  # in the obstacle, so that a target is chosen
    field.direction(field.path((69.5, 1.5)))
    descent(field, 1.5, 1.5, 1.0)
    sample(table_of(field), 1.5, 1.5)
    gradient(table_of(field), 1.5, 1.5)
