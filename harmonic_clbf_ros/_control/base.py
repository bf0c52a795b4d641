"""What the navigator gives a controller each tick, and what it gets back."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, NamedTuple

from .._config import Config
from .._field.field import Field
from .._geometry.goal import Goal
from .._geometry.plane import Array
from .._perception.base.motion import Motion
from .._perception.view import View
from .._reasons.why import FINE, Reason
from .._robots.drive import Command
from .manoeuvres.manoeuvre import Manoeuvre


class Situation(NamedTuple):
    """All that is known at one tick.

    ``line`` (N, 2) is the way from the robot, `Controller.horizon` long or ending at the goal: the descent
    line of ``field``, or a path that was given. Where the robot is too close to a wall for the field, its
    first stretch leads out.
    """

    state: Array
    view: View
    motion: Motion | None  # of a robot behind the gate
    goal: Goal
    field: Field | None
    line: Array
    line_ends_at_goal: bool
    speed_limit: float
    keep_to_line: bool = False  # else it may straighten the line, and give obstacles more room
    passing: bool = False  # the line is a lane past someone, who will expect it to come close
    objection: Reason = FINE  # why the gate held the robot back on the last tick
    held_by_unknown: bool = False  # it has done so near here, short of space that is not known to be free
    cost: Callable[[Array], Array] | None = None  # W at points (N, 2), if the line is its descent line
    manoeuvre: Manoeuvre | None = None  # the route's path, if the line is part of one
    in_worker: Callable[[Callable[[], Any]], Future[Any]] | None = None


class Proposal(NamedTuple):
    """What a controller would do until the next tick, and how the trip stands.

    ``u`` is a command for the gate, or the inputs themselves of a robot that goes round it.
    """

    u: Array | Command
    arrived: bool = False
    reason: Reason = FINE
    failure: str = ""  # why it cannot go on
    replan: bool = False  # it needs a route from where it is, round all that the gate knows


class Controller(ABC):
    """Drives one system."""

    def __init__(self, config: Config) -> None:
        self.config = config

    def reconfigure(self, config: Config) -> None:
        """Take up live parameters."""
        self.config = config

    @property
    def is_edging(self) -> bool:
        """Does it edge away from a wall that is within its margin."""
        return False

    @property
    def horizon(self) -> float:
        """How much of the line it looks at, in metres."""
        return 1.0

    def hints(self) -> list[Reason]:
        """What it has learnt of the base that the user should know."""
        return []

    @abstractmethod
    def drive(self, situation: Situation) -> Proposal:
        """Go towards the goal."""

    def restart(self) -> None:  # noqa: B027
        """Forget the trip: there is another goal."""


class DirectController(Controller):
    """One whose inputs go round the gate: the quadrotor's, and the paper's own laws."""

    @abstractmethod
    def stop(self, state: Array) -> Array:
        """Stop now, or hover."""
