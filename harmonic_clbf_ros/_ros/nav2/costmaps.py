"""The costmaps and footprints that Nav2's behaviours, docking and smoother read, and their clearing."""

import array
import math
from concurrent.futures import Executor
from typing import Any

from geometry_msgs.msg import Point32, PolygonStamped
from nav2_msgs.msg import Costmap
from nav2_msgs.srv import ClearEntireCostmap

from ..._geometry.plane import NO_POINTS
from ..._mission import costmaps
from ..._mission.pilot import Pilot
from ..._mission.trust import LostError
from ..._navigation.planning import jobs
from ..plane import header
from ..topics import LATCHED
from .actions import filled

_PERIODS = {"local": 0.19, "global": 1.99}  # s, about those of Nav2's own


class CostmapTopics:
    """The topics under `local_costmap` or `global_costmap`, worked out only while somebody listens."""

    def __init__(self, node: Any, pilot: Pilot, scope: str, base_frame: str, worker: Executor | None) -> None:
        self._pilot, self._scope, self._base_frame, self._worker = pilot, scope, base_frame, worker
        self._costmaps = node.create_publisher(Costmap, f"{scope}_costmap/costmap_raw", LATCHED)
        self._footprints = node.create_publisher(
            PolygonStamped, f"{scope}_costmap/published_footprint", LATCHED
        )
        self._last = -math.inf
        self._drawn: tuple[object, object] = (None, None)
        node.create_service(
            ClearEntireCostmap, f"{scope}_costmap/clear_entirely_{scope}_costmap", self._on_clear
        )

    def update(self, now: float) -> None:
        """Publish, if it is time to."""
        if 0 <= now - self._last < _PERIODS[self._scope]:
            return
        self._last = now
        if self._footprints.get_subscription_count():
            message = PolygonStamped(header=header(now, self._base_frame))
            corners = costmaps.footprint(self._pilot.navigator.config).tolist()
            message.polygon.points = [Point32(x=x, y=y) for x, y in corners]
            self._footprints.publish(message)
        if self._costmaps.get_subscription_count():
            (self._publish_local if self._scope == "local" else self._publish_global)(now)

    def _publish_local(self, now: float) -> None:
        pilot, navigator, view = self._pilot, self._pilot.navigator, self._pilot.navigator.view
        try:
            frame, pose = pilot.localiser.pose_in_odom(now)
        except LostError:
            frame, view = pilot.localiser.frame, None
        if view is None or view.trouble or pilot.trouble:
            self._publish(costmaps.NOWHERE, now, frame)
        else:
            self._publish(
                costmaps.local_costmap(view, navigator.known_grid, pose, navigator.config), now, frame
            )

    def _publish_global(self, now: float) -> None:
        pilot, view = self._pilot, self._pilot.navigator.view
        grid, obstacles = pilot.navigator.known_grid, None if view is None else view.obstacles
        if grid is not None and (grid is not self._drawn[0] or obstacles is not self._drawn[1]):
            self._drawn = (grid, obstacles)
            known = (grid, NO_POINTS if obstacles is None else obstacles, pilot.navigator.config)
            frame = pilot.localiser.frame
            jobs.start(self._worker, lambda: self._publish(costmaps.global_costmap(*known), now, frame))

    def _publish(self, costmap: costmaps.Costmap, now: float, frame: str) -> None:
        message = Costmap(header=header(now, frame), data=array.array("B", costmap.costs.tobytes()))
        about = message.metadata
        about.layer, about.update_time, about.resolution = "master", message.header.stamp, costmap.resolution
        about.size_y, about.size_x = costmap.costs.shape
        about.origin.position.x, about.origin.position.y = costmap.origin
        self._costmaps.publish(message)

    def _on_clear(self, request: Any, response: Any) -> Any:
        self._pilot.navigator.forget_obstacles()
        return filled(response, success=True)
