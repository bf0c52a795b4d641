"""The ways of driving: which controller, which kind of trip, and what stands before the inputs."""

from typing import NamedTuple

from .._config import Config
from .._control.base import Controller
from .._control.driver import Driver
from .._control.paper_law import GroundLaw, QuadrotorLaw
from .._control.quadrotor import Cascade
from .._robots.base import GroundRobot
from .._robots.catalogue import make_robot
from .actuation import Actuation, Direct
from .gated import Gated
from .trip import Trip
from .trips import FlightTrip, GroundTrip, PaperTrip


class Variant(NamedTuple):
    """The parts of one navigator that differ from one kind of robot or controller to the next."""

    controller: Controller
    actuation: Actuation
    trip: type[Trip]
    aligns: bool  # does it drive by the pose that the scans correct, or by the given one
    doubts_pose: bool  # does a pose in a wall stop it


def variant_of(config: Config) -> Variant:
    """The one place where the choice is made."""
    robot = make_robot(config)
    if config.controller == "paper":
        law = GroundLaw(config) if isinstance(robot, GroundRobot) else QuadrotorLaw(config)
        return Variant(law, Direct(law), PaperTrip, aligns=False, doubts_pose=False)
    if isinstance(robot, GroundRobot):
        driver = Driver(config, robot.drive())
        return Variant(driver, Gated(config, driver), GroundTrip, aligns=True, doubts_pose=True)
    cascade = Cascade(config)
    return Variant(cascade, Direct(cascade), FlightTrip, aligns=False, doubts_pose=True)
