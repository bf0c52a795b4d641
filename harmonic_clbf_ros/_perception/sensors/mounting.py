"""Where a laser sits on the robot, and which beam its stamp is of. Both are learnt from its scans."""

import math
from collections import deque
from statistics import median

from ..._geometry.plane import Pose, between
from ..frames import less
from ..localisation.steady_pose import SteadyPose
from .scan import Scan

_SAME = 0.06  # m and rad
_QUORUM, _SAMPLES = 3, 15
_REFIT = 5  # scans for which a settled mounting is used again


class Mounting:
    """A scan's pose, seen from the given pose at its time, is the mounting.

    One such sample is off where the given pose jumped or is noisy, so the median of like samples is used.
    Lasers that share a name each find their own.
    """

    def __init__(self) -> None:
        self._samples: deque[Pose] = deque(maxlen=_SAMPLES)
        self._unsettled: tuple[float, Pose] | None = None
        self._last: Pose | None = None
        self._since_fit = 0
        self._stamps_end = 0.0  # a running vote

    def place(self, t: float, scan: Scan, steady: SteadyPose) -> Pose:
        """The mounting for a scan."""
        if self._unsettled is not None:  # by now the pose at that scan's time is known, and not foretold
            self._samples.append(between(steady.at(self._unsettled[0])[0], self._unsettled[1]))
        # If the given pose has jumped since, there is no telling by which of the two the scan was placed.
        ambiguous = self._last is not None and steady.has_jumped_since(t)
        self._unsettled = None if ambiguous else (t, scan.pose)
        guess = between(steady.at(t)[0], scan.pose)
        self._since_fit += 1
        settled = self._since_fit < _REFIT and len(self._samples) == _SAMPLES
        if settled and self._last is not None and max(map(abs, less(guess, self._last))) < _SAME:
            return self._last
        offsets = [less(sample, guess) for sample in self._samples]
        alike = [one for one in offsets if max(map(abs, one)) < _SAME]
        if len(alike) >= min(_QUORUM, len(offsets)) > 0:
            dx, dy, turn = map(median, zip(*alike, strict=True))
            self._last, self._since_fit = (guess[0] + dx, guess[1] + dy, guess[2] + turn), 0
            return self._last
        # A guess that no sample bears out comes of a jump; once one does, the laser has moved.
        return guess if self._last is None or len(offsets) < 2 or alike else self._last

    def first_beam(self, t: float, duration: float, latest: float) -> float:
        """The time of the first beam. A sweep that would go on past ``latest`` was stamped at its end."""
        self._stamps_end += 0.2 * (math.copysign(1.0, t + 0.5 * duration - latest) - self._stamps_end)
        return t - duration if self._stamps_end > 0 and duration > 0 else t
