"""What Nav2 asks of a planner server. None of it disturbs a trip."""

from concurrent.futures import Future
from typing import NamedTuple

import numpy as np

from .._errors import HarmonicError
from .._geometry.plane import Array, evenly, transform
from .error_codes import NoPosesError
from .mission import Waypoint
from .pilot import Pilot
from .trust import LostError


class Plan(NamedTuple):
    """The legs from waypoint to waypoint, as they are being solved, and the heading at the end."""

    legs: "list[Future[Array]]"
    frame: str
    yaw: float | None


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
    starts = [(place.x, place.y) for place in places[:-1]]
    if start is None:
        starts.insert(0, pilot.start_of_paths(now))
    tolerance = pilot.settings.planner_tolerance
    legs = [
        pilot.navigator.plan(*ends, tolerance) for ends in zip(starts, places[-len(goals) :], strict=True)
    ]
    return Plan(legs, localiser.frame, places[-1].yaw)


def joined(legs: list[Array], spacing: float) -> Array:
    """One line, with its points evenly apart on each leg, as Nav2's controllers expect."""
    lines: list[Array] = []
    for leg in legs:
        line = evenly(leg, spacing)
        lines.append(line[1:] if lines and np.allclose(line[0], lines[-1][-1]) and len(line) > 1 else line)
    return np.vstack(lines)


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
