"""The actions that drive the robot."""

import math
from typing import Any

from geometry_msgs.msg import PoseStamped
from nav2_msgs import msg as nav2
from nav2_msgs.action import FollowPath, NavigateThroughPoses, NavigateToPose
from rclpy.action import CancelResponse
from rclpy.action.server import ServerGoalHandle

from ..._errors import HarmonicError
from ..._geometry.goal import Goal
from ..._mission.error_codes import error_code
from ..._mission.mission import Mission, Waypoint
from ..._mission.pilot import Pilot
from ..._reasons.node import NodeReason
from ..arguments import rclpy_version
from ..messages import read_path, read_pose, read_waypoint
from ..plane import Plane, header
from .actions import close, duration, filled, poses_in, serve, settler

NAVIGATING = {"navigate_to_pose": NavigateToPose, "navigate_through_poses": NavigateThroughPoses}
FOLLOWING = {"follow_path": FollowPath}


class MissionActions:
    """Each goal becomes the pilot's mission, in place of the one before."""

    def __init__(self, node: Any, pilot: Pilot, plane: Plane, actions: dict[str, Any]) -> None:
        self._node, self._pilot, self._plane = node, pilot, plane
        self._missions: dict[bytes, tuple[ServerGoalHandle, Mission, Any]] = {}
        # Before Jazzy a result's life counts from the goal's acceptance, so it must outlast the trip.
        result_timeout = 10 if rclpy_version() >= (7,) else 900
        for name, kind in actions.items():
            serve(node, pilot, kind, name, self._execute, self._cancel, result_timeout)

    def give_feedback(self, now: float) -> None:
        """Tell the client of the running mission how it stands."""
        pilot = self._pilot
        for handle, mission, kind in self._missions.values():
            if mission.outcome or pilot.pose is None or (odometry := pilot.localiser.odometry.last) is None:
                continue
            remaining = float(pilot.distance_remaining)
            place = header(now, pilot.localiser.frame)
            here = PoseStamped(header=place, pose=self._plane.pose(*pilot.pose))
            if kind is FollowPath:
                feedback = kind.Feedback()
                filled(  # from Nav2 1.5 on, all is one level down
                    getattr(feedback, "tracking_feedback", feedback),
                    distance_to_goal=remaining,
                    speed=math.hypot(*odometry.velocity[:2]),
                    remaining_path_length=remaining,
                    header=place,
                    robot_pose=here,
                )
            else:
                feedback = filled(
                    kind.Feedback(),
                    current_pose=here,
                    navigation_time=duration(mission.elapsed),
                    estimated_time_remaining=duration(remaining / pilot.navigator.config.max_linear_vel),
                    distance_remaining=remaining,
                    number_of_poses_remaining=len(mission.waypoints) - mission.passed,
                    waypoint_statuses=_statuses(handle.request, mission),
                )
            handle.publish_feedback(feedback)

    async def _execute(self, handle: ServerGoalHandle, kind: Any, name: str) -> Any:
        ended, settle = settler(self._node)
        mission = Mission([], settle)
        self._missions[bytes(handle.goal_id.uuid)] = (handle, mission, kind)
        try:
            self._read(handle.request, mission)
            if handle.is_cancel_requested:
                mission.end("cancelled", NodeReason.CANCELLED(more=""))
            else:
                self._pilot.start(mission)
        except HarmonicError as error:
            mission.end("failed", NodeReason.REFUSED(what="goal", cause=error), error)
            if kind is FollowPath and (running := self._pilot.mission) and running.path is not None:
                self._pilot.cancel("its next path was refused")  # its client has moved on, and cannot stop it
        await ended
        del self._missions[bytes(handle.goal_id.uuid)]
        close(handle, mission.outcome == "arrived")
        code, statuses = error_code(name, mission.error), _statuses(handle.request, mission)
        return filled(
            kind.Result(), error_code=code, error_msg=str(mission.reason), waypoint_statuses=statuses
        )

    def _read(self, request: Any, mission: Mission) -> None:
        if not hasattr(request, "path"):
            poses = [request.pose] if hasattr(request, "pose") else poses_in(request.poses)
            mission.waypoints = [read_waypoint(pose, self._plane) for pose in poses]
        elif request.path.poses:
            frame, mission.path = read_path(request.path)
            mission.waypoints = [Waypoint(frame, Goal(*read_pose(request.path.poses[-1].pose, self._plane)))]
            request.path.poses = []  # rclpy keeps each request for as long as its result

    def _cancel(self, handle: ServerGoalHandle) -> CancelResponse:
        _, mission, _ = self._missions.get(bytes(handle.goal_id.uuid), (None, None, None))
        if mission is not None and mission is self._pilot.mission:
            self._pilot.cancel()
        return CancelResponse.ACCEPT


def _statuses(request: Any, mission: Mission) -> list[Any]:
    kind: Any = getattr(nav2, "WaypointStatus", None)
    statuses = []
    for index, pose in enumerate(poses_in(request.poses) if kind and hasattr(request, "poses") else []):
        status = kind(waypoint_index=index, waypoint_pose=pose)
        if index < mission.passed:
            status.waypoint_status = kind.COMPLETED
        elif index == mission.passed and mission.error is not None:
            status.waypoint_status, status.error_msg = kind.FAILED, str(mission.reason)
            status.error_code = error_code("navigate_through_poses", mission.error)
        statuses.append(status)
    return statuses
