"""Driving the legs that the search has found, one after another."""

import math

from ..._geometry.plane import Pose, compose, invert
from ..._robots.drive import Command, glide
from ..lookahead.policy import approach_speed
from ..lookahead.style import Style
from .search import Leg

_CLOSE = (0.006, 0.02)  # m and rad from a leg's end that count as there
_READY = 0.06  # rad: from rest, a car moves off only once its wheels are this near their angle


class Manoeuvre:
    """Tracks each leg by the offset e and the heading error θ from it.

    Steering κ = κ_leg − e/λ² ∓ 2θ/λ, forwards and backwards, damps both critically over a distance λ.
    """

    def __init__(self, legs: list[Leg]) -> None:
        self._legs = legs
        self._done = 0.0  # the share of the first leg

    def shift(self, jump: Pose) -> None:
        """The believed pose has jumped, and so must the plan."""
        self._legs = [leg._replace(start=compose(jump, leg.start)) for leg in self._legs]

    def wish(self, pose: Pose, last: Command, style: Style) -> Command | None:
        """The command for this tick; None once it is done, or too far off to go on."""
        if not self._legs:
            return None
        start, (forward, sideways, turn) = self._legs[0]
        along, aside, askew = compose(invert(glide(start, forward, sideways, turn, self._done)), pose)
        length = math.hypot(forward, sideways)
        if (
            math.hypot(along, aside) > 0.15 + 0.1 * style.radius + abs(last[0]) * style.tick
            or abs(askew) > 0.6
        ):
            return None
        self._done += (along * forward + aside * sideways) / length**2 if length else askew / turn
        left = (1 - self._done) * (length or abs(turn))
        if left < _CLOSE[length == 0]:
            self._legs, self._done = self._legs[1:], 0.0
            return self.wish(pose, last, style)
        lag = style.lag * (1 if math.isinf(style.accel) else 1.5)
        if length == 0:
            rate = min(style.turn_rate, approach_speed(left, 1.2 * style.turn_accel, lag))
            return 0.0, 0.0, math.copysign(rate, turn) / style.gain if last[:2] == (0, 0) else 0.0
        speed = min(
            approach_speed(left, 1.5 * style.accel, lag),
            0.7 * style.drive.top[0],
            max(0.3, 0.45 * style.radius),
            style.drive.reverse if forward < 0 else math.inf,
        )
        if sideways:
            return -2 * along, math.copysign(speed, sideways), -2 * askew
        way, span = math.copysign(1.0, forward), max(0.2, 0.6 * style.radius)
        curvature = turn / forward - aside / span**2 - 2 * way * (askew - turn / forward * along) / span
        if not style.radius:
            speed *= max(0.0, 1 - abs(askew) / 0.2) * (abs(last[2]) < 0.3)
            return way * speed, 0.0, (way * speed * curvature - askew) / style.gain
        return _steered(way * speed, curvature, last, style)


def _steered(speed: float, curvature: float, last: Command, style: Style) -> Command:
    """A car stops to reverse, and is slow while its wheels are far from their angle."""
    drive = style.drive
    angle = min(max(math.atan(curvature * drive.wheelbase / style.gain), -drive.top[2]), drive.top[2])
    if last[0] * speed < 0:
        return 0.0, 0.0, last[2]
    change = abs(math.tan(angle) - math.tan(last[2])) / drive.wheelbase
    most = math.sqrt(0.004 / (change + 1e-9)) * drive.rate[2] / (abs(angle - last[2]) + 1e-9)
    most = min(most, 0.9 * drive.turn_rate * drive.wheelbase / (abs(math.tan(angle)) + 1e-9))
    if abs(angle - last[2]) > (_READY if last[0] == 0 else 4 * _READY):
        most = 0.0
    return math.copysign(min(abs(speed), most), speed), 0.0, angle
