"""Which controller drives which configuration."""

from .._config import Config
from .base import Controller
from .car import CarDriver
from .follow import Follower


def make_controller(config: Config) -> Controller:
    """The controller that ``config`` asks for."""
    if config.robot == "car":
        return CarDriver(config)
    return Follower(config)
