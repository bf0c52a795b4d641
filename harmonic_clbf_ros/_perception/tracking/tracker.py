"""People and robots: which of the things that the lasers see move, and how."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._geometry.plane import Array, Mask
from ..._jit import inner_kernel, kernel
from ..sensors.glints import answering
from ..sensors.polar import Fan, in_empty_space, seen_past
from ..sensors.surfaces import Labels
from ..sensors.sweep import Sweep
from . import kalman as k
from .bulky import Baseline, BulkyMovers
from .clusters import FIRST, HITS, MIDDLE_X, MIDDLE_Y, WIDTH, find_clusters, seam_order

NO_TRACKS = np.empty((0, 6))
PERSON = 0.25  # m, the radius round a pair of legs
_RANGE, _MOST_CLUSTERS = 15.0, 120
_BASELINES = (0.15, 0.8)  # s: a scan is compared with the newest that is older, and the oldest that is newer
_SLOWEST, _BRISK = 0.15, 0.5  # m/s
_COASTING, _RESTING = 1.5, 8.0  # s for which a hidden track is believed in, and one that stands
_SOLID = (0.04, 0.2)  # m of surface from which evidence counts at all, and in full
_FAR = 0.4  # m that a mover must have come to be beyond doubt
_UNBROKEN = 3.0  # the score of evidence on seven scans in a row
_CROWD, _COMPANY = 3, 20.0  # movers, and s for which they are borne in mind
_BULKY, _ON_BULKY = 1.3, -1.0  # m of width from which a thing has no filter, and the name of its hits
_ONE_BODY = 0.3  # m between the middles of two tracks


class Earlier(NamedTuple):
    """A scan that later ones are compared with, and the name of the track that each hit was on."""

    t: float
    fan: Fan
    hits: Array  # (N, 5): with their facing
    names: Array


class Verdict(NamedTuple):
    """What is known of each hit."""

    names: Array  # of its track, or 0
    moving: Mask  # is that confirmed
    restless: Mask  # does it show signs of motion
    drifting: Mask  # has it a speed
    hidden: Array  # and the tracks that the sweep has not shown, as a view has them


class Tracker:
    """Every small thing off the map has a filter, but only evidence of motion confirms it as a track.

    Evidence is a hit where an earlier scan saw empty space, or empty space where the thing was. A velocity
    alone is none, since the middle of a still thing's hits drifts as it is seen from another side.
    """

    def __init__(self) -> None:
        self.t = -math.inf
        self._tracks = np.empty((0, k.COLUMNS))
        self._names = 0
        self._usual, self._crowded, self._walkers = 0.0, -math.inf, -math.inf
        self._bulky: dict[str, BulkyMovers] = {}
        self._earlier: dict[str, deque[Earlier]] = {}

    def discs(self) -> tuple[Array, Array]:
        """The confirmed tracks at the time `t`, and those together with the likely ones, as a view has them.

        In a crowd, something solid with a velocity is likely a person from the first evidence, or even before
        if it is no wider than the others and stands where nothing stood. Where people walk, a pair of legs
        that stands is likely to carry a body, which the laser does not see. Nothing that goes on standing is.
        """
        tracks, bulky = (
            self._tracks,
            np.concatenate([NO_TRACKS, *(one.discs(self.t) for one in self._bulky.values())]),
        )
        if not len(tracks):
            return bulky, bulky
        discs, confirmed = _as_discs(tracks), tracks[:, k.CONFIRMED] > 0
        solid = (tracks[:, k.SOLID] > 0.3) & (tracks[:, k.SIGHTINGS] >= 2)
        since = np.where(solid & (self.t - self._walkers < _COMPANY), tracks[:, k.BORN], -math.inf)
        likely = (tracks[:, k.LEGS] > 0.5) & (self.t - np.maximum(tracks[:, k.MOVED], since) < _RESTING)
        if self.t - self._crowded < _COMPANY:
            speeds = np.hypot(tracks[:, k.VX], tracks[:, k.VY])
            alike = (tracks[:, k.STOOD] < 0.1) & (tracks[:, k.HALF] < 1.15 * self._usual)
            likely |= solid & (speeds > 2 * _SLOWEST) & (alike | (tracks[:, k.SCORE] > 0.2))
        return np.concatenate([discs[confirmed], bulky]), np.concatenate([discs[confirmed | likely], bulky])

    def names(self) -> Array:
        """Those of the confirmed tracks."""
        return self._tracks[self._tracks[:, k.CONFIRMED] > 0, k.NAME]

    def update(
        self, sensor: str, sweep: Sweep, facing: Array, off_map: Mask, clear: Mask, standing: Mask
    ) -> Verdict:
        """Take in a sweep. The masks tell hits off the map's walls, well clear of them, and long there."""
        fan, t = sweep.fan, max(sweep.t, self.t)
        dt, self.t = min(t - self.t, 10.0), t
        earlier = self._baselines(sensor, sweep.t)
        if not (len(self._tracks) or off_map.any()):  # as on most scans of a mapped building
            self._earlier[sensor].append(Earlier(sweep.t, fan, np.empty((0, 5)), np.empty(0)))
            hidden = self._bulky.pop(sensor).discs(t) if sensor in self._bulky else NO_TRACKS
            return Verdict(np.zeros(len(off_map)), off_map, off_map, off_map, hidden)
        k.predict(self._tracks, dt)
        chosen = np.flatnonzero(off_map & (np.hypot(*(sweep.points - fan[:2]).T) < _RANGE))
        chosen = chosen[seam_order(sweep.points[chosen])]
        points = sweep.points[chosen]
        entered, faced = np.zeros(len(points), np.bool_), np.hstack([points, facing[chosen]])
        for one in earlier:
            entered |= _gone(one.fan, faced, sweep.noise)
        left = [_gone(fan, one.hits, sweep.noise) for one in earlier]
        clusters = find_clusters(points, fan, sweep.noise)
        wide, clusters = (
            clusters[clusters[:, WIDTH] > _BULKY][:, [FIRST, HITS]],
            clusters[clusters[:, WIDTH] <= _BULKY],
        )
        if len(clusters) > _MOST_CLUSTERS:
            away = np.hypot(clusters[:, MIDDLE_X] - fan.x, clusters[:, MIDDLE_Y] - fan.y)
            clusters = clusters[np.argsort(away)[:_MOST_CLUSTERS]]
        first, hits = clusters[:, FIRST].astype(int), clusters[:, HITS].astype(int)
        quiet = np.concatenate([[0], np.cumsum(standing[chosen] & ~entered)])
        owners = k.associate(self._tracks, clusters, quiet[first + hits] - quiet[first] > 0.8 * hits)
        tracks = self._with_room_for(int(owners.max(initial=-1)) + 1)
        on = k.correct(tracks, clusters, owners, points, t - sweep.times[chosen], fan.x, fan.y)

        size = np.bincount(on + 1, minlength=len(tracks) + 1)[1:]
        signs = np.bincount(on + 1, entered, len(tracks) + 1)[1:]
        stood = np.bincount(on + 1, standing[chosen], len(tracks) + 1)[1:]
        tracks[size > 0, k.STOOD] = stood[size > 0] / size[size > 0]
        for one, gone in zip(earlier, left, strict=True):
            signs = np.maximum(signs, (tracks[:, k.NAME, None] == one.names[gone]).sum(axis=1))
        widths = _solid_widths(
            fan, points, np.where(clear[chosen], on, -1), sweep.labels[chosen], len(tracks)
        )
        then, age = (earlier[-1].fan, sweep.t - earlier[-1].t + 1e-9) if earlier else (fan, 1.0)
        alive = _judge(tracks, t, fan, ((fan.x - then.x) / age, (fan.y - then.y) / age), size, signs, widths)

        names, moving, restless = np.zeros(len(off_map)), np.zeros_like(off_map), np.zeros_like(off_map)
        restless[chosen] = entered
        tracked, rows = chosen[on >= 0], tracks[on[on >= 0]]
        names[tracked], moving[tracked] = rows[:, k.NAME], rows[:, k.CONFIRMED] > 0
        speeds = np.zeros(len(off_map))
        speeds[tracked] = np.hypot(rows[:, k.VX], rows[:, k.VY])
        drifting = speeds > _SLOWEST
        restless[tracked] = (rows[:, k.SCORE] > 0.5) & drifting[tracked]
        self._tracks = tracks[alive]
        self._note_company()

        bulky, kept = self._bulky.setdefault(sensor, BulkyMovers()), names[chosen]
        hidden = np.concatenate(
            [_as_discs(tracks[(size == 0) & (tracks[:, k.CONFIRMED] > 0)]), bulky.discs(t)]
        )
        baselines = [
            Baseline(sweep.t - one.t, one.fan, one.hits[gone & (one.names == _ON_BULKY), :2])
            for one, gone in zip(earlier, left, strict=True)
        ]
        moving[chosen] |= bulky.update(t, fan, sweep.noise, points, entered, wide, baselines)
        for begin, count in wide.astype(int).tolist():
            kept[begin : begin + count] = _ON_BULKY
        self._earlier[sensor].append(Earlier(sweep.t, fan, faced[kept != 0], kept[kept != 0]))
        return Verdict(names, moving, restless, drifting, hidden)

    def _note_company(self) -> None:
        """Learn what moves about here: how wide it is, whether it has legs, and whether there are many."""
        movers = self._tracks[self._tracks[:, k.TRAVEL] > _FAR]
        self._usual = float(np.sort(movers[:, k.HALF])[len(movers) // 2]) if len(movers) >= _CROWD else 0.0
        if len(movers) >= _CROWD:
            self._crowded = self.t
        if (movers[:, k.LEGS] > 0.5).any():
            self._walkers = self.t

    def _baselines(self, sensor: str, t: float) -> list[Earlier]:
        past = self._earlier.setdefault(sensor, deque(maxlen=64))
        while past and t - past[0].t > _BASELINES[1] + 1e-6:
            past.popleft()
        recent = [one for one in past if t - one.t >= _BASELINES[0]][1:][-1:]
        return [past[0], *recent] if past else []

    def _with_room_for(self, count: int) -> Array:
        new = np.zeros((max(0, count - len(self._tracks)), k.COLUMNS))
        new[:, k.NAME], new[:, [k.EVIDENCE, k.MOVED]] = self._names + 1 + np.arange(len(new)), -math.inf
        new[:, k.BORN] = self.t
        new[:, k.HALF] = self._usual  # for one that is partly hidden
        self._names += len(new)
        return np.concatenate([self._tracks, new])


def _as_discs(tracks: Array) -> Array:
    slim = tracks[:, k.EXTENT] < 0.5 * tracks[:, k.HALF] + 0.05
    radius = np.where(slim, PERSON, tracks[:, k.EXTENT] - 0.01)
    return np.column_stack([tracks[:, : k.VY + 1], radius, np.sqrt(tracks[:, k.VV])])


def _gone(fan: Fan, hits: Array, noise: float) -> Mask:
    """Which hits, with their facing, a fan would have shown and did not."""
    return np.asarray(in_empty_space(fan, hits, noise) & answering(hits, fan.x, fan.y))


@kernel
def _solid_widths(fan: Fan, points: Array, on: Labels, labels: Labels, count: int) -> Array:
    """How much unbroken surface each track turns to the sensor. Glints, leaves and chair legs have little."""
    widths, joined = np.zeros(count), False
    for i in range(1, len(points)):
        before, joined = joined, on[i] >= 0 and on[i] == on[i - 1] and labels[i] == labels[i - 1]
        if joined:
            x, y = points[i, 0] - fan.x, points[i, 1] - fan.y
            away = math.sqrt(x * x + y * y)
            across = abs(x * (points[i - 1, 1] - fan.y) - y * (points[i - 1, 0] - fan.x)) / away
            widths[on[i]] += across + (0.0 if before else away * fan.step)
    return widths


@kernel
def _judge(
    tracks: Array,
    t: float,
    fan: Fan,
    pace: tuple[float, float],
    hits: NDArray[np.int64],
    signs: Array,
    widths: Array,
) -> Mask:
    """Confirm and demote tracks by their hits, signs of motion and widths. Returns which live on.

    ``pace`` is the sensor's velocity.
    """
    alive = np.ones(len(tracks), np.bool_)
    for i in range(len(tracks)):
        track = tracks[i]
        speed = math.sqrt(track[k.VX] ** 2 + track[k.VY] ** 2)
        if hits[i] == 0:
            track[k.MISSES] += seen_past(fan, track[k.X], track[k.Y], 0.15) > 0.3
            away = math.sqrt((track[k.X] - fan.x) ** 2 + (track[k.Y] - fan.y) ** 2)
            patience = min(0.35 + 1.5 * track[k.TRAVEL], _COASTING)
            if track[k.CONFIRMED] and speed < _BRISK and away < fan.near + track[k.HALF]:
                track[k.VX] = track[k.VY] = 0.0  # it stands too close to be seen
                track[k.VV], track[k.PV], track[k.PP] = min(track[k.VV], 0.1), 0.0, min(track[k.PP], 0.1)
                track[k.SEEN] = t
            alive[i] = track[k.MISSES] < 3 and t - track[k.SEEN] <= patience
            continue
        evident = signs[i] >= max(min(2.0, hits[i]), 0.15 * hits[i])
        track[k.SEEN], track[k.MISSES], track[k.SCORE] = t, 0.0, 0.7 * track[k.SCORE] + evident
        gone = math.sqrt((track[k.X] - track[k.HOME_X]) ** 2 + (track[k.Y] - track[k.HOME_Y]) ** 2)
        solid = min(max((widths[i] - _SOLID[0]) / (_SOLID[1] - _SOLID[0]), 0.0), 1.0)
        track[k.SOLID] = solid
        track[k.PROOF] = 0.8 * track[k.PROOF] + evident * solid * min(1.0, signs[i] / (0.3 * hits[i]))
        if evident:
            track[k.EVIDENCE] = t
            plain = speed > _BRISK and widths[i] > 1.5 * _SOLID[1]
            sure = track[k.PROOF] > (0.9 if plain else 1.5) and track[k.SIGHTINGS] >= 3
            if track[k.SCORE] > _UNBROKEN and gone > _FAR and widths[i] > 0.0:  # however thin it is
                sure |= not _is_glint(track[k.X] - fan.x, track[k.Y] - fan.y, track[k.VX], track[k.VY], pace)
            if speed > _SLOWEST and (track[k.CONFIRMED] or (sure and gone > 0.1)):
                track[k.CONFIRMED], track[k.MOVED], track[k.TRAVEL] = 1.0, t, max(track[k.TRAVEL], gone)
        if track[k.CONFIRMED]:
            # One that never got far, or that seems to move with no evidence, was a still thing all along.
            doubtful = track[k.TRAVEL] < _FAR or speed > _BRISK and t - track[k.EVIDENCE] < 2.0
            if t - track[k.MOVED] > (1.0 if doubtful else _RESTING):
                track[k.CONFIRMED] = track[k.TRAVEL] = track[k.SCORE] = track[k.PROOF] = 0.0
        if not track[k.CONFIRMED] and track[k.SCORE] < 0.1 and track[k.SIGHTINGS] > 4:
            track[k.HOME_X], track[k.HOME_Y] = track[k.X], track[k.Y]
    for i in range(len(tracks)):
        for j in range(i):  # each leg may have started a track of its own
            apart = math.sqrt((tracks[i, k.X] - tracks[j, k.X]) ** 2 + (tracks[i, k.Y] - tracks[j, k.Y]) ** 2)
            if (
                apart < _ONE_BODY
                and alive[i]
                and alive[j]
                and min(tracks[i, k.SCORE], tracks[j, k.SCORE]) > 0.5
            ):
                younger = tracks[j, k.CONFIRMED] >= tracks[i, k.CONFIRMED]
                alive[i if younger else j] = False
    return alive


@inner_kernel
def _is_glint(x: float, y: float, vx: float, vy: float, pace: tuple[float, float]) -> bool:
    """A glint on a shiny wall, at (x, y) from the sensor, slides along that wall and keeps abreast."""
    along, across = x * vx + y * vy, x * (vy - pace[1]) - y * (vx - pace[0])
    return max(abs(along), abs(across)) < 2.0 * _SLOWEST * math.sqrt(x * x + y * y)
