"""What a picture shows, as plain data: it may have come from a field at hand, or in messages."""

from collections.abc import Sequence
from dataclasses import dataclass

from .._config import Config
from .._geometry.goal import Goal
from .._geometry.grid import Grid
from .._geometry.plane import Array
from .._geometry.regions import Region

Contours = Sequence[tuple[float, Sequence[Array]]]
CONTOUR_COUNT = 50


@dataclass(frozen=True, eq=False)
class Scene:
    """One moment, in the map's frame.

    ``contours`` are levels, from 0 at the goal to 1, each with its lines (K, 2). ``trajectory`` has rows that
    start x, y or x, y, θ; with a heading, the robot is drawn at the last. ``hits`` are where the
    laser's beams end, and ``obstacles`` are the true ones that the map does not show.
    ``values`` are the levels as cells, 0 to 100 or -1, which tint the floor. The robot believes that
    still things are at the points ``sensed``, and in ``tracks`` with rows of x, y, v_x, v_y and radius.
    The gate would have stepped in at the points ``held``. The body is outlined at the poses ``reversals``.
    """

    grid: Grid
    config: Config
    goal: Goal | None = None
    contours: Contours = ()
    trajectory: Array | None = None
    hits: Array | None = None
    obstacles: Sequence[Region] = ()
    title: str = ""
    values: Grid | None = None
    sensed: Array | None = None
    tracks: Array | None = None
    keepout: Grid | None = None
    speed_mask: Grid | None = None
    held: Array | None = None
    reversals: Array | None = None
