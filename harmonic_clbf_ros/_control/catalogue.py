"""Which controller drives which configuration."""

import math

from .._config import Config
from .base import Controller
from .car import CarDriver
from .follow import Follower
from .paper_law import GroundLaw, QuadrotorLaw
from .quadrotor import Cascade
from .search import Search


def make_controller(config: Config) -> Controller:
    """The controller that ``config`` asks for."""
    if config.robot == "quadrotor":
        return QuadrotorLaw(config) if config.controller == "paper" else Cascade(config)
    if config.controller == "paper":
        return GroundLaw(config)
    if math.isinf(config.max_linear_accel):
        return Search(config)
    if config.robot == "car":
        return CarDriver(config)
    return Follower(config)
