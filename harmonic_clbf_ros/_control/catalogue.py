"""Which controller drives which configuration."""

from .._config import Config
from .._robots.base import GroundRobot
from .._robots.catalogue import make_robot
from .base import Controller
from .driver import Driver
from .paper_law import GroundLaw, QuadrotorLaw
from .quadrotor import Cascade


def make_controller(config: Config) -> Controller:
    """The controller that ``config`` asks for."""
    robot = make_robot(config)
    if isinstance(robot, GroundRobot):
        return GroundLaw(config) if config.controller == "paper" else Driver(config, robot.drive())
    return QuadrotorLaw(config) if config.controller == "paper" else Cascade(config)
