"""Which of Nav2's interfaces the node offers, by its `nav2_role`."""

from concurrent.futures import Executor
from contextlib import suppress
from typing import Any

from lifecycle_msgs.srv import GetState
from nav2_msgs.msg import CostmapFilterInfo, SpeedLimit
from rclpy.exceptions import NameValidationException

from ..._errors import InputError
from ..._mission.pilot import Pilot
from ..._mission.settings import NavigatorSettings
from ..._mission.zones import KEEPOUT, SPEED, kind_of_filter
from ..._reasons.node import NodeReason
from ..occasional import Occasional
from ..plane import Plane
from .costmaps import CostmapTopics
from .missions import FOLLOWING, NAVIGATING, MissionActions
from .planner import PlannerActions

_USUAL_INFO = (f"{KEEPOUT}_costmap_filter_info", f"{SPEED}_costmap_filter_info", "costmap_filter_info")


class Servers:
    """Standing alone it also answers for bt_navigator; beneath that node it must not."""

    def __init__(
        self,
        node: Any,
        pilot: Pilot,
        settings: NavigatorSettings,
        plane: Plane,
        topics: Occasional,
        worker: Executor | None,
    ) -> None:
        self._node, self._pilot, self._topics = node, pilot, topics
        alone, on_ground = settings.nav2_role == "none", not pilot.flies
        actions = (NAVIGATING if alone else {}) | (
            FOLLOWING if settings.controls or (alone and on_ground) else {}
        )
        self._missions = MissionActions(node, pilot, plane, actions)
        if alone or settings.plans:
            PlannerActions(node, pilot, settings, plane, worker)
        if alone:  # BasicNavigator.waitUntilNav2Active asks this
            node.create_service(GetState, "bt_navigator/get_state", self._on_get_state)
        scopes = [
            scope for scope, wanted in (("local", settings.controls), ("global", settings.plans)) if wanted
        ]
        self._costmaps = [
            CostmapTopics(node, pilot, scope, settings.robot_base_frame, worker) for scope in scopes
        ]
        if on_ground:
            for topic in (*settings.filter_info_topics, *_USUAL_INFO):
                what = f"filter info on {topic!r}"
                topics.subscribe(CostmapFilterInfo, topic, what, self._on_filter_info)
                if topic in settings.filter_info_topics:  # the first good message takes this back
                    pilot.refusals[what] = NodeReason.NO_FILTER_INFO(topic=topic)
            topics.subscribe(SpeedLimit, settings.speed_limit_topic, "speed limit", self._on_speed_limit)
        self._bond = None
        with suppress(ImportError):
            from .bond import Bond

            self._bond = Bond(node)

    def update(self, now: float) -> None:
        """Call this ten times a second."""
        if self._bond is not None:
            self._bond.tell(self._pilot.active, now)
        self._missions.give_feedback(now)
        for costmap in self._costmaps:
            costmap.update(now)

    def deactivate(self, now: float) -> None:
        """During the lifecycle transition."""
        if self._bond is not None:
            self._bond.end(now)

    def close(self) -> None:
        """Before the node is destroyed."""
        if self._bond is not None:
            self._bond.close()

    def _on_get_state(self, request: Any, response: Any) -> Any:
        response.current_state.id, response.current_state.label = self._node.lifecycle_state
        return response

    def _on_filter_info(self, info: CostmapFilterInfo) -> None:
        if (kind := kind_of_filter(info.type)) is None:
            return
        topic = info.filter_mask_topic or f"{kind}_filter_mask"
        try:
            topic = self._topics.subscribe_mask(kind, topic)
        except (NameValidationException, RuntimeError):
            raise InputError(f"its filter_mask_topic {topic!r} is not a topic's name") from None
        self._pilot.zones.hear_info(kind, info.type, topic, info.base, info.multiplier)

    def _on_speed_limit(self, message: SpeedLimit) -> None:
        self._pilot.zones.hear_speed_limit(message.speed_limit, message.percentage)
