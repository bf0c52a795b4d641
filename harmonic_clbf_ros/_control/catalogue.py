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
    if moves_at_once(config):
        return Search(config)
    if config.robot == "car":
        return CarDriver(config)
    return Follower(config)


def moves_at_once(config: Config) -> bool:
    """Can the robot, like the paper's, stop at any tick and turn about where it stands."""
    turns = config.paper_input_set if config.robot == "car" else math.isinf(config.max_angular_accel)
    return turns and math.isinf(config.max_linear_accel)
