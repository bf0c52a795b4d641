"""Compiling, ahead of the first tick, every kernel that a tick can call."""

from functools import lru_cache

import numpy as np

from .._config import Config
from .._control.catalogue import make_controller
from .._field.warm_up import warm_up as warm_up_field
from .._geometry.grid import Grid
from .._geometry.surroundings import distance, distances, nearby, walls_near
from .._perception.laser import LaserView
from .._robots.roomba import arc
from .window import warm_up as warm_up_window


@lru_cache(maxsize=32)
def warm_up(config: Config) -> None:
    """Those of the field, the controller and the laser."""
    warm_up_field(config)
    walls = walls_near(Grid(np.zeros((4, 4), np.int8), 1.0), False, 1.0, 1.0, 2.0)
    distance(nearby(walls, 1.0, 1.0, 2.0), 1.0, 1.0), distances(walls, np.ones((2, 2)))
    arc(0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    make_controller(config).warm_up()
    LaserView(config).warm_up()
    warm_up_window()
