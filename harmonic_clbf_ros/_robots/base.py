"""What the simulator, the controllers and the ROS nodes need of a system."""

from abc import ABC, abstractmethod

import numpy as np

from .._config import Config
from .._geometry.plane import Array

SLACK = 1e-9  # rounding allowed at the edge of an input set


class Robot(ABC):
    """A system ẋ = f(x, u), u ∈ U. Its state starts with the position and the angle θ."""

    state_names: tuple[str, ...]
    input_names: tuple[str, str]

    def __init__(self, config: Config) -> None:
        self.config = config

    @abstractmethod
    def advance(self, state: Array, u: Array, dt: float) -> Array:
        """The state after holding ``u`` for ``dt``."""

    @abstractmethod
    def admissible(self, u: Array) -> bool:
        """Is ``u`` in the input set."""

    @abstractmethod
    def idle_input(self) -> Array:
        """What to send when even the state is unknown: a stop, or the thrust that carries the weight."""


class GroundRobot(Robot):
    """A system that rolls along its heading, and so can be commanded by a body velocity."""

    @abstractmethod
    def to_twist(self, state: Array, u: Array, dt: float) -> tuple[float, float]:
        """The body velocity (v, ω) that stands for holding ``u`` over a tick of ``dt``."""

    @abstractmethod
    def from_twist(self, state: Array, v: float, omega: float, dt: float) -> Array:
        """The inverse of `to_twist`."""

    def idle_input(self) -> Array:
        return np.zeros(2)
