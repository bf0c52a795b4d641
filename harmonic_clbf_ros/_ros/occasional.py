"""The topics that speak now and then: maps, masks, footprints, goals and poses."""

import json
from collections.abc import Callable
from functools import partial
from typing import Any

from geometry_msgs.msg import Polygon, PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import OccupancyGrid
from rclpy.node import Node
from rclpy.parameter import Parameter

from .._errors import HarmonicError
from .._geometry.goal import Goal
from .._mission.footprints import Footprints
from .._mission.mission import Mission, Waypoint
from .._mission.pilot import Pilot
from .._mission.settings import NavigatorSettings
from .._mission.zones import KEEPOUT, SPEED
from .._reasons.node import NodeReason
from . import messages
from .plane import Plane, frame_name, seconds
from .topics import EitherDurability


class Occasional:
    """A message that cannot be used is noted among the pilot's refusals. ``after`` is called after each."""

    def __init__(
        self, node: Node, pilot: Pilot, plane: Plane, settings: NavigatorSettings, after: Callable[[], object]
    ) -> None:
        self._node, self._pilot, self._plane, self._after = node, pilot, plane, after
        self._odom_topic = settings.odom_topic
        self._scenario_goal: Goal | None = None
        self._latchable: dict[str, EitherDurability] = {}
        self.subscribe(OccupancyGrid, settings.map_topic, "map", self._on_map)
        self.subscribe(PoseWithCovarianceStamped, "amcl_pose", "pose", self._on_amcl)
        on_initial_pose = self.refusing("pose", self._on_initial_pose)
        node.create_subscription(PoseWithCovarianceStamped, "initialpose", on_initial_pose, 1)
        if not pilot.flies:
            for kind in (KEEPOUT, SPEED):
                self.subscribe_mask(kind, f"{kind}_filter_mask")
            self._footprints = Footprints()
            for topic in ("local_costmap/footprint", "global_costmap/footprint"):
                self.subscribe(Polygon, topic, "footprint", partial(self._on_footprint, topic))

    def subscribe(self, kind: Any, topic: str, what: str, take: Callable[[Any], None]) -> None:
        """Hear a topic of either durability, unless it is heard already."""
        if (name := self._node.resolve_topic_name(topic)) not in self._latchable:
            self._latchable[name] = EitherDurability(self._node, kind, topic, self.refusing(what, take))

    def subscribe_goals(self, scenario_goal: Goal | None) -> None:
        """Take goals from `goal_pose`. One at the middle of ``scenario_goal`` stands for that."""
        self._scenario_goal = scenario_goal
        self.subscribe(PoseStamped, "goal_pose", "goal", self._on_goal)

    def subscribe_mask(self, kind: str, topic: str) -> str:
        """Take masks of this kind from one more topic. Returns its full name."""
        name = self._node.resolve_topic_name(topic)
        self.subscribe(OccupancyGrid, topic, f"{kind} mask", partial(self._on_mask, kind, name))
        return name

    def survey(self) -> None:
        """Look for latched messages."""
        for subscription in self._latchable.values():
            subscription.survey()

    def refusing(self, what: str, take: Callable[[Any], None]) -> Callable[[Any], None]:
        """``take`` as a subscription's callback."""

        def callback(message: Any) -> None:
            try:
                take(message)
                self._pilot.refusals.pop(what, None)
            except HarmonicError as error:
                self._pilot.refusals[what] = NodeReason.REFUSED(what=what, cause=error)
            self._after()

        return callback

    def _on_map(self, message: OccupancyGrid) -> None:
        self._pilot.set_map(messages.read_grid(message, self._plane), frame_name(message.header.frame_id))

    def _on_mask(self, kind: str, topic: str, message: OccupancyGrid) -> None:
        empty = not (len(message.data) or message.info.width or message.info.height)
        mask = None if empty else messages.read_grid(message, self._plane)
        self._pilot.zones.hear_mask(kind, mask, frame_name(message.header.frame_id), topic)

    def _on_footprint(self, topic: str, message: Polygon) -> None:
        footprint = self._footprints.hear(topic, [(point.x, point.y) for point in message.points])
        if footprint != self._pilot.navigator.config.footprint:  # as a parameter, which then tells the truth
            self._node.set_parameters([Parameter("footprint", value=json.dumps(footprint))])

    def _on_goal(self, message: PoseStamped) -> None:
        frame, goal = messages.read_waypoint(message, self._plane)
        known = self._scenario_goal  # a message can carry no region, nor leave out the heading
        if known and known.yaw is None and (goal.x, goal.y) == (known.x, known.y):
            goal = known
        self._pilot.start(Mission([Waypoint(frame, goal)]))

    def _on_amcl(self, message: PoseWithCovarianceStamped) -> None:
        pose, stamp = messages.read_pose(message.pose.pose, self._plane), seconds(message.header.stamp)
        self._pilot.localiser.hear_amcl(frame_name(message.header.frame_id), pose, stamp)

    def _on_initial_pose(self, message: PoseWithCovarianceStamped) -> None:
        pose = messages.read_pose(message.pose.pose, self._plane)
        senders = self._node.get_publishers_info_by_topic(self._node.resolve_topic_name(self._odom_topic))
        if all(one.node_name != "simulator" for one in senders):  # which moves the robot, or refuses to
            self._pilot.hear_initial_pose(frame_name(message.header.frame_id), pose)
