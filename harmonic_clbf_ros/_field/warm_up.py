"""Compilation ahead of need."""

import dataclasses

import numpy as np

from .._config import Config
from .._geometry.grid import Grid
from .lookup import gradient, sample
from .solver import FieldSolver


def warm_up(config: Config) -> None:
    """Compile, or load from the cache, all that a solve and a tick need; and start the assembler."""
    # Screened so strongly that this short corridor takes several stages.
    small = dataclasses.replace(
        config, robot_radius=0.0, footprint=None, field="screened", screening_length=1e-3
    )
    field = FieldSolver(Grid(np.zeros((3, 200)), 1.0), small).solve((0.5, 1.5))
    field.direction(field.path((199.5, 1.5)))
    field._line(1.5, 1.5, 1.0)
    sample(field._table, 1.5, 1.5)
    gradient(field._table, 1.5, 1.5)
