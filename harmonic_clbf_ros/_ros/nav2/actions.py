"""What the action servers share.

The messages differ between distributions: Humble's results have no error code, and Kilted wraps lists of
poses and reports on each. So a field is filled only if it exists.
"""

from collections.abc import Awaitable, Callable
from concurrent import futures
from typing import Any

from geometry_msgs.msg import PoseStamped
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.action.server import ServerGoalHandle
from rclpy.duration import Duration
from rclpy.task import Future

from ..._mission.pilot import Pilot


def serve(
    node: Any,
    pilot: Pilot,
    kind: Any,
    name: str,
    execute: Callable[[ServerGoalHandle, Any, str], Awaitable[Any]],
    cancel: Callable[[ServerGoalHandle], CancelResponse] = lambda _: CancelResponse.ACCEPT,
    result_timeout: int = 10,
) -> None:
    """Goals wait in coroutines, which hold up neither the executor nor each other."""

    # Some versions of rclpy take no `partial` for a coroutine.
    async def run(handle: ServerGoalHandle) -> Any:
        return await execute(handle, kind, name)

    def admit(_: Any) -> GoalResponse:
        return GoalResponse.ACCEPT if pilot.active else GoalResponse.REJECT

    ActionServer(
        node, kind, name, run, goal_callback=admit, cancel_callback=cancel, result_timeout=result_timeout
    )


def settler(node: Any) -> tuple[Future, Callable[..., None]]:
    """Something for a coroutine to await, and the function by which any thread ends its wait."""
    future: Any = Future()

    def settle(*_: object) -> None:
        future.set_result(None)
        node.executor.wake()

    return future, settle


async def outcome(node: Any, job: "futures.Future[Any]") -> Any:
    """The result of a worker's job."""
    if not job.done():
        done, settle = settler(node)
        job.add_done_callback(settle)
        await done
    return job.result()


def close(handle: ServerGoalHandle, succeeded: bool) -> None:
    """Give a goal its final state."""
    if succeeded:
        handle.succeed()
    elif handle.is_cancel_requested:
        handle.canceled()
    else:
        handle.abort()


def poses_in(poses: Any) -> list[PoseStamped]:
    """Those of a list, or of Kilted's nav_msgs/Goals, whose frame serves for poses that name none."""
    if not hasattr(poses, "goals"):
        return list(poses)
    for pose in poses.goals:
        pose.header.frame_id = pose.header.frame_id or poses.header.frame_id
    return list(poses.goals)


def filled(message: Any, **values: Any) -> Any:
    """The message, with those of ``values`` that it has fields for."""
    for name, value in values.items():
        if hasattr(message, name):
            setattr(message, name, value)
    return message


def duration(seconds: float) -> Any:
    """As a message."""
    return Duration(seconds=min(seconds, 1e9)).to_msg()
