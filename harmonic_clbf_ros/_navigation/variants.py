"""The ways of driving: which controller, which kind of trip, and what stands before the inputs."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._config import Config
from .._control.base import Controller
from .._control.driver import Driver
from .._control.leader import Leader
from .._control.paper_law import GroundLaw, QuadrotorLaw
from .._errors import InputError
from .._geometry.plane import Array
from .._robots.base import GroundRobot
from .._robots.catalogue import make_robot
from .._system.governor import Governor
from .._system.planar_quadrotor import planar_quadrotor
from .._system.system import System
from .actuation import Actuation, Direct
from .gated import Gated
from .governed import Governed
from .trip import Trip
from .trips import GovernedTrip, GroundTrip, PaperTrip


class Layout(NamedTuple):
    """A robot's states and inputs."""

    name: str
    state_names: tuple[str, ...]
    input_names: tuple[str, ...]
    idle_input: Array
    pose: tuple[int, ...] = (0, 1, 2)  # which states are x, y and, if it has one, the heading

    def pose_of(self, state: Array) -> Array:
        """(x, y, θ)."""
        return np.array([*(state[i] for i in self.pose), 0.0][:3])

    def read_state(self, given: Any) -> Array | None:
        """None if there is none, or it is not finite."""
        return None if given is None else self._read(given, self.state_names, "state")

    def read_inputs(self, given: Any) -> Array | None:
        """None if they are not finite."""
        return self._read(given, self.input_names, "inputs")

    def _read(self, given: Any, names: tuple[str, ...], what: str) -> Array | None:
        try:
            values = np.array(given, dtype=float)
        except (TypeError, ValueError):
            values = np.empty(0)
        if values.shape != (len(names),):
            raise InputError(f"the {what} of a {self.name} must be ({', '.join(names)}), not {given!r}")
        return values if math.hypot(*values.tolist()) < 1e9 else None


def layout_of(config: Config, system: System | None) -> Layout:
    """That of the system if there is one, else of the robot that ``config`` names."""
    if system is None:
        robot = make_robot(config)
        return Layout(config.robot, robot.state_names, robot.input_names, robot.idle_input())
    states = tuple(f"x[{i}]" for i in range(len(system.state_scale)))
    inputs = tuple(f"u[{j}]" for j in range(len(system.rest_input)))
    return Layout("System", states, inputs, system.rest_input, system.position)


def is_governed(config: Config, system: System | None) -> bool:
    """Does the governor stand before its inputs."""
    return system is not None or (config.robot == "quadrotor" and config.controller == "safe")


class Variant(NamedTuple):
    """The parts of one navigator that differ from one kind of robot or controller to the next."""

    controller: Controller
    actuation: Actuation
    trip: type[Trip]
    aligns: bool  # does it drive by the pose that the scans correct, or by the given one
    doubts_pose: bool  # does a pose in a wall stop it


def variant_of(config: Config, system: System | None = None) -> Variant:
    """The one place where the choice is made."""
    if system is not None:
        if config.controller == "paper":
            raise InputError("a System needs the controller safe: the paper has laws only for its own robots")
        leader = Leader(config, Governor(system, config), limits_speed=False)
        return Variant(leader, Governed(config, leader), GovernedTrip, aligns=False, doubts_pose=True)
    robot = make_robot(config)
    if config.controller == "paper":
        law = GroundLaw(config) if isinstance(robot, GroundRobot) else QuadrotorLaw(config)
        return Variant(law, Direct(law), PaperTrip, aligns=False, doubts_pose=False)
    if isinstance(robot, GroundRobot):
        driver = Driver(config, robot.drive())
        return Variant(driver, Gated(config, driver), GroundTrip, aligns=True, doubts_pose=True)
    quadrotor = planar_quadrotor(1 / config.controller_frequency, float(config.command_delay))
    leader = Leader(config, Governor(quadrotor, config, exact_delay=False), limits_speed=True)
    governed = Governed(config, leader, robot.idle_input())
    return Variant(leader, governed, GovernedTrip, aligns=False, doubts_pose=True)
