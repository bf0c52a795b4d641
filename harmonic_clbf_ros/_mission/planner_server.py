"""What Nav2 asks of a planner server. None of it disturbs a trip."""

import math
from concurrent.futures import Future
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .._errors import HarmonicError
from .._geometry.plane import Array, lengths_along, transform
from .._poses.path import reversals
from .error_codes import NoPosesError
from .mission import Waypoint
from .pilot import Pilot
from .trust import LostError


class Plan(NamedTuple):
    """The legs from waypoint to waypoint, as they are being solved. Each is poses (N, 3)."""

    legs: "list[Future[Array]]"
    frame: str


def plan(pilot: Pilot, start: Waypoint | None, goals: list[Waypoint], now: float) -> Plan:
    """From ``start``, or from the robot, through ``goals``."""
    localiser = pilot.localiser
    if not goals:
        raise NoPosesError
    if not (pilot.has_map or localiser.mapless):
        raise HarmonicError("there is no map yet")
    pilot.zones.apply(now)
    given = [start, *goals] if start else goals
    places = [one.seen_from(localiser.frame, localiser.pose_of(one.frame, now)).goal for one in given]
    starts = [(place.x, place.y, place.yaw)[: 2 + (place.yaw is not None)] for place in places[:-1]]
    if start is None:
        starts.insert(0, pilot.start_of_paths(now))
    tolerance = pilot.settings.planner_tolerance
    legs = [
        pilot.navigator.plan(*ends, tolerance) for ends in zip(starts, places[-len(goals) :], strict=True)
    ]
    return Plan(legs, localiser.frame)


def joined(legs: list[Array], spacing: float) -> Array:
    """One path, with its poses evenly apart on each leg, as Nav2's controllers expect."""
    lines: list[Array] = []
    for leg in legs:
        line = _evenly(leg, spacing)
        repeats = lines and np.allclose(line[0, :2], lines[-1][-1, :2]) and len(line) > 1
        lines.append(line[1:] if repeats else line)
    return np.vstack(lines)


def _evenly(poses: Array, spacing: float) -> Array:
    """Each reversal keeps its own pose."""
    along, cusps = lengths_along(poses[:, :2]), reversals(poses)
    ends = along[[0, *cusps, -1]]
    at = [np.linspace(a, b, math.ceil((b - a) / spacing), endpoint=False) for a, b in pairwise(ends)]
    columns = poses[:, 0], poses[:, 1], np.unwrap(poses[:, 2])
    return np.vstack([np.column_stack([np.interp(np.hstack(at), along, one) for one in columns]), poses[-1]])


def is_path_valid(pilot: Pilot, frame: str, points: Array, now: float) -> bool:
    """As in Nav2, only the part from the point nearest to the robot counts, and no path is not valid."""
    if not len(points):
        return False
    try:
        points = transform(pilot.localiser.pose_of(frame, now, "path"), points)
    except LostError:
        return False
    nearest = 0 if pilot.pose is None else int(np.hypot(*(points - pilot.pose[:2]).T).argmin())
    return pilot.navigator.is_path_valid(points[nearest:])
