"""What the navigator gives a controller each tick, and what it gets back."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from .._config import Config
from .._field.field import Field
from .._geometry.goal import Goal
from .._geometry.plane import Array
from .._geometry.surroundings import Surroundings


@dataclass(frozen=True)
class Situation:
    """All that is known at one tick.

    ``line`` (N, 2) is the descent line from the robot, `Controller.horizon` long or ending at the goal. It
    bends round what the laser has seen, which ``field`` may not yet know. Where the robot is too close to a
    wall for the field, its first stretch leads out. ``surroundings`` reach as far as the line and the body.
    """

    t: float
    state: Array
    goal: Goal
    field: Field
    line: Array
    line_ends_at_goal: bool
    surroundings: Surroundings
    speed_limit: float  # `max_linear_vel`, or less to give way to something that moves


@dataclass(frozen=True)
class Decision:
    """The inputs until the next tick, and how the trip stands."""

    u: Array
    arrived: bool = False
    blocked: bool = False  # something is in the way, and it waits
    manoeuvring: bool = False  # carrying out a finite plan, which need not lower V at once
    failure: str = ""  # why it will never arrive


class Controller(ABC):
    """Drives one system. The navigator calls one of `drive`, `brake` and `stop` on every tick."""

    def __init__(self, config: Config) -> None:
        self.config = config  # replaced when a live parameter changes

    @property
    def horizon(self) -> float:
        """How much of the descent line it looks at, in metres."""
        return 1.0

    @abstractmethod
    def warm_up(self) -> None:
        """Compile every kernel that a tick can call. Runs on a spare instance, perhaps in the worker."""

    @abstractmethod
    def drive(self, situation: Situation) -> Decision:
        """Go towards the goal."""

    def brake(self, t: float, state: Array) -> Array:
        """Come to rest inside the limits, and stay: it waits for a field or for the way to clear."""
        return self.stop(t, state)

    @abstractmethod
    def stop(self, t: float, state: Array) -> Array:
        """Stop now, or hover: idle, arrived, failed, cancelled, or the state can no longer be trusted."""

    def restart(self) -> None:  # noqa: B027
        """Forget the trip, but not the robot's motion: there is a new goal."""
