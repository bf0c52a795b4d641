"""Which controller drives which configuration."""

from .._config import Config
from .base import Controller
from .follow import Follower


def make_controller(config: Config) -> Controller:
    """The controller that ``config`` asks for."""
    return Follower(config)
