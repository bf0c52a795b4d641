"""Compiling, ahead of the first tick, every kernel that a tick can call."""

from functools import lru_cache

import numpy as np

from .._config import Config
from .._control.base import DirectController, Situation
from .._control.buckets import either_side, sort_into_buckets
from .._control.driver import Driver
from .._control.leader import Leader
from .._control.minima import past_minima
from .._field.field import descent, table_of
from .._field.map_solver import MapSolver
from .._field.warm_up import warm_up as warm_up_field
from .._geometry.goal import Goal
from .._geometry.grid import Grid
from .._geometry.neighbours import near
from .._geometry.plane import NO_POINTS, wrap
from .._geometry.surroundings import distance, distances, nearby, walls_near
from .._perception.view import Steady, View
from .._perception.warm_up import warm_up as warm_up_perception
from .._system.system import System
from .variants import layout_of, variant_of
from .zones.keepout import Keepout
from .zones.speed_zones import SpeedZones


@lru_cache(maxsize=32)
def warm_up(config: Config, system: System | None = None) -> None:
    """By one tick in a small room."""
    warm_up_field(config)
    if system is None:
        warm_up_perception()
    grid, goal, points = Grid(np.zeros((8, 8), np.int8), 1.0), Goal(6.0, 4.0), np.ones((2, 2))
    walls = walls_near(grid, False, 1.0, 1.0, 2.0)
    distance(nearby(walls, 1.0, 1.0, 2.0), 1.0, 1.0)
    distances(walls, points)
    near(points, points, 1.0)
    wrap(0.0)
    Keepout(grid).painted(grid)
    SpeedZones(grid).allowed(1.0, 1.0, 1.0, 1.0, 1.0)
    layout, pose, none = layout_of(config, system), (2.0, 4.0, 0.0), NO_POINTS
    state = np.zeros(len(layout.state_names))
    state[list(layout.pose[:2])] = pose[:2]
    view = View(0.0, pose, (0.0, 0.0, 0.0), grid, walls, np.empty((0, 3)), none, none, np.empty((0, 6)))
    solver = MapSolver(Config(assembler=config.assembler), 0.0)
    solver.update(grid, none, 0.0)
    field = solver.solve(goal, 1.0)
    line = descent(field, 2.0, 4.0, 2.0)
    if config.field == "poisson":
        past_minima(table_of(field), *line)
    controller, actuation, *_ = variant_of(config, system)
    actuation.expect(0.0)
    actuation.measure(Steady(pose), state, (0.0, 0.0, 0.0))
    situation = Situation(state, view, actuation.motion, goal, field, *line, 1.0)
    if isinstance(controller, DirectController):
        controller.drive(situation)
        controller.stop(state)
        return
    if isinstance(controller, Leader):
        for t in (0.0, 1.0):  # the second finds new walls round a plan
            actuation.expect(t)
            actuation.measure(Steady(pose), state, (0.0, 0.0, 0.0))
            actuation.see(view._replace(walls=walls.copy()))
        controller.warm_up(situation)
        return
    assert isinstance(controller, Driver)
    controller.warm_up(situation)
    actuation.guard(np.full(len(layout.input_names), 0.1), view, 1.0, True, None)
    either_side(sort_into_buckets(walls, view.hits, 2.0, 4.0, 1.0), 2.0, 4.0, 1.0, 0.0, 1.0)
