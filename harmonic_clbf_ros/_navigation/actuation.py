"""What stands between a wish and the robot's inputs."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from .._config import Config
from .._control.base import DirectController
from .._errors import InputError
from .._geometry.plane import Array
from .._perception.base.motion import Motion
from .._perception.view import Steady, View
from .._reasons.why import FINE, Reason
from .._robots.catalogue import make_robot
from .._robots.drive import REST, Command, Twist


class Movement(NamedTuple):
    """What perception and the zones need to know of the base at one tick."""

    lag: float
    reach: float = 0.0  # m from the robot's centre, within which a stop ends
    at_rest: bool = False
    caution: float = 1.0  # the share of the top speed to keep to


class Actuation(ABC):
    """Once a tick call `expect` and `measure`, and then one of the methods that return inputs."""

    movement: Movement
    motion: Motion | None = None  # of a robot behind the gate
    objection: Reason = FINE  # why the wish was held back on this tick

    @property
    def alarm(self) -> Reason:
        """Why this tick's inputs may not be safe. That is said before any other reason."""
        return FINE

    @property
    def warning(self) -> Reason:
        """Where the base is not as configured."""
        return FINE

    @property
    def is_stopping(self) -> bool:
        """Is there more of a stop to play out."""
        return False

    def hints(self) -> list[Reason]:
        """What the base has shown itself to be like, of which the user should know."""
        return []

    def for_routes(self, config: Config) -> Config:
        """The parameters to plan with, whose body needs as much room as this will ask for."""
        return config

    def explain_lack_of_room(self) -> str:
        """The end of a sentence that says that no way is wide enough."""
        return ""

    def reconfigure(self, config: Config) -> None:  # noqa: B027
        """Take up live parameters."""

    def expect(self, t: float) -> tuple[Twist, tuple[float, float]]:
        """The twist since the last tick, by the commands; and by how many m/s and rad/s that may be wrong."""
        return REST, (0.0, 0.0)

    def foresee(self) -> tuple[Twist, tuple[float, float]]:
        """The same since this tick."""
        return REST, (0.0, 0.0)

    def measure(self, steady: Steady | None, state: Array | None, reported: Twist) -> Movement:
        """``steady`` and ``state`` are None while the pose is lost."""
        return self.movement

    def see(self, view: View) -> None:  # noqa: B027
        """After `measure`, where there is a state."""

    def remark(self, warning: Reason) -> Reason:
        """What there is to say of this tick's inputs."""
        return FINE

    @abstractmethod
    def send(self, wish: Array | Command | None, view: View, state: Array) -> Array:
        """The inputs for a controller's wish. With none, it comes to rest."""

    @abstractmethod
    def stop(self, view: View | None, state: Array | None) -> Array:
        """The inputs that stop the robot soonest."""

    @abstractmethod
    def play_out(self) -> Array:
        """The next inputs of a stop that needs no look at the world, and cannot fail."""

    def check_may_guard(self) -> None:
        """Refuse, unless `guard` can work."""
        raise InputError("guard needs the controller safe, since paper has no gate")

    def guard(self, u: Array, view: View, limit: float, steers: bool, at_dock: View | None) -> Array:
        """The safe inputs nearest to someone else's, at a speed within ``limit``.

        Only if it ``steers`` are they led round obstacles. A crawl need only be safe in the view ``at_dock``.
        """
        raise NotImplementedError

    def overrule(self, twist: Twist) -> None:  # noqa: B027
        """The base was sent this in place of the last inputs."""


class Direct(Actuation):
    """Nothing: the controller's wishes are the inputs."""

    def __init__(self, controller: DirectController) -> None:
        self._controller, self.movement = controller, Movement(controller.config.command_delay)

    def send(self, wish: Array | Command | None, view: View, state: Array) -> Array:
        return self._controller.stop(state) if wish is None else np.asarray(wish)

    def stop(self, view: View | None, state: Array | None) -> Array:
        return self.play_out() if state is None else self._controller.stop(state)

    def play_out(self) -> Array:
        return make_robot(self._controller.config).idle_input()
