"""Compilation ahead of need."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from .._config import Config
from .._geometry.goal import Goal
from .._geometry.grid import Grid
from .._jit.parts import Part, prepare
from .assembly import assemble
from .field import descent, table_of
from .lookup import gradient, sample
from .map_solver import MapSolver


def warm_up(config: Config, others: Sequence[Part] = ()) -> None:
    """Compile or load all that a solve and a lookup need, beside ``others``; and start the assembler."""
    start_assembler = partial(assemble, np.array([[(0.0, 0.0), (1.0, 0.0), (0.0, 1.0)]]), config.assembler)
    prepare([FIELD, *others], meanwhile=start_assembler)


def _solve_and_look_up() -> None:
    solver = MapSolver(Config(assembler="scipy"), 0.0)
    solver.update(Grid(np.zeros((3, 70)), 1.0), np.array([[0.5, 0.5]]), 0.1)  # two tiles
    field = solver.solve(Goal(0.5, 0.9), 1.0, (69.5, 1.5))  # in the obstacle, so that a target is chosen
    field.direction(field.path((69.5, 1.5)))
    descent(field, 1.5, 1.5, 1.0)
    sample(table_of(field), 1.5, 1.5)
    gradient(table_of(field), 1.5, 1.5)


FIELD = Part("the field", 70, _solve_and_look_up)
