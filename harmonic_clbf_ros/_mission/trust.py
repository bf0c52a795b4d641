"""Errors that say why the robot's data cannot be trusted, and the test of a stamp."""

from .._errors import HarmonicError
from .._reasons.node import NodeReason
from .._reasons.why import Reason

_AHEAD = 10.0  # s that a stamp may lie in the future: AMCL post-dates, and a fast /clock arrives late
_EPOCH = 1e8  # s: a wall clock is past this, and a simulated one is not


class DistrustError(HarmonicError):
    """The robot must stand for now."""

    def __init__(self, reason: Reason) -> None:
        super().__init__(str(reason))
        self.reason = reason


class LostError(DistrustError):
    """The pose, or that of a sensor, cannot be trusted."""


class UnknownFrameError(LostError):
    """The robot knows where it is, but not where some other frame is."""


def is_stale(what: str, stamp: float, now: float, limit: float) -> bool:
    """Is ``stamp`` older than ``limit``. Raises where the clocks differ, which is not plain lateness."""
    if (stamp > _EPOCH) != (now > _EPOCH) and abs(stamp - now) > _AHEAD:
        clocks = ("simulated time", "the wall clock")
        raise LostError(
            NodeReason.CLOCKS_DIFFER(what=what, theirs=clocks[stamp > _EPOCH], ours=clocks[now > _EPOCH])
        )
    if stamp - now > _AHEAD:
        raise LostError(NodeReason.FUTURE_STAMP(what=what))
    return now - stamp > limit
