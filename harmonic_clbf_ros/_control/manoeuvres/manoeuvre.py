"""Driving a path exactly: stretch by stretch, with a stop wherever the gear changes."""

import math

import numpy as np

from ..._geometry.body import Body
from ..._geometry.plane import Array, Pose, between, compose
from ..._poses.path import Path
from ..._poses.vehicle import gear_of
from ..._robots.drive import Command
from ..lookahead.policy import approach_speed
from ..lookahead.style import Style

_ALONG, _ACROSS, _ON_THE_SPOT = 1, 2, 3  # gears, which are negative the other way
_CLOSE = (0.003, 0.003, 0.02)  # m, m and rad from a stretch's end that count as there
_CRAWL, _DARING = 0.04, 8.0  # m/s with no room to spare, and more for each metre of room
_READY = 0.06  # rad: from rest, a car moves off only once its wheels are this near their angle
_ROUNDED = 0.45  # rad: the most of Δκ L for a car, which cannot make up for steering late
_SETTLING = 0.4  # s in which a robot that does not steer goes from one arc to the next


class Manoeuvre:
    """A path, and how far along it the robot has got.

    With an offset e and a heading error θ, the curvature κ = κ_path − e/λ² ∓ 2θ/λ damps both critically over
    a distance λ, forwards and backwards.
    """

    def __init__(self, path: Path) -> None:
        self.path, steps = path, path.steps
        self._gears = np.array([*map(gear_of, steps.tolist()), 0])
        axes = np.abs(self._gears[:-1]) - 1
        moves = steps[np.arange(len(steps)), axes]
        self._way = np.append(0.0, np.cumsum(np.abs(moves)))  # in metres, or on the spot in radians
        self._metres = np.append(0.0, np.cumsum(np.abs(moves) * (axes < 2)))
        self._stops = np.append(0, 1 + np.flatnonzero(np.diff(self._gears)))
        self._speeds: Array | None = None
        self._step, self._error = 0, (0.0, 0.0)
        self.done = 0.0  # of the way

    @property
    def length_left(self) -> float:
        """In metres."""
        return float(self._metres[-1] - self._metres[self._step])

    @property
    def is_over(self) -> bool:
        """Has the robot reached its end."""
        return self._step == len(self.path.steps)

    @property
    def gap(self) -> float:
        """The least clearance that was planned for this step."""
        return float(self.path.gaps[self._step : self._step + 2].min())

    def rest(self) -> Path:
        """What is still to be driven."""
        (poses, steps, gaps, pivot), step = self.path, self._step
        return Path(poses[step:], steps[step:], gaps[step:], pivot)

    def line(self, x: float, y: float, length: float) -> tuple[Array, bool]:
        """The next ``length`` metres from a point near the path, and whether it ends there."""
        poses = self.path.poses
        aside = math.dist(poses[self._step, :2], (x, y))
        first, last = self._after(0.05 + 2 * aside), self._after(length)
        return np.vstack([[x, y], poses[min(first, last) : last + 1, :2]]), last == len(poses) - 1

    def leads_on(self, length: float) -> bool:
        """Does it only go forwards, or turn on the spot, for so many metres."""
        gears = self._gears[self._step : self._after(length)]
        return bool(((gears == _ALONG) | (np.abs(gears) == _ON_THE_SPOT)).all())

    def catch_up(self, pose: Pose) -> None:
        """The robot has come along by a way of its own."""
        ahead = self.path.poses[self._step : min(self._after(1.0) + 1, len(self.path.steps)), :2]
        if len(ahead):
            self._step += int(np.hypot(*(ahead - pose[:2]).T).argmin())

    def is_under(self, pose: Pose, style: Style) -> bool:
        """Find the robot's place, once a tick. Is it near enough to the path to go on by it."""
        pose = compose(pose, (-self.path.pivot, 0.0, 0.0))
        while not self.is_over:
            step, gear, end = self._step, int(self._gears[self._step]), self._stretch()[1]
            x, y, theta = self.path.poses[step].tolist()
            along, aside, askew = offset = between((x, y, theta), pose)
            further = offset[abs(gear) - 1] * math.copysign(1.0, gear)
            self.done = float(self._way[step]) + further
            if step + 1 < end and self.done >= self._way[step + 1]:
                self._step += 1
            elif self._way[end] - self.done < _CLOSE[abs(gear) - 1]:
                self._step = end
            elif abs(gear) == _ON_THE_SPOT:
                return abs(askew) < 1.0
            else:
                self._error = aside if abs(gear) == _ALONG else along, askew
                return abs(self._error[0]) < 0.15 + 0.1 * style.radius and abs(askew) < 0.6
        return False

    def wish(self, last: Command, body: Body, style: Style) -> Command:
        """The command for this tick, after `is_under` has said yes."""
        gear, (_, end), drive = int(self._gears[self._step]), self._stretch(), style.drive
        way, left = math.copysign(1.0, gear), float(self._way[end]) - self.done
        lag, accel = style.lag * (1 if math.isinf(style.accel) else 1.5), _firm(style)
        if abs(gear) == _ON_THE_SPOT:
            rate = min(style.turn_rate, approach_speed(left, 1.1 * style.turn_accel, lag))
            rate = min(rate, max(0.0, way * last[2] * style.gain) + style.turn_accel * style.tick)
            return 0.0, 0.0, way * rate / style.gain if last[:2] == (0, 0) else 0.0
        if self._speeds is None:
            self._speeds = self._allowed_speeds(body, style)
        moving, (aside, askew) = max(0.0, way * last[abs(gear) - 1]), self._error
        speed = min(
            approach_speed(left, accel, lag),
            moving + accel * style.tick,
            float(self._speeds[self._step : self._after(moving * lag) + 1].min()),
            drive.top[abs(gear) - 1],
            drive.reverse if gear == -_ALONG else math.inf,
        )
        if abs(gear) == _ACROSS:
            return -2 * aside, way * speed, -2 * askew
        bend, heading = self._rounded(0.5 * speed * _steering_time(style))
        askew -= heading - float(self.path.poses[self._step, 2])
        span = max(0.2, 0.6 * style.radius, moving * (2 * lag + 0.2))
        curvature = way * bend - aside / span**2 - 2 * way * askew / span
        if style.radius:
            return _steered(way * speed, curvature, _leeway(self.gap, style), last, style)
        speed *= max(0.0, 1 - (askew / 0.3) ** 2) * (last[0] != 0 or abs(last[2]) < 0.3)
        return way * speed, 0.0, (way * speed * curvature - askew) / style.gain

    def _after(self, metres: float) -> int:
        """The pose that lies so far ahead, or the last."""
        later = np.searchsorted(self._metres, self._metres[self._step] + metres, "right")
        return min(int(later), len(self._metres) - 1)

    def _stretch(self) -> tuple[int, int]:
        """The poses between which the gear stays as it is."""
        k = int(np.searchsorted(self._stops, self._step, "right"))
        return int(self._stops[k - 1]), int(self._stops[k])

    def _rounded(self, half: float) -> tuple[float, float]:
        """The path's turn for each metre, and its heading, as means over ``half`` a window either side.

        So the robot begins to steer before one arc gives way to the next, and ends on it.
        """
        begin, end = self._stretch()
        way, headings = self._way[begin : end + 1], self.path.poses[begin : end + 1, 2]
        at = min(max(self.done, way[0] + 1e-9), way[-1] - 1e-9)
        half = max(1e-9, min(half, at - way[0], way[-1] - at))
        before, here, after = np.interp((at - half, at, at + half), way, headings).tolist()
        return (after - before) / (2 * half), (before + 2 * here + after) / 4

    def _allowed_speeds(self, body: Body, style: Style) -> Array:
        """For each pose: what its room, its bend and the steering allow, and braking for those to come.

        To change the curvature by Δκ over a length L swings the body's far end off by Δκ L r / 8.
        """
        gaps, drive, along = self.path.gaps, style.drive, np.abs(self._gears) == _ALONG
        bends = np.append(self.path.steps[:, 2] / np.diff(self._way), 0.0) * along
        poses, reach = np.arange(len(gaps)), 1 + round(0.1 * style.radius / 0.05)
        stretch = np.searchsorted(self._stops, poses, "right")
        begins, ends = self._stops[stretch - 1], np.append(self._stops, len(gaps))[stretch] - 1
        changes = (
            np.abs(bends[np.minimum(poses + reach - 1, ends)] - bends[np.maximum(poses - reach, begins)])
            + 1e-9
        )
        time = np.maximum(_steering_time(style), np.arctan(changes * drive.wheelbase) / drive.rate[2])
        gaps = np.minimum(gaps, np.append(gaps[1:], gaps[-1]))
        limits = [
            _CRAWL + _DARING * np.maximum(gaps - style.margin, 0.0),
            min(0.9 * style.turn_rate, 0.1 / style.tick) / (np.abs(bends) + 1e-9),
            style.gain * drive.turn_accel * time / changes,
            np.maximum((_ROUNDED if style.radius else math.inf) / (changes * time), _CRAWL),
            _CRAWL
            + 8 * np.maximum(gaps - style.margin, 0.0) * 0.5 / (changes * time * max(body.outer, 0.01)),
        ]
        braking = 2 * min(_firm(style), 1e6) * self._metres
        energies = np.minimum.reduce(limits) ** 2 + braking
        return np.asarray(np.sqrt(np.minimum.accumulate(energies[::-1])[::-1] - braking))


def _firm(style: Style) -> float:
    """It stops often, so it is less gentle than the look-ahead."""
    return min(1.5 * style.accel, 0.85 * style.drive.rate[0])


def _steering_time(style: Style) -> float:
    return 1.6 * style.drive.top[2] / style.drive.rate[2] if style.radius else _SETTLING


def _leeway(gap: float, style: Style) -> float:
    return max(0.002, 0.3 * (gap - style.margin))


def _steered(speed: float, curvature: float, leeway: float, last: Command, style: Style) -> Command:
    """A car stops to reverse, and is so slow while it steers that it strays by no more than ``leeway``."""
    drive = style.drive
    angle = min(max(math.atan(curvature * drive.wheelbase / style.gain), -drive.top[2]), drive.top[2])
    if last[0] * speed < 0:
        return 0.0, 0.0, last[2]
    change = abs(math.tan(angle) - math.tan(last[2])) / drive.wheelbase
    most = math.sqrt(2 * leeway / (change + 1e-9)) * drive.rate[2] / (abs(angle - last[2]) + 1e-9)
    most = min(most, 0.95 * drive.turn_rate * drive.wheelbase / (abs(math.tan(angle)) + 1e-9))
    if last[0] == 0 and abs(angle - last[2]) > _READY + drive.rate[2] * style.tick:
        most = 0.0
    return math.copysign(min(abs(speed), most), speed), 0.0, angle
