"""The reference slides along a line, as fast as the governor lets it."""

import math

import numpy as np

from .._geometry.plane import Array
from .._jit import kernel
from .governor import Governor

_OFFERS = 3  # in the tracker's lag: a new plan on every tick would gain little
_SHARES = np.array([1.0, 0.6, 0.3])  # of the stride, which are tried in turn
_LONGER = 1.67  # the next stride, for the one that was admitted
_LEAST_STRIDE = 0.01  # of `state_scale`
_LONGEST_LEAD = 2.5  # times that which gives the cruising speed; more only makes the plans long


class Reference:
    """Its line starts where the governor's reference was, and is void once something else has moved that."""

    def __init__(self, governor: Governor) -> None:
        model = governor.design.model
        self._governor, self.scale = governor, float(model.scale[model.x])
        self._interval = max(1, int(governor.design.lag / model.period / _OFFERS))
        self._stride, self._wait = 2 * self.scale, 0
        self._renewals = -1
        self._place: tuple[float, float] | None = None  # of the system, at the last offer
        self._line, self._along = np.empty((0, 2)), np.empty(0)
        self._at = self._length = 0.0
        self.ends = False  # the line, at the goal
        self.travelled = 0.0  # m, along all its lines

    @property
    def needs_line(self) -> bool:
        """Is its line void, or nearly used up."""
        is_short = not self.ends and self._at + self._stride >= self._length
        return is_short or self._renewals != self._governor.renewals

    @property
    def is_at_end(self) -> bool:
        """Has it no more line to go."""
        return self._at == self._length

    def follow(self, line: Array, ends: bool) -> None:
        """Take a line (N, 2) from the governor's reference on."""
        if self._renewals != self._governor.renewals:
            self._wait = 0
        self._line, self.ends, self._renewals = np.ascontiguousarray(line), ends, self._governor.renewals
        self._along = _along(self._line)
        self._at, self._length = 0.0, float(self._along[-1])

    def advance(self, speed: float) -> None:
        """Once a tick, with the speed limit."""
        self._governor.go_on()
        self._wait -= 1
        if self._wait > 0:
            return
        self._wait = self._interval
        if not self.is_at_end:
            self._slide(speed)
        elif self.ends and (self._governor.design.is_disturbed or self._governor.warning):
            self._aim_upwind(speed)

    def _slide(self, speed: float) -> None:
        """At a steady speed the reference can go about as far as the system has gone since the last offer."""
        governor, left, least = self._governor, self._length - self._at, _LEAST_STRIDE * self.scale
        gone, self._place = math.dist(governor.place, self._place or governor.place), governor.place
        spare = _LONGEST_LEAD * governor.design.lag * speed - math.dist(governor.reference, governor.place)
        stride = min(max(min(max(self._stride, _LONGER * gone), spare), least), left)
        places = _points_at(self._line, self._along, self._at, stride, _SHARES)
        taken = governor.lead(places, speed, left if self.ends else math.inf)
        if taken == len(_SHARES):
            self._stride = stride * _SHARES.item(-1)
            return
        stride *= _SHARES.item(taken)
        self._at = self._length if stride == left else self._at + stride
        self._stride, self.travelled = _LONGER * stride, self.travelled + stride
        if taken == 0:  # it could have gone further
            self._wait //= 2

    def _aim_upwind(self, speed: float) -> None:
        """So that a steady disturbance holds the system on the goal."""
        here = np.array(self._governor.reference)
        move = self._line[-1] - self._governor.offset - here
        if math.hypot(*move) > _LEAST_STRIDE * self.scale:
            self._governor.lead(here + _SHARES[:, None] * move, speed, math.inf)


@kernel
def _along(line: Array) -> Array:
    """`lengths_along`, without NumPy's overhead."""
    along = np.zeros(len(line))
    for i in range(1, len(line)):
        along[i] = along[i - 1] + math.sqrt(
            (line[i, 0] - line[i - 1, 0]) ** 2 + (line[i, 1] - line[i - 1, 1]) ** 2
        )
    return along


@kernel
def _points_at(line: Array, along: Array, at: float, stride: float, shares: Array) -> Array:
    points = np.empty((len(shares), 2))
    for k in range(len(shares)):
        wanted, i = at + shares[k] * stride, 1
        while i < len(line) - 1 and along[i] < wanted:
            i += 1
        part = (wanted - along[i - 1]) / max(along[i] - along[i - 1], 1e-12)
        for axis in range(2):
            points[k, axis] = line[i - 1, axis] + part * (line[i, axis] - line[i - 1, axis])
    return points
