"""The ``error_code`` in the results of Nav2's actions, by which its behaviour trees choose a recovery."""

from .._errors import InputError, UnreachableError
from .._reasons.failures import Cause
from .trust import DistrustError, LostError

_UNKNOWN = {
    "follow_path": 100,
    "compute_path_to_pose": 200,
    "compute_path_through_poses": 300,
    "navigate_to_pose": 9000,
    "navigate_through_poses": 9100,
}
_TF_ERROR = 2  # above each action's UNKNOWN
_INVALID_PATH, _PATIENCE_EXCEEDED, _NO_PROGRESS, _NO_VALID_CONTROL, _TIMED_OUT = range(103, 108)
_NO_VIAPOINTS = 309
# Above a planner's UNKNOWN. Nav2's navigators pass on the codes of `compute_path_to_pose`.
_PLANNING = {
    Cause.START_OFF_MAP: 3,
    Cause.GOAL_OFF_MAP: 4,
    Cause.START_OCCUPIED: 5,
    Cause.GOAL_OCCUPIED: 6,
    Cause.GOAL_UNKNOWN: 8,
    Cause.CUT_OFF: 8,
    Cause.NO_PROGRESS: 8,  # no room to turn
}
_FOLLOWING = {
    Cause.START_OFF_MAP: _INVALID_PATH,
    Cause.GOAL_OFF_MAP: _INVALID_PATH,
    Cause.START_OCCUPIED: _NO_VALID_CONTROL,
    Cause.GOAL_OCCUPIED: _NO_VALID_CONTROL,
    Cause.GOAL_UNKNOWN: _NO_VALID_CONTROL,
    Cause.CUT_OFF: _PATIENCE_EXCEEDED,
}


class NoPosesError(InputError):
    """A request with nowhere to go."""

    def __init__(self) -> None:
        super().__init__("there are no poses to go through")


def error_code(action: str, error: Exception | None) -> int:
    """As in Nav2, a cancelled or replaced goal has none."""
    if error is None:
        return 0
    unknown = _UNKNOWN[action]
    cause = error.cause if isinstance(error, UnreachableError) else None
    if isinstance(error, LostError) or cause is Cause.LOST:
        return unknown + _TF_ERROR
    if cause in (Cause.NO_PROGRESS, Cause.CANNOT_SEE) and not action.startswith("compute"):
        return _NO_PROGRESS
    if action == "follow_path":
        if isinstance(error, InputError):
            return _INVALID_PATH
        if isinstance(error, DistrustError):  # Nav2's code for a costmap that is not current
            return _TIMED_OUT
        return _FOLLOWING.get(cause or Cause.INTERNAL, unknown)
    if action == "compute_path_through_poses" and isinstance(error, NoPosesError):
        return _NO_VIAPOINTS
    if cause in _PLANNING:
        return _PLANNING[cause] + (
            unknown if action.startswith("compute") else _UNKNOWN["compute_path_to_pose"]
        )
    return unknown
