"""Leaving a keep-out zone by the shortest way."""

import math

import numpy as np

from ..._config import Config
from ..._errors import UnreachableError
from ..._field.map_solver import MapSolver
from ..._geometry.body import Body, body_of
from ..._geometry.clearance import inflate
from ..._geometry.goal import Goal
from ..._geometry.grid import FORBIDDEN, Grid, place_in_cells, to_map
from ..._geometry.neighbours import near
from ..._geometry.plane import NO_POINTS, Array, Pose
from ..._geometry.surroundings import distance
from ..._reasons.failures import Cause
from .keepout import Keepout

_REACHES = (3.0, 6.0, 12.0)  # m round the robot in which a way is looked for, the nearest first
_SCREENING = 0.1  # m: so short that h tells the length of a way, whatever its width
_BEYOND = 0.15  # m between the body and the zones at the way's end
_ASTRAY = 0.5  # m from the way, at which another is found
_PAUSE = 1.0  # s between attempts to get round obstacles


class WayOut:
    """For one stay in a zone, which began at (x, y). The ``others`` still hold."""

    def __init__(self, keepout: Keepout, body: Body, x: float, y: float) -> None:
        self._keepout, self.others = _parted(keepout, body, x, y)
        self._line, self._found_at = NO_POINTS, -math.inf

    def still_holds(self, body: Body, pose: Pose) -> bool:
        """Is any of the body in the zone. Once none is, the zone is a wall again."""
        return self._keepout.covers(pose[0], pose[1]) or self._keepout.touches(body, pose)

    def is_done(self, config: Config, x: float, y: float) -> bool:
        """Is the whole body outside, however it turns."""
        outer, keepout = body_of(config).outer, self._keepout
        return not keepout.covers(x, y) and distance(keepout.edges(x, y, outer + 0.1), x, y) > outer

    def line(self, t: float, grid: Grid, obstacles: Array, config: Config, x: float, y: float) -> Array:
        """What is left of the way, from the robot on. Raises if there is none."""
        line, gaps = self._line, np.hypot(*(self._line - (x, y)).T)
        due = t >= self._found_at + _PAUSE and near(obstacles, line, 0.8 * body_of(config).half_width).any()
        if due or gaps.min(initial=math.inf) > _ASTRAY:
            line, self._found_at = _way_out(self._keepout, self.others, grid, obstacles, config, x, y), t
        else:
            line = line[gaps.argmin() :]
        self._line = line
        return np.vstack([(x, y), line[min(1, len(line) - 1) :]])


def way_out(keepout: Keepout, grid: Grid, obstacles: Array, config: Config, x: float, y: float) -> Array:
    """The line (N, 2) from a point in a zone to the nearest place where the body is clear of them all.

    It goes round the ``obstacles`` if it can; if not, they may yet move.
    """
    return _way_out(*_parted(keepout, body_of(config), x, y), grid, obstacles, config, x, y)


def _parted(keepout: Keepout, body: Body, x: float, y: float) -> tuple[Keepout, Keepout]:
    """Of the zones that a way out could come near: those that the body stands in, and the others."""
    from scipy import ndimage  # seldom needed, and costly to import

    mask = _window(keepout.mask, x, y, 2 * _REACHES[-1])
    zones = ndimage.label(mask.cells == FORBIDDEN)[0]
    rows, columns = np.nonzero(zones)
    (column, row), size = place_in_cells(mask, x, y), mask.resolution
    gaps = size * np.hypot(
        *((np.abs(cell + 0.5 - at) - 0.5).clip(0) for cell, at in ((columns, column), (rows, row)))
    )
    own = np.isin(zones, zones[rows, columns][gaps <= body.outer])
    stood_in, others = (
        Keepout(Grid(FORBIDDEN * one, size, mask.origin)) for one in (own, (zones > 0) & ~own)
    )
    return stood_in, others


def _way_out(
    keepout: Keepout, others: Keepout, grid: Grid, obstacles: Array, config: Config, x: float, y: float
) -> Array:
    check_may_leave(config, x, y)
    for points in [obstacles, NO_POINTS] if len(obstacles) else [NO_POINTS]:
        for reach in _REACHES:
            line = _shortest(keepout, others.painted(_window(grid, x, y, reach))[0], points, config, x, y)
            if line is not None:
                return line
    raise _stuck(x, y, f"has no way out within {_REACHES[-1]:g} m")


def check_may_leave(config: Config, x: float, y: float) -> None:
    """For a robot in a zone."""
    if not config.leave_keepout:
        raise _stuck(x, y, "leave_keepout is false")


def _stuck(x: float, y: float, why: str) -> UnreachableError:
    message = f"the robot at ({x:.2f}, {y:.2f}) is in a keep-out zone, and {why}"
    return UnreachableError(message, Cause.START_OCCUPIED)


def _window(grid: Grid, x: float, y: float, reach: float) -> Grid:
    middle, last = np.array(place_in_cells(grid, x, y)), np.array(grid.cells.shape[::-1]) - 1
    low, high = (np.clip(middle + side * reach / grid.resolution, 0, last).astype(int) for side in (-1, 1))
    cells = grid.cells[low[1] : high[1] + 1, low[0] : high[0] + 1]
    return Grid(cells, grid.resolution, (*to_map(grid, low.astype(float)).tolist(), grid.origin[2]))


def _shortest(
    keepout: Keepout, grid: Grid, points: Array, config: Config, x: float, y: float
) -> Array | None:
    """With the robot as the goal of a screened field, the nearest place outside is where h is highest."""
    body, size = body_of(config), grid.resolution
    zones = keepout.on_cells_of(grid) == FORBIDDEN
    # The margin keeps the grid's own border, which `inflate` counts as a wall, out of it.
    margin = math.ceil((body.outer + _BEYOND) / size) + 1
    close = inflate(np.pad(zones, margin), (body.outer + _BEYOND) / size)[margin:-margin, margin:-margin]
    places = to_map(grid, np.argwhere(inflate(close, 0.5) & ~close)[:, ::-1].astype(float) + 0.5)
    if not len(places):
        return None
    equation = Config(
        field="screened",
        screening_length=_SCREENING,
        allow_unknown=config.allow_unknown,
        assembler=config.assembler,
    )
    radius = max(body.half_width, body.inner)
    solver = MapSolver(equation, radius)
    solver.update(grid, points, radius)
    try:
        field = solver.solve(Goal(x, y), radius + 2 * size)
    except UnreachableError:
        return None
    levels = field.log_h(places)
    return field.path(places[levels.argmax()])[::-1].copy() if levels.max() > -math.inf else None
