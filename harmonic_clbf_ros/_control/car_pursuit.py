"""How a car follows the descent line: it rehearses a few ways of pursuing it, and takes the roomiest."""

import math
from typing import NamedTuple

import numpy as np

from .._config import Config
from .._geometry.body import Body, body_of
from .._geometry.plane import Array, Pose, lengths_along, wrap
from .._geometry.surroundings import clearance, nearby
from .._jit import kernel
from .._robots.roomba import arc

_COMFORT = 0.15  # m: room beyond the floor that is not worth swerving for
_ROAM = 0.4  # m of a rehearsal that one gathering of the nearby obstacles serves
_WORK = 200.0  # µs of rehearsing a tick, about
_HEADING_SLIP = 0.03  # rad: the error that the wheels may cause by lagging behind the wanted angle
# Shares of full lock, and lengths in turning radii.
_SWERVES = ((0, 0.4), (1, 0.25), (-1, 0.25), (0.5, 0.7), (-0.5, 0.7), (0, 0.9), (-1, 0.6), (0, 1.5), (1, 0.6))


class Vehicle(NamedTuple):
    """The car's shape and limits, for kernels. ``radius`` is that of its tightest turn."""

    body: Body
    wheelbase: float
    radius: float
    steering_rate: float
    turn_rate: float
    turn_accel: float
    braking: float  # m/s²: gentle, so that the rest is left for delay and slip


def vehicle_of(config: Config) -> Vehicle:
    """The car that ``config`` describes."""
    radius = config.wheelbase / math.tan(config.max_steering_angle)
    rates = (config.max_steering_rate, 0.9 * config.max_angular_vel, config.max_angular_accel)
    return Vehicle(body_of(config), config.wheelbase, radius, *rates, min(0.5 * config.max_linear_accel, 5.0))


class Route(NamedTuple):
    """The line, in even steps. A rehearsal is over at point ``far``, or within ``slack`` of the goal."""

    points: Array
    step: float
    far: int
    slack: float  # negative where the line does not end at the goal


class Style(NamedTuple):
    """Hold ``curvature`` for ``length``; then steer for the point of the line that is ``lookahead`` on."""

    lookahead: float
    curvature: float = 0.0
    length: float = 0.0


class Rehearsal(NamedTuple):
    """What would come of a style."""

    complete: bool
    progress: float  # m along the line
    squeeze: float  # ∫ (lack of comfortable room)² ds
    curvature: float  # to steer now
    speed: float  # the most from which it can slow for all that comes
    heading: float  # at the end
    work: float


@kernel
def work_of(car: Vehicle, gathered: int, measured: int) -> float:
    """About the microseconds for sifting ``gathered`` segments, and for the gaps to ``measured`` ones.

    Work is counted and not timed, so that a run can be repeated exactly.
    """
    return 0.3 + 0.008 * gathered + (0.008 + 0.006 * len(car.body.corners)) * measured


@kernel
def nearest(points: Array, index: int, x: float, y: float) -> int:
    """The nearest of the points round ``index``; never one on a later stretch behind a thin wall."""
    best, least = index, math.inf
    for i in range(max(0, index - 8), min(len(points), index + 9)):
        squared = (points[i, 0] - x) ** 2 + (points[i, 1] - y) ** 2
        if squared < least:
            best, least = i, squared
    return best


@kernel
def aim(route: Route, index: int, lookahead: float, x: float, y: float, theta: float) -> tuple[float, float]:
    """The bearing and the distance of the point that is ``lookahead`` on from ``index``."""
    i = min(len(route.points) - 1, index + int(lookahead / route.step + 0.5))
    dx, dy = route.points[i, 0] - x, route.points[i, 1] - y
    return wrap(math.atan2(dy, dx) - theta), math.sqrt(dx * dx + dy * dy)


@kernel
def steering_speed(car: Vehicle, now: float, wanted: float) -> float:
    """The speed at which the wheels get from one curvature to another before the heading suffers.

    That takes T = max(Δψ/w, v Δκ/α), over which the heading falls behind by v Δκ T/2.
    """
    swing = abs(math.atan(wanted * car.wheelbase) - math.atan(now * car.wheelbase))
    by_rate = 2.0 * _HEADING_SLIP * car.steering_rate / (swing + 1e-9)
    by_accel = math.sqrt(2.0 * _HEADING_SLIP * car.turn_accel)
    return min(min(by_rate, by_accel) / (abs(wanted - now) + 1e-9), car.turn_rate / (abs(wanted) + 1e-9))


@kernel
def room_speed(spare: float) -> float:
    """The speed for a place with ``spare`` metres beyond the floor."""
    return 0.12 + 3.0 * max(spare, 0.0)


@kernel
def rehearse(
    segments: Array,
    car: Vehicle,
    route: Route,
    pose: Pose,
    index: int,
    now: float,
    style: Style,
    floor: float,
) -> Rehearsal:
    """Drive a style in thought, from curvature ``now``, until it is over or comes closer than ``floor``.

    Pure pursuit of a point at bearing α and distance d steers κ = 2 sin α / d.
    """
    x, y, theta = pose
    last, lock = len(route.points) - 1, 1.0 / car.radius
    longest = 1.3 * (min(route.far, last) - index) * route.step + style.length + 4.5 * car.radius
    gone = squeeze = spare = first = work = 0.0
    speed, complete, farthest = math.inf, False, index
    near, gathered = segments, -math.inf
    while gone <= longest:
        if spare < _COMFORT:  # else it is still a lower bound, and ample
            if gone >= gathered + _ROAM:
                near, gathered = nearby(segments, x, y, car.body.outer + floor + 2.0 * _COMFORT + _ROAM), gone
                work += work_of(car, len(segments), 0)
            work += work_of(car, 0, len(near))
            spare = min(clearance(near, car.body, x, y, theta) - floor, 2.0 * _COMFORT)
            if spare < 0.0:
                break
        index = nearest(route.points, index, x, y)
        bearing, distance = aim(route, index, style.lookahead, x, y, theta)
        ahead = abs(bearing) < 0.5 * math.pi
        farthest = max(farthest, index) if ahead else farthest
        left = math.hypot(route.points[last, 0] - x, route.points[last, 1] - y)
        if left <= route.slack or (index >= route.far and ahead):
            complete = True
            gone += left - 0.4 * route.slack if left <= route.slack else math.inf
            break
        if gone < style.length:
            curvature = style.curvature
        elif ahead:
            curvature = min(max(2.0 * math.sin(bearing) / max(distance, 1e-6), -lock), lock)
        else:  # with the line right behind it, noise must not change the side that it has chosen
            curvature = math.copysign(lock, now if abs(bearing) > 2.7 and now != 0.0 else bearing)
        here = min(steering_speed(car, now, curvature), room_speed(spare) if spare < _COMFORT else math.inf)
        speed = min(speed, math.sqrt(here * here + 2.0 * car.braking * gone))
        first, now = curvature if gone == 0.0 else first, curvature
        step = min(0.25 * style.lookahead, max(spare, 0.04), 0.25 / (abs(curvature) + 1e-9))
        step = min(step, max(left - 0.7 * route.slack, 0.002)) if route.slack > 0.0 else step
        step = min(step, style.length - gone + 1e-9) if gone < style.length else step
        x, y, theta = arc(x, y, theta, 1.0, curvature, step)
        squeeze += step * max(0.0, _COMFORT - spare) ** 2
        spare -= step * (1.0 + abs(curvature) * (car.body.outer if len(car.body.corners) else 0.0))
        gone += step
    speed = min(speed, math.sqrt(2.0 * car.braking * max(gone, 0.0)))
    return Rehearsal(complete, farthest * route.step, squeeze, first, speed, theta, work)


def even_route(line: Array, step: float, look: float, slack: float) -> Route:
    """``line`` in steps of about ``step``, to be rehearsed for ``look`` metres or to its goal."""
    along = lengths_along(line)
    count = max(2, round(along[-1] / step) + 1)
    step = max(float(along[-1]) / (count - 1), 1e-6)
    points, stations = np.empty((count, 2)), step * np.arange(count)
    points[:, 0], points[:, 1] = (
        np.interp(stations, along, line[:, 0]),
        np.interp(stations, along, line[:, 1]),
    )
    far = count if slack > 0 else min(int(look / step), count - 1)
    return Route(points, step, far, slack)


def lookaheads(car: Vehicle, speed: float) -> tuple[float, float, float]:
    """The usual lookahead, a short one for tight bends, and a long one."""
    usual = max(0.35, car.radius, 0.6 * speed)
    return usual, 0.5 * usual, 1.6 * usual


class Pursuit:
    """Chooses a style each tick. It keeps to its choice unless another is clearly better."""

    def __init__(self) -> None:
        self._kind = 0  # which of the lookaheads
        self._swerve = (0.0, 0.0)
        self._turn = 0

    def choose(
        self, segments: Array, car: Vehicle, route: Route, pose: Pose, now: float, speed: float, floor: float
    ) -> Rehearsal:
        """The rehearsal of the style to drive. Only a few are tried on a tick, and others on the next."""
        reaches = lookaheads(car, speed)
        best, least, work = None, math.inf, 0.0
        for tried, (kind, swerve) in enumerate(self._options(car)):
            result = rehearse(segments, car, route, pose, 0, now, Style(reaches[kind], *swerve), floor)
            cost = result.squeeze / _COMFORT**2 + (0.0 if result.complete else 1000 - 10 * result.progress)
            if kind > 0 or swerve[1] > 0:  # the usual style is preferred, and after it the present one
                cost += 0.03 + 0.15 * (swerve[1] > 0) + 0.1 * (tried > 0)
            if best is None or cost < least:
                best, least, self._kind, self._swerve = result, cost, kind, swerve
            self._turn += tried > 1
            work += result.work + 25.0  # and the call
            if least < 0.03 or (tried > 1 and work > _WORK):
                break
        assert best is not None
        return best

    def drove(self, distance: float) -> None:
        """Count a tick's travel against the swerve."""
        curvature, length = self._swerve
        self._swerve = (curvature, length - distance) if length > distance else (0.0, 0.0)

    def _options(self, car: Vehicle) -> list[tuple[int, tuple[float, float]]]:
        lock, size = 1.0 / car.radius, max(car.radius, 0.2)
        others = [(1, (0.0, 0.0)), (2, (0.0, 0.0))]
        others += [(1, (share * lock, length * size)) for share, length in _SWERVES]
        first = self._turn % len(others)
        options = [(self._kind, self._swerve), (0, (0.0, 0.0)), *others[first:], *others[:first]]
        return list(dict.fromkeys(options))
