"""What the simulator, the controllers and the ROS nodes need of a system."""

from abc import ABC, abstractmethod

import numpy as np

from .._config import Config
from .._geometry.plane import Array
from .drive import Command, Drive, Twist

SLACK = 1e-9  # rounding allowed at the edge of an input set


class Robot(ABC):
    """A system ẋ = f(x, u), u ∈ U. Its state starts with the position and the angle θ."""

    state_names: tuple[str, ...]
    input_names: tuple[str, ...]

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
    """A system on wheels, which can be commanded by a body velocity."""

    @abstractmethod
    def twist(self, state: Array, u: Array, dt: float) -> Twist:
        """The body velocity (v_x, v_y, ω) that stands for holding ``u`` over a tick of ``dt``."""

    @abstractmethod
    def inputs(self, state: Array, twist: Twist, dt: float) -> Array:
        """The inverse of `twist`. What the robot cannot do, such as moving sideways, is left out."""

    def drive(self) -> Drive:
        """Its limits, as the gate and the controller need them."""
        config = self.config
        return Drive(
            (config.max_linear_vel, 0.0, config.max_angular_vel),
            (config.max_linear_accel, config.max_linear_accel, config.max_angular_accel),
            config.max_angular_vel,
            config.max_angular_accel,
            reverse=config.max_reverse_vel,
        )

    def to_command(self, state: Array, u: Array, dt: float) -> Command:
        """The inputs in the terms of `drive`."""
        return self.twist(state, u, dt)

    def from_command(self, state: Array, command: Command, dt: float) -> Array:
        """The inverse of `to_command`."""
        return self.inputs(state, command, dt)

    def idle_input(self) -> Array:
        return np.zeros(len(self.input_names))
