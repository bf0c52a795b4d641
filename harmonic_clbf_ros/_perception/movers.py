"""Things that move: finding them in the scans, and giving way to them."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._config import Config
from .._geometry.plane import Array, lengths_along
from .beams import Beams, narrowed, seen_past, uncertainty

_GAP = 0.25  # m between neighbouring hits that parts two objects
_LARGEST = 0.7  # m, the radius of the largest thing that is tracked
_BASELINE = 0.35  # s over which a velocity is measured
_SPEEDS = (0.25, 3.0)  # m/s; what is slower is left to the marks
_COASTING, _CLOSE = 1.5, 1.0  # s that a lost mover is believed in, and within how many metres
_SURE = 4  # sightings in a row, which noise does not make
_FORESIGHT = 2.0  # s, on top of the time to stop
_STEP = 0.1  # s
_SETTLED, _DOUBT = 0.5, 0.5  # s for which a new mover's velocity may be wrong, and by how many m/s
_BERTH, _LEAST_BERTH = 0.4, 0.1  # m kept from a mover; the second while stopping


class Mover(NamedTuple):
    """A disc and its velocity, at the time ``t``."""

    t: float
    centre: Array
    radius: float
    velocity: Array
    sightings: int
    first_seen: float

    def at(self, t: float | Array) -> Array:
        """Its centre at a time, or at times (N, 1), if it holds its course."""
        return self.centre + (t - self.t) * self.velocity

    def gaps(self, t: Array, places: Array) -> Array:
        """The room between it and each of ``places`` at that place's time.

        What comes out from behind a corner seems at first to move along the shadow's edge, so a new
        mover may stray from its course.
        """
        doubt = _DOUBT if self.t - self.first_seen < _SETTLED else 0.0
        reach = self.radius + doubt * np.minimum(t - self.t, _FORESIGHT)
        return np.asarray(np.hypot(*(self.at(t[:, None]) - places).T) - reach)


class Tracker:
    """Compares each scan with those just before it.

    An object has moved only if it is where an earlier scan saw empty space. The centre of its hits alone
    would not tell, since that also drifts when the robot sees a still object from another side.
    """

    def __init__(self) -> None:
        self.movers: list[Mover] = []
        self._past: deque[tuple[float, Beams, Array]] = deque(maxlen=32)

    def update(self, t: float, beams: Beams, hits: Array) -> NDArray[np.bool_]:
        """Find the movers among ``hits``, which are in beam order; returns which hits lie on one."""
        while (
            self._past
            and t - self._past[0][0] > _BASELINE
            and (len(self._past) > 1 or t - self._past[0][0] > 1)
        ):
            self._past.popleft()
        labels, centres, radii = _objects(hits)
        counts = np.bincount(labels, minlength=len(centres))
        moving = np.zeros(len(centres), bool)
        doubt = 0.02 + uncertainty(beams, hits)
        before, self.movers = self.movers, []
        for then, earlier, places in self._past:
            if t - then < 0.04 or not len(places):
                continue
            new = np.bincount(labels, seen_past(earlier, hits, 0.05) > doubt, len(centres))
            for i in np.flatnonzero(~moving & (radii <= _LARGEST) & (new >= np.maximum(2, counts / 5))):
                offsets = centres[i] - places
                velocity = offsets[np.hypot(*offsets.T).argmin()] / (t - then)
                if _SPEEDS[0] <= np.hypot(*velocity) <= _SPEEDS[1]:
                    moving[i] = True
                    same = [one for one in before if math.dist(one.at(t), centres[i]) < _LARGEST]
                    sightings = 1 + max((one.sightings for one in same), default=0)
                    first_seen = min((one.first_seen for one in same), default=t)
                    self.movers.append(Mover(t, centres[i], float(radii[i]), velocity, sightings, first_seen))
        self.movers += [mover for mover in before if self._is_unseen_but_close(mover, t, beams)]
        self._past.append((t, narrowed(beams), centres[radii <= 2 * _LARGEST]))
        return moving[labels]

    def _is_unseen_but_close(self, mover: Mover, t: float, beams: Beams) -> bool:
        """Beside the robot, something can slip into a blind sector or under the least range."""
        place = mover.at(t)
        found = any(math.dist(place, other.centre) < _LARGEST for other in self.movers)
        believed = mover.sightings >= _SURE and t - mover.t < _COASTING
        return believed and not found and math.dist(place, beams.sensor[:2]) < _CLOSE


def _objects(hits: Array) -> tuple[NDArray[np.int64], Array, Array]:
    """Each hit's object, and each object's centre and radius."""
    if not len(hits):
        return np.empty(0, np.int64), np.empty((0, 2)), np.empty(0)
    labels = np.cumsum(np.hypot(*np.diff(hits, axis=0, prepend=hits[:1]).T) > _GAP)
    if np.hypot(*(hits[0] - hits[-1])) <= _GAP:  # one object across the seam of a full circle
        labels[labels == labels[-1]] = 0
    counts = np.bincount(labels)
    centres = np.column_stack([np.bincount(labels, hits[:, axis]) / counts for axis in (0, 1)])
    radii = np.zeros(len(counts))
    np.maximum.at(radii, labels, np.hypot(*(hits - centres[labels]).T))
    return labels, centres, radii


def yielding_speed(
    movers: list[Mover], t: float, line: Array, speed: float, radius: float, config: Config
) -> float:
    """The highest speed along ``line`` that keeps clear of movers that hold their course.

    With none, it is zero: a robot that stands runs into nobody. Only if it is too late to stop from the
    present ``speed`` is it whichever passes widest.
    """
    top, rate = config.max_linear_vel, min(config.max_linear_accel, 100.0)
    times = np.arange(0.0, top / rate + _FORESIGHT, _STEP)
    along, change = lengths_along(line), rate * np.maximum(times - config.command_delay, 0.0)

    def berth(wanted: float) -> float:
        """The least gap while the robot moves."""
        speeds = np.clip(wanted, speed - change, speed + change)
        gone = _STEP * (np.cumsum(speeds) - speeds)
        places = np.column_stack([np.interp(gone, along, line[:, axis]) for axis in (0, 1)])
        gaps = [one.gaps(t + times, places) for one in movers]
        return float(np.min(gaps, axis=0)[speeds > 0].min(initial=math.inf)) - radius

    berths = {}
    for wanted in (top, 0.7 * top, 0.4 * top, 0.0):
        berths[wanted] = berth(wanted)
        if berths[wanted] > (_BERTH if wanted else _LEAST_BERTH):
            return wanted
    widest = max(berths, key=berths.__getitem__)
    return widest if berths[widest] > max(berths[0.0], 0.0) + _LEAST_BERTH / 2 else 0.0
