"""Sensors that tell only that something is there: sonars, infrared and cliff sensors, and bumpers.

They add obstacles to the view, and never vouch for free space. A sonar does not tell where in its cone the
thing is, so the whole arc counts, unless the map or another sensor has something there to explain the echo.
"""

import math
from typing import NamedTuple

import numpy as np

from .._geometry.body import Body, distance_from_body
from .._geometry.neighbours import near
from .._geometry.plane import NO_POINTS, ORIGIN, Array, Pose, compose, invert, transform
from .._geometry.surroundings import distances
from .._perception.view import View

_SPACING = 0.025  # m between the points of an arc
_SLACK = 0.05  # m by which a range may be off
_FARTHEST = 2.5  # m, beyond which a cone is too wide to say anything of the way
_OUTSIDE = 0.02  # m from the outline, where a thing is put that seems to be nearer
_BESIDE = 0.4  # m from the body, within which nothing fades, since it may not be sensed again
_REVISION = 0.5  # s between the changes that the planner is told of
_MOST = 2000


class Echo(NamedTuple):
    """A cone from ``pose``, in the base frame: empty up to ``clear``, with a thing at ``distance``, or inf.

    What is ``certain``, such as a drop or a touch, is not explained away by a wall nearby.
    """

    sensor: str
    pose: Pose
    half_angle: float
    clear: float
    distance: float
    certain: bool = False


class Echoes:
    """Only the sensor that has marked a place can clear it: another may look over or under the thing."""

    def __init__(self) -> None:
        self._marks = np.empty((0, 4))  # x, y, when it was last sensed, and the sensor's number
        self._numbers: dict[str, int] = {}
        self._waiting: list[Echo] = []
        self._published, self._revised = NO_POINTS, -math.inf
        self._merged = NO_POINTS, NO_POINTS, NO_POINTS  # the others, its own, and both

    def hear(self, echo: Echo) -> None:
        """Keep an echo for the next view."""
        self._waiting = [*self._waiting[-200:], echo]

    def forget(self) -> None:
        """At the next view, drop all that is not beside the body."""
        self._marks[:, 2] = -math.inf

    def laid_over(self, view: View, body: Body, lifetime: float) -> View:
        """The view with the marks among its hits and its obstacles."""
        if not (self._waiting or len(self._marks) or len(self._published)):
            return view
        if view.shift != ORIGIN:
            self._marks[:, :2] = transform(view.shift, self._marks[:, :2].copy())
        while self._waiting:
            self._take(self._waiting.pop(0), view, body)
        gaps = distance_from_body(body, view.pose, self._marks[:, :2].copy())
        self._marks = self._marks[(gaps > 0) & ((gaps < _BESIDE) | (view.t - self._marks[:, 2] < lifetime))]
        points = self._marks[:, :2].copy()
        if view.t - self._revised >= _REVISION and not _same(points, self._published):
            self._published, self._revised = points, view.t
        hits = np.vstack([view.hits, np.column_stack([points, np.zeros(len(points))])])
        return view._replace(hits=hits, obstacles=self.with_obstacles(view.obstacles))

    def with_obstacles(self, others: Array) -> Array:
        """``others`` and the marks; the same object until either changes."""
        if not len(self._published):
            return others
        if self._merged[0] is not others or self._merged[1] is not self._published:
            self._merged = others, self._published, np.vstack([others, self._published])
        return self._merged[2]

    def _take(self, echo: Echo, view: View, body: Body) -> None:
        origin, number = (
            compose(view.pose, echo.pose),
            self._numbers.setdefault(echo.sensor, len(self._numbers)),
        )
        x, y = transform(invert(origin), self._marks[:, :2].copy()).T
        passed = (np.hypot(x, y) < echo.clear - _SLACK) & (np.abs(np.arctan2(y, x)) <= echo.half_angle + 0.01)
        self._marks = self._marks[~(passed & (self._marks[:, 3] == number))]
        if echo.distance > _FARTHEST:
            return
        count = 2 * math.ceil(echo.half_angle * echo.distance / _SPACING) + 1
        angles = np.linspace(-echo.half_angle, echo.half_angle, count) if count > 1 else np.zeros(1)
        rays = np.column_stack([np.cos(angles), np.sin(angles)])
        arc = transform(origin, echo.distance * rays)
        if not echo.certain and _is_explained(arc, view):
            return
        outwards = arc - view.pose[:2]
        outwards /= np.hypot(*outwards.T)[:, None] + 1e-9
        for _ in range(math.ceil(body.outer / _OUTSIDE) + 2):
            if not (inside := distance_from_body(body, view.pose, arc) < _OUTSIDE).any():
                break
            arc[inside] += _OUTSIDE * outwards[inside]
        own = self._marks[:, 3] == number
        if (
            echo.certain
        ):  # a drop begins where it was first sensed, so its mark must not creep on with the robot
            arc = arc[~near(self._marks[own, :2].copy(), arc, _SPACING / 2)]
        repeated = near(arc, self._marks[:, :2].copy(), _SPACING) & own & (not echo.certain)
        fresh = np.column_stack([arc, np.full((len(arc), 2), (view.t, number))])
        self._marks = np.vstack([fresh, self._marks[~repeated][:_MOST]])


def _is_explained(arc: Array, view: View) -> bool:
    sensed = np.vstack([view.hits[:, :2], view.moving_hits])
    return bool(
        near(sensed, arc, _SLACK).any() or (len(view.walls) and distances(view.walls, arc).min() < _SLACK)
    )


def _same(some: Array, others: Array) -> bool:
    return bool(near(some, others, 2 * _SPACING).all() and near(others, some, 2 * _SPACING).all())
