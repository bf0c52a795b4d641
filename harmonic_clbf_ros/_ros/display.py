"""`plan` and the topics `clbf/*`, each worked out only while somebody listens to it."""

import math
import time
from collections.abc import Callable
from concurrent.futures import Executor, Future
from typing import Any, NamedTuple

from nav_msgs.msg import OccupancyGrid, Path
from rclpy.node import Node
from rclpy.publisher import Publisher
from std_msgs.msg import Header
from visualization_msgs.msg import MarkerArray

from .._errors import UnreachableError
from .._field.contours import contour_lines, value_grid
from .._field.field import Field, grid_of, target_of
from .._geometry.plane import NO_POINTS, Array, Pose, headed
from .._mission.mission import explain
from .._mission.pilot import Pilot
from .._plots.scene import CONTOUR_COUNT
from .markers import belief_message, contours_message, line_width, thinned
from .messages import grid_message, path_message
from .plane import Plane, header
from .topics import LATCHED

_MOST_POINTS = 20_000  # of all contours: 1 MB, for a robot's radio link
_PAUSE = 0.4  # s between pictures of a field that follows the laser
_BELIEF_PERIOD = 0.195  # s: five a second, whatever the rounding of the ticks' times


class _View(NamedTuple):
    field: Field
    path: Array | None
    pose: Pose | None
    leg: int
    header: Header


class Display:
    """Draws in ``worker``, so that no tick waits for it; with none, in step with simulated time."""

    def __init__(
        self, node: Node, pilot: Pilot, plane: Plane, worker: Executor | None, draws_plan: bool = True
    ) -> None:
        self._pilot, self._plane, self._worker, self._log = pilot, plane, worker, node.get_logger()
        self._makers: dict[Publisher, Callable[[_View], Any]] = {
            node.create_publisher(MarkerArray, "clbf/contours", LATCHED): self._contours,
            node.create_publisher(OccupancyGrid, "clbf/value", LATCHED): self._value,
        }
        if draws_plan:  # else that topic is the planner server's
            self._makers[node.create_publisher(Path, "plan", LATCHED)] = self._plan
        self._belief, self._believed = node.create_publisher(MarkerArray, "clbf/belief", 1), -math.inf
        self._view: _View | None = None
        self._shown: dict[Publisher, tuple[_View, int]] = {}
        self._job: Future[None] | None = None
        self._last, self._rested = -math.inf, 0.0

    def update(self, now: float) -> None:
        """Publish what has changed, and repeat it for a new subscriber, who may be a volatile one."""
        if not 0 <= now - self._believed < _BELIEF_PERIOD:
            self._believed = now
            if self._belief.get_subscription_count():
                self._belief.publish(self._beliefs(now))
        pilot, view, field = self._pilot, self._view, self._pilot.navigator.field
        if field is not None and (
            view is None
            or view.field is not field
            or view.path is not pilot.navigator.path
            or view.leg != pilot.legs
            or (pilot.pose and not view.pose)
        ):
            view = self._view = _View(
                field, pilot.navigator.path, pilot.pose, pilot.legs, header(now, pilot.localiser.frame)
            )
        if view is None or 0 <= now - self._last < _PAUSE:
            return
        if self._job is not None and not (self._job.done() and time.monotonic() > self._rested):
            return
        due = []
        for publisher in self._makers:
            listeners = publisher.get_subscription_count()
            shown, before = self._shown.get(publisher, (None, 0))
            if listeners > (before if shown is view else 0):
                due.append(publisher)
            self._shown[publisher] = (view, listeners)
        if due:
            self._last = now
            if self._worker is None:
                self._draw(view, due)
            else:
                self._job = self._worker.submit(self._draw, view, due)

    def _beliefs(self, now: float) -> bytes:
        pilot, navigator = self._pilot, self._pilot.navigator
        field, view = navigator.field, navigator.view
        goal, grid = (target_of(field), grid_of(field)) if field else (None, view.grid if view else None)
        if (mission := pilot.mission) and mission.path is not None and pilot.aimed:
            goal = mission.goal.x, mission.goal.y  # a field, if there is one, only leads back to the path
        stamp = header(now, pilot.localiser.frame)
        return belief_message(navigator.config, pilot.pose, view, goal, grid, stamp, self._plane)

    def _draw(self, view: _View, publishers: list[Publisher]) -> None:
        began = time.monotonic()
        for publisher in publishers:
            try:
                if (message := self._makers[publisher](view)) is not None:
                    publisher.publish(message)
            except Exception as error:  # a picture is no reason to stop the robot
                self._log.error(f"cannot draw {publisher.topic_name}: {explain(error)}")
        self._rested = time.monotonic() + 4 * (time.monotonic() - began)  # at most a fifth of a core

    def _plan(self, view: _View) -> Path | None:
        if view.path is not None:
            return path_message(view.path, view.header, self._plane)
        if view.pose is None:
            return None
        try:
            points = view.field.path(view.pose[:2])
        except UnreachableError:
            points = NO_POINTS
        return path_message(headed(points), view.header, self._plane)

    def _contours(self, view: _View) -> bytes:
        contours, width = contour_lines(view.field, CONTOUR_COUNT), line_width(grid_of(view.field))
        if self._worker is not None:
            contours = thinned(contours, _MOST_POINTS)
        return contours_message(contours, CONTOUR_COUNT, width, view.header, self._plane)

    def _value(self, view: _View) -> OccupancyGrid:
        return grid_message(value_grid(view.field), view.header, self._plane)
