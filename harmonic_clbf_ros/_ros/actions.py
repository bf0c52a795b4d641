"""Nav2's actions. Importing this raises ImportError where nav2_msgs is not installed.

The messages differ between distributions: Humble's results have no error code, and Kilted wraps the poses of
`navigate_through_poses` and reports on each. So a field is filled only if it exists.
"""

import time
from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial
from typing import Any

from geometry_msgs.msg import PoseStamped
from lifecycle_msgs.srv import GetState
from nav2_msgs import msg as nav2
from nav2_msgs.action import ComputePathToPose, NavigateThroughPoses, NavigateToPose
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.action.server import ServerGoalHandle
from rclpy.duration import Duration
from rclpy.task import Future

from .._errors import HarmonicError, InputError
from .._mission.mission import Mission, error_code, explain
from .._mission.pilot import Pilot
from .messages import path_message, read_waypoint
from .plane import Plane, header


class Actions:
    """Serves the three actions of a lifecycle node from a `Pilot`. Long paths are converted in ``worker``."""

    def __init__(
        self, node: Any, pilot: Pilot, plane: Plane, now: Callable[[], float], worker: Executor | None
    ) -> None:
        self._node, self._pilot, self._plane, self._now, self._worker = node, pilot, plane, now, worker
        self._missions: dict[bytes, tuple[ServerGoalHandle, Mission, Any]] = {}
        for kind, name, execute in (
            (NavigateToPose, "navigate_to_pose", self._navigate),
            (NavigateThroughPoses, "navigate_through_poses", self._navigate),
            (ComputePathToPose, "compute_path_to_pose", self._compute_path),
        ):
            # Goals wait in coroutines, which hold up neither the executor nor each other.
            ActionServer(
                node,
                kind,
                name,
                _coroutine(execute, kind, name),
                goal_callback=lambda _: GoalResponse.ACCEPT if pilot.active else GoalResponse.REJECT,
                cancel_callback=self._cancel,
                result_timeout=10,  # Humble keeps each result for 15 minutes
            )
        # BasicNavigator.waitUntilNav2Active asks this of the node that serves these actions in Nav2.
        node.create_service(GetState, "bt_navigator/get_state", self._state)

    def give_feedback(self) -> None:
        """Tell the client of the running mission how it stands."""
        pilot = self._pilot
        for handle, mission, kind in self._missions.values():
            if not mission.outcome and pilot.pose is not None:
                remaining, place = pilot.distance_remaining, header(self._now(), pilot.localiser.frame)
                feedback = _filled(
                    kind.Feedback(),
                    current_pose=PoseStamped(header=place, pose=self._plane.pose(*pilot.pose)),
                    navigation_time=_duration(mission.elapsed),
                    estimated_time_remaining=_duration(remaining / pilot.navigator.config.max_linear_vel),
                    distance_remaining=float(remaining),
                    number_of_poses_remaining=len(mission.waypoints) - mission.passed,
                    waypoint_statuses=_statuses(handle.request, mission),
                )
                handle.publish_feedback(feedback)

    async def _navigate(self, handle: ServerGoalHandle, kind: Any, name: str) -> Any:
        ended: Any = Future()
        mission = Mission([], partial(self._settle, ended, None))
        self._missions[bytes(handle.goal_id.uuid)] = (handle, mission, kind)
        try:
            mission.waypoints = [read_waypoint(pose, self._plane) for pose in _poses(handle.request)]
            if handle.is_cancel_requested:
                mission.end("cancelled", "cancelled")
            else:
                self._pilot.start(mission)
        except HarmonicError as error:
            mission.end("failed", f"refused a goal: {error}", error)
        await ended
        del self._missions[bytes(handle.goal_id.uuid)]
        _close(handle, mission.outcome == "arrived")
        code, statuses = error_code(name, mission.error), _statuses(handle.request, mission)
        return _filled(kind.Result(), error_code=code, error_msg=mission.reason, waypoint_statuses=statuses)

    async def _compute_path(self, handle: ServerGoalHandle, kind: Any, name: str) -> Any:
        request, began, plane = handle.request, time.monotonic(), self._plane
        try:
            if getattr(request, "viapoints", None):
                raise InputError("viapoints are not supported: ask for one leg at a time")
            start = read_waypoint(request.start, plane) if request.use_start else None
            goal = read_waypoint(request.goal, plane)
            now, localiser = self._now(), self._pilot.localiser
            yaw = goal.seen_from(localiser.frame, localiser.pose_of(goal.frame, now)).goal.yaw
            points = await self._outcome(self._pilot.plan(start, goal, now))
            convert = partial(path_message, points, header(now, localiser.frame), plane, yaw)
            path = await self._outcome(self._worker.submit(convert)) if self._worker else convert()
        except Exception as error:
            _close(handle, False)
            return _filled(kind.Result(), error_code=error_code(name, error), error_msg=explain(error))
        _close(handle, not handle.is_cancel_requested)
        return kind.Result(path=path, planning_time=_duration(time.monotonic() - began))

    async def _outcome(self, job: Any) -> Any:
        done: Any = Future()
        job.add_done_callback(partial(self._settle, done))
        await done
        return job.result()

    def _settle(self, future: Future, result: object) -> None:
        future.set_result(result)
        self._node.executor.wake()

    def _cancel(self, handle: ServerGoalHandle) -> CancelResponse:
        _, mission, _ = self._missions.get(bytes(handle.goal_id.uuid), (None, None, None))
        if mission is not None and mission is self._pilot.mission:
            self._pilot.cancel()
        return CancelResponse.ACCEPT

    def _state(self, request: Any, response: Any) -> Any:
        response.current_state.id, response.current_state.label = self._node.lifecycle_state
        return response


def _coroutine(execute: Any, kind: Any, name: str) -> Any:
    """rclpy tells a coroutine function by inspection, which on some versions a `partial` fails."""

    async def run(handle: ServerGoalHandle) -> Any:
        return await execute(handle, kind, name)

    return run


def _close(handle: ServerGoalHandle, succeeded: bool) -> None:
    if succeeded:
        handle.succeed()
    elif handle.is_cancel_requested:
        handle.canceled()
    else:
        handle.abort()


def _poses(request: Any) -> list[PoseStamped]:
    if hasattr(request, "pose"):
        return [request.pose]
    if not hasattr(request.poses, "goals"):
        return list(request.poses)
    for pose in request.poses.goals:
        pose.header.frame_id = pose.header.frame_id or request.poses.header.frame_id
    return list(request.poses.goals)


def _statuses(request: Any, mission: Mission) -> list[Any]:
    kind: Any = getattr(nav2, "WaypointStatus", None)
    statuses = []
    for index, pose in enumerate(_poses(request) if kind else []):
        status = kind(waypoint_index=index, waypoint_pose=pose)
        if index < mission.passed:
            status.waypoint_status = kind.COMPLETED
        elif index == mission.passed and mission.error is not None:
            status.waypoint_status, status.error_msg = kind.FAILED, mission.reason
            status.error_code = error_code("navigate_through_poses", mission.error)
        statuses.append(status)
    return statuses


def _filled(message: Any, **values: Any) -> Any:
    for name, value in values.items():
        if hasattr(message, name):
            setattr(message, name, value)
    return message


def _duration(seconds: float) -> Any:
    return Duration(seconds=min(seconds, 1e9)).to_msg()
