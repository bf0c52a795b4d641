"""One record of what all sensors have shown. A place is free, occupied or unknown.

- Free is what a beam has crossed, or the body has stood on. Occupied is where a beam has ended.
- Only the sensor that made a hit can clear it, and only by a look that could have shown it.
- Both age together, and what is forgotten is unknown. A hit that has lapsed keeps its place unknown until its
  own sensor has looked again, since another may look under it.
- Where something that moves was lost from view is unknown too.
- Nothing ages in the robot's blind zone, which it could not leave otherwise. When a sensor starts, that zone
  is presumed to be free.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._geometry.body import Body, distance_from_body
from ..._geometry.plane import Array, Mask, Pose, between, transform
from ..sensors.polar import Fan
from ..view import Seen
from .blind_zone import BlindZone, blind_zone
from .free_space import SQUARE, FreeSpace
from .hits import LAPSED, LAST, RANGE, Hits, believed, standing

MappedFree = Callable[[Array], Mask]  # which points the map calls free
OnMap = Callable[[Array, Array], Mask]  # which points lie within their slack of its walls
_BESIDE = 0.4  # m from the body or a dead zone, within which a standing hit never lapses
_ROUND_A_HIT = 1.5 * SQUARE  # m that are unknown once it is forgotten


class Known(NamedTuple):
    """The record at one time, in the local frame."""

    hits: Array  # (N, 3): x, y and when it was last seen
    obstacles: Array  # (N, 2): those that have stood for a while, off the map
    free: Mask


class _Witness:
    """What the record holds of one sensor."""

    def __init__(self) -> None:
        self.hits, self.t, self.dead_zone = Hits(), -math.inf, 0.0
        self.zone: BlindZone | None = None


def slack_at(ranges: Array) -> Array:
    """How far from a wall of the map a hit on it may lie."""
    return 0.06 + 0.012 * ranges


class Record:
    """All is in the local frame."""

    def __init__(self) -> None:
        self._witnesses: dict[str, _Witness] = {}
        self._free, self._oldest = FreeSpace(), -math.inf  # what was last seen before that is forgotten

    def hits_of(self, sensor: str) -> Hits:
        """Those that a sensor has made."""
        return self._witness(sensor).hits

    def all_hits(self) -> list[Hits]:
        """Each sensor's."""
        return [witness.hits for witness in self._witnesses.values()]

    def see(
        self,
        sensor: str,
        t: float,
        body: Body,
        pose: Pose,
        fan: Fan,
        far: float,
        reach: float,
        free: MappedFree,
        dead_zone: float = 0.0,
    ) -> None:
        """Mark what a reading, made with the robot at ``pose``, shows to be free.

        A ray of ``far`` met nothing. Within its ``dead_zone`` a camera sees no floor.
        """
        witness, space, offset = self._witness(sensor), self._free, math.dist(pose[:2], fan[:2])
        witness.t, witness.dead_zone = t, offset + max(fan.near, dead_zone)
        space.follow(t, pose, reach)
        space.trace(t, fan, far, reach + offset)
        zone = witness.zone
        if (zone is None or zone.body is not body) and (fan.empty >= 0).any():
            witness.zone = new = blind_zone(body, Fan(*between(pose, fan[:3]), *fan[3:]))
            if zone is None:
                space.mark(t, pose, new.points[new.sure | free(transform(pose, new.points))])
        if witness.zone is not None:
            space.mark(t, pose, witness.zone.under)
            space.mark(t, pose, witness.zone.points, max(self._oldest, -1e30))

    def doubt(self, discs: Array) -> None:
        """Something may be anywhere in these discs (x, y, radius), until they are seen again."""
        if len(discs):
            self._free.erase(discs)

    def forget(self, body: Body, pose: Pose) -> None:
        """Drop the hits that are neither beside the body nor in the newest reading."""
        for witness in self._witnesses.values():
            rows = witness.hits.rows
            beside = _is_beside(witness, body, rows, pose) & (rows[:, LAPSED] == 0)
            gone = (rows[:, LAST] < witness.t) & ~beside
            self.doubt(_discs(rows[gone & believed(rows), :2]))
            witness.hits.drop(gone)

    def known(
        self, t: float, lifetime: float, keep: bool, body: Body, pose: Pose, reach: float, on_map: OnMap
    ) -> Known:
        """Let time pass. With ``keep``, no obstacle lapses."""
        heard = (witness.t for witness in self._witnesses.values() if witness.t > -math.inf)
        self._oldest = oldest = min(t - lifetime, min(heard, default=t))
        self._free.follow(t, pose, reach)
        hits, obstacles, lapsed = [np.empty((0, 3))], [np.empty((0, 2))], [np.empty((0, 2))]
        for witness in self._witnesses.values():
            rows = witness.hits.rows
            points, stands, real = rows[:, :2].copy(), standing(rows), believed(rows)
            away, mapped = np.hypot(*(points - pose[:2]).T), on_map(points, slack_at(rows[:, RANGE]))
            stays = stands & (_is_beside(witness, body, rows, pose) | (keep & ~mapped))
            rows[(rows[:, LAST] < oldest) & ~stays, LAPSED] = 1.0
            old, under = rows[:, LAPSED] > 0, away < body.outer
            if under.any():
                under[under] = distance_from_body(body, pose, points[under]) <= 0
            gone = old & (mapped | (away > self._free.reach))
            gone |= mapped & (away > reach + 3.0) & (rows[:, LAST] < witness.t)
            present = ~(old | gone | under)
            hits.append(rows[real & present, : LAST + 1])
            obstacles.append(points[stands & ~mapped & present])
            lapsed.append(points[real & old & ~under])
            self.doubt(_discs(points[real & gone]))
            witness.hits.drop(gone | under)
        free = self._free.since(oldest, _discs(np.concatenate(lapsed)))
        return Known(np.concatenate(hits), np.concatenate(obstacles), free)

    def placed(self, free: Mask, frame: Pose) -> Seen:
        """The newest `Known.free` as a view has it, where the local frame lies at ``frame``."""
        return self._free.placed(free, frame)

    def _witness(self, sensor: str) -> _Witness:
        if sensor not in self._witnesses:
            self._witnesses[sensor] = _Witness()
        return self._witnesses[sensor]


def _is_beside(witness: _Witness, body: Body, rows: Array, pose: Pose) -> Mask:
    reach = max(body.outer, witness.dead_zone) + _BESIDE
    return np.asarray((rows[:, 0] - pose[0]) ** 2 + (rows[:, 1] - pose[1]) ** 2 < reach * reach)


def _discs(points: Array) -> Array:
    return np.column_stack([points, np.full(len(points), _ROUND_A_HIT)])
