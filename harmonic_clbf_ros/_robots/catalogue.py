"""The systems by their names in `Config`."""

from .._config import Config
from .base import GroundRobot, Robot
from .car import Car
from .diffdrive import DiffDrive
from .omni import Omni
from .quadrotor import Quadrotor
from .roomba import Roomba

_ROBOTS: dict[str, type[Robot]] = {
    "roomba": Roomba,
    "diffdrive": DiffDrive,
    "car": Car,
    "quadrotor": Quadrotor,
    "omni": Omni,
}


def make_robot(config: Config) -> Robot:
    """The system that ``config`` describes."""
    return _ROBOTS[config.robot](config)


def make_ground_robot(config: Config) -> GroundRobot:
    """`make_robot`, for callers that have ruled out the quadrotor."""
    robot = make_robot(config)
    assert isinstance(robot, GroundRobot)
    return robot
