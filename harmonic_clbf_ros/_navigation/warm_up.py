"""Compiling, ahead of the first tick, every kernel that a tick can call.

Each part does a little of what a run does, in a small room. None needs the result of another, so they can be
compiled side by side. A kernel that one of them reaches needs no mention here.
"""

from functools import lru_cache, partial

import numpy as np

from .._config import Config
from .._control.base import DirectController, Situation
from .._control.driver import Driver
from .._control.leader import Leader
from .._control.minima import past_minima
from .._field.field import descent, table_of
from .._field.map_solver import MapSolver
from .._field.warm_up import FIELD
from .._field.warm_up import warm_up as warm_up_field
from .._geometry.buckets import either_side, sort_into_buckets
from .._geometry.goal import Goal
from .._geometry.grid import Grid
from .._geometry.neighbours import near
from .._geometry.plane import NO_POINTS, wrap
from .._geometry.surroundings import distance, distances, nearby, walls_near
from .._jit.parts import Part
from .._perception.view import Steady, View
from .._perception.warm_up import warm_up as warm_up_perception
from .._poses.planning import warm_up as warm_up_poses
from .._system.system import System
from .planning import jobs
from .variants import Variant, is_governed, layout_of, variant_of
from .zones.keepout import Keepout
from .zones.speed_zones import SpeedZones

_ROOM, _POSE, _GOAL = Grid(np.zeros((8, 8), np.int8), 1.0), (2.0, 4.0, 0.0), Goal(6.0, 4.0)


@lru_cache(maxsize=32)
def warm_up(config: Config, system: System | None = None, senses: bool = True) -> None:
    """Unless it ``senses``, what only scans and clouds need is left out."""
    warm_up_field(config, parts_of(config, system, senses))


def parts_of(config: Config, system: System | None = None, senses: bool = True) -> list[Part]:
    """All but the field's own."""
    parts = [Part("walls and zones", 9, _look_round)]
    if senses and system is None:
        parts.append(Part("the sensors", 80, warm_up_perception))
    if config.controller == "paper" or config.field == "poisson":
        parts.append(FIELD._replace(run=partial(_descend, config)))
    if is_governed(config, system):
        # The kernels call a system's dynamics by their address, and so are the same for every system.
        quadrotor = partial(_lead, Config(robot="quadrotor"), None)
        parts.append(Part("the shield", 60, partial(_lead, config, system), quadrotor))
    elif config.controller == "safe":
        parts.append(Part("the controller", 75, partial(_drive, config)))
        parts.append(Part("the safety gate", 22, partial(_guard, config)))
        if config.robot == "car" or config.footprint is not None:
            parts.append(Part("manoeuvres", 45, warm_up_poses))
    return parts


def _look_round() -> None:
    walls, points = walls_near(_ROOM, False, 1.0, 1.0, 2.0), np.ones((2, 2))
    distance(nearby(walls, 1.0, 1.0, 2.0), 1.0, 1.0)
    distances(walls, points)
    near(points, points, 1.0)
    wrap(0.0)
    Keepout(_ROOM).painted(_ROOM)
    SpeedZones(_ROOM).allowed(1.0, 1.0, 1.0, 1.0, 1.0)


def _descend(config: Config) -> None:
    """What else reads the field."""
    solver = MapSolver(Config(assembler="scipy"), 0.0)
    solver.update(_ROOM, NO_POINTS, 0.0)
    field = solver.solve(_GOAL, 1.0)
    if config.field == "poisson":
        past_minima(table_of(field), *descent(field, *_POSE[:2], 2.0))
    if config.controller == "paper":
        (law, *_), situation = _first_tick(config, None)
        assert isinstance(law, DirectController)
        law.drive(situation._replace(field=field))
        law.stop(situation.state)


def _drive(config: Config) -> None:
    (driver, *_), situation = _first_tick(config, None)
    assert isinstance(driver, Driver)
    driver.warm_up(situation)
    view = situation.view
    either_side(sort_into_buckets(view.walls, view.hits, 2.0, 4.0, 1.0), 2.0, 4.0, 1.0, 0.0, 1.0)


def _guard(config: Config) -> None:
    (_, gate, *_), situation = _first_tick(config, None)
    gate.guard(np.full(len(layout_of(config, None).input_names), 0.1), situation.view, 1.0, True, None)


def _lead(config: Config, system: System | None) -> None:
    (leader, actuation, *_), situation = _first_tick(config, system)
    assert isinstance(leader, Leader)
    for t in (0.0, 1.0):  # the second finds new walls round a plan
        actuation.expect(t)
        actuation.measure(Steady(_POSE), situation.state, (0.0, 0.0, 0.0))
        actuation.see(situation.view._replace(walls=situation.view.walls.copy()))
    leader.warm_up(situation)


def _first_tick(config: Config, system: System | None) -> tuple[Variant, Situation]:
    """A robot at rest, with a straight line to follow."""
    layout, variant, none = layout_of(config, system), variant_of(config, system), NO_POINTS
    state = np.zeros(len(layout.state_names))
    state[list(layout.pose[:2])] = _POSE[:2]
    walls = walls_near(_ROOM, False, 1.0, 1.0, 2.0)
    view = View(0.0, _POSE, (0.0, 0.0, 0.0), _ROOM, walls, np.empty((0, 3)), none, none, np.empty((0, 6)))
    variant.actuation.expect(0.0)
    variant.actuation.measure(Steady(_POSE), state, (0.0, 0.0, 0.0))
    line = np.array([(x, 4.0) for x in (2.0, 3.0, 4.0)])
    situation = Situation(state, view, variant.actuation.motion, _GOAL, None, line, False, 1.0)
    return variant, situation._replace(in_worker=partial(jobs.start, None))
