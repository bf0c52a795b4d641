"""All that the laser knows, kept up to date scan by scan."""

import math

import numpy as np

from .._config import Config
from .._geometry.body import body_of, distance_from_body
from .._geometry.grid import Grid
from .._geometry.plane import Array, Pose
from .._geometry.surroundings import Surroundings, nearby
from .beams import read_scan, seen_past
from .marks import Marks, on_the_map
from .movers import Tracker
from .scan import Scan
from .shown import ShownSpace


class LaserView:
    """The newest hits, the marks, the movers, and the space shown to be free."""

    def __init__(self, config: Config) -> None:
        self.marks = Marks()
        self.tracker = Tracker()
        self._body = body_of(config)
        self._allow_unknown = config.allow_unknown
        self._shown: ShownSpace | None = None
        self._obstacles = np.empty((0, 4))
        self._pose: Pose = (math.inf, math.inf, 0.0)
        self._reach = 0.0

    def update(self, t: float, scan: Scan, pose: Pose, grid: Grid | None, reach: float) -> None:
        """Take in a scan made with the robot at ``pose``; ``reach`` is how far its controller looks."""
        beams = read_scan(scan, self._body, pose)
        hits = beams.hits if grid is None else beams.hits[~on_the_map(grid, self._allow_unknown, beams)]
        moving = self.tracker.update(t, beams, hits)
        self.marks.update(t, beams, hits[~moving])
        older = self.marks.points[self.marks.times < t]
        older = older[np.hypot(*(older - pose[:2]).T) < reach + 1.0]
        older = older[distance_from_body(self._body, pose, older) > 0]  # the robot itself is there now
        self._obstacles = as_segments(np.vstack([beams.hits, older]))

        if self._allow_unknown:  # else unknown cells are walls, and the map vouches for the rest
            if self._shown is None or reach > self._reach or math.dist(pose[:2], self._pose[:2]) > 1.0:
                self._shown, self._reach = ShownSpace(self._body, pose, reach), reach
            self._shown.update(beams, pose, grid)
        self._pose = pose

    def surroundings(self, walls: Array, x: float, y: float, reach: float) -> Surroundings:
        """The map's ``walls`` together with what the laser adds near a point."""
        segments = np.vstack([walls, nearby(self._obstacles, x, y, reach)])
        return Surroundings(segments) if self._shown is None else self._shown.with_segments(segments)

    def warm_up(self) -> None:
        """Compile the kernels."""
        beams = read_scan(Scan((0, 0, 0), 0.0, 0.1, [1.0, 1.0], 5.0), self._body, (0.0, 0.0, 0.0))
        seen_past(beams, np.zeros((2, 2)), 1.0), on_the_map(Grid([[0]], 1.0), False, beams)


def as_segments(points: Array) -> Array:
    """Points as segments of no length."""
    return np.hstack([points, points])
