"""What the gate is given, and what it gives back."""

from typing import NamedTuple

from .._geometry.body import Body
from .._geometry.plane import Array, Pose
from .._perception.view import Seen
from .._robots.drive import Command


class Plan(NamedTuple):
    """Send ``command``, hold it for ``held`` seconds beyond the tick, and then brake along its arc."""

    command: Command
    held: float = 0.0


class Around(NamedTuple):
    """The body at its pose, and what is round it. All but ``hits``, which are points, is as in a view."""

    body: Body
    margin: float
    pose: Pose
    walls: Array
    hits: Array
    tracks: Array
    seen: Seen
