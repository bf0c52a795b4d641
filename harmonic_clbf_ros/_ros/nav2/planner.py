"""The actions and the service of Nav2's planner server."""

import time
from concurrent.futures import Executor
from typing import Any

from nav2_msgs.action import ComputePathThroughPoses, ComputePathToPose
from nav2_msgs.srv import IsPathValid
from nav_msgs.msg import Path
from rclpy.action.server import ServerGoalHandle

from ..._errors import InputError
from ..._mission import planner_server
from ..._mission.error_codes import error_code
from ..._mission.mission import explain
from ..._mission.pilot import Pilot
from ..._mission.settings import NavigatorSettings
from ..._navigation.planning import jobs
from ..messages import path_message, read_path, read_waypoint
from ..plane import Plane, header
from ..topics import LATCHED
from .actions import close, duration, filled, outcome, poses_in, serve

_SPACING = 0.05  # m between a path's poses, or a cell of a finer map


class PlannerActions:
    """Long paths are converted in ``worker``."""

    def __init__(
        self, node: Any, pilot: Pilot, settings: NavigatorSettings, plane: Plane, worker: Executor | None
    ) -> None:
        self._node, self._pilot, self._plane, self._worker = node, pilot, plane, worker
        self._plans = node.create_publisher(Path, "plan", LATCHED) if settings.plans else None
        serve(node, pilot, ComputePathToPose, "compute_path_to_pose", self._compute)
        serve(node, pilot, ComputePathThroughPoses, "compute_path_through_poses", self._compute)
        node.create_service(IsPathValid, "is_path_valid", self._on_is_path_valid)

    async def _compute(self, handle: ServerGoalHandle, kind: Any, name: str) -> Any:
        request, began, plane, grid = handle.request, time.monotonic(), self._plane, self._pilot.grid
        try:
            start = read_waypoint(request.start, plane) if request.use_start else None
            if hasattr(request, "goals"):
                poses = poses_in(request.goals)
            else:
                poses = [*getattr(request, "viapoints", ()), request.goal]
            now = self._node.now()
            plan = planner_server.plan(self._pilot, start, [read_waypoint(one, plane) for one in poses], now)
            legs = [await outcome(self._node, leg) for leg in plan.legs]

            def convert() -> Path:
                points = planner_server.joined(legs, min(_SPACING, grid.resolution if grid else _SPACING))
                return path_message(points, header(now, plan.frame), plane)

            path = await outcome(self._node, jobs.start(self._worker, convert))
        except Exception as error:
            close(handle, False)
            return filled(kind.Result(), error_code=error_code(name, error), error_msg=str(explain(error)))
        if self._plans is not None and self._plans.get_subscription_count():
            self._plans.publish(path)
        close(handle, not handle.is_cancel_requested)
        return kind.Result(path=path, planning_time=duration(time.monotonic() - began))

    def _on_is_path_valid(self, request: Any, response: Any) -> Any:
        try:
            response.is_valid = planner_server.is_path_valid(
                self._pilot, *read_path(request.path), self._node.now()
            )
        except InputError:
            response.is_valid = False
        return filled(response, success=True)
