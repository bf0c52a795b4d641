"""Clusters given to tracks, and a constant-velocity Kalman filter for each."""

import math

import numpy as np

from ..._geometry.plane import Array, Mask
from ..._jit import inner_kernel, kernel
from ..sensors.surfaces import Labels
from .clusters import CUT, FIRST, HITS, MIDDLE_X, MIDDLE_Y, WIDTH

# The filter. Both axes share one covariance: of the position, of position and velocity, and of the velocity.
X, Y, VX, VY, PP, PV, VV = range(7)
# The shape: half its width, how far its hits reach from the middle, and how often it showed two legs.
HALF, EXTENT, LEGS = range(7, 10)
# Its story: when it was last SEEN, last gave EVIDENCE of motion and last MOVED; HOME is where it stood.
NAME, SIGHTINGS, SEEN, MISSES, SCORE, EVIDENCE, MOVED, HOME_X, HOME_Y, TRAVEL = range(10, 20)
# SCORE sums recent evidence, and PROOF only what a SOLID thing, clear of the walls, has given.
# STOOD is the share of its newest hits that have long been where they are.
PROOF, SOLID, STOOD, CONFIRMED, BORN, COLUMNS = range(20, 26)

ACCELERATION = 0.3  # m²/s³, the density of the noise that changes a velocity
_LEG, _STRIDE = 0.2, 0.7  # m: the widest leg, and the farthest that two are apart
_GATE, _STILL_GATE = 0.5, 0.2  # m from a track, within which a cluster may be its own
_WHOLE, _BOTH_LEGS, _PART, _ONE_LEG = 0.025, 0.04, 0.08, 0.17  # m, the error of a middle found from each


def predict(tracks: Array, dt: float) -> None:
    """Move the tracks on, in place."""
    tracks[:, X : Y + 1] += dt * tracks[:, VX : VY + 1]
    tracks[:, PP] += dt * (2 * tracks[:, PV] + dt * tracks[:, VV]) + ACCELERATION * dt**3 / 3
    tracks[:, PV] += dt * tracks[:, VV] + ACCELERATION * dt**2 / 2
    tracks[:, VV] += ACCELERATION * dt


@inner_kernel
def _between(clusters: Array, i: int, j: int) -> float:
    dx, dy = clusters[i, MIDDLE_X] - clusters[j, MIDDLE_X], clusters[i, MIDDLE_Y] - clusters[j, MIDDLE_Y]
    return math.sqrt(dx * dx + dy * dy)


@inner_kernel
def _are_legs(clusters: Array, i: int, j: int) -> bool:
    return max(clusters[i, WIDTH], clusters[j, WIDTH]) <= _LEG and _between(clusters, i, j) <= _STRIDE


@kernel
def associate(tracks: Array, clusters: Array, still: Mask) -> Labels:
    """Each cluster's track, nearest first. Those left over get new numbers, which a pair of legs shares.

    A cluster that has stood still is not given to a mover that passes it, nor a mover's to a still thing.
    """
    count, owners = len(tracks), np.full(len(clusters), -1)
    costs, first = np.full((len(clusters), count), math.inf), np.full(count, -1)
    for k in range(count):
        confirmed = tracks[k, CONFIRMED] > 0.0
        settled = not confirmed and tracks[k, SIGHTINGS] > 4 and tracks[k, SCORE] < 0.3
        gate = _GATE + max(0.0, tracks[k, HALF] - 0.25) + min(math.sqrt(tracks[k, PP]), 0.3)
        for i in range(len(clusters)):
            dx, dy = clusters[i, MIDDLE_X] - tracks[k, X], clusters[i, MIDDLE_Y] - tracks[k, Y]
            away = math.sqrt(dx * dx + dy * dy)
            if away < (_STILL_GATE if settled or still[i] else gate) and not (confirmed and still[i]):
                costs[i, k] = away + (0.0 if confirmed else 0.1)
    taken = np.zeros(count, np.int64)
    while True:
        least, i, k = math.inf, 0, 0
        for a in range(len(clusters)):
            for b in range(count if owners[a] < 0 else 0):
                if costs[a, b] < least:
                    least, i, k = costs[a, b], a, b
        if least == math.inf:
            break
        costs[i, k] = math.inf
        if taken[k] == 0:
            first[k] = i
        # Several clusters are legs, or are parted by their own shape or by something in front of them.
        legs = taken[k] == 1 and _are_legs(clusters, i, first[k])
        if not legs and _between(clusters, i, first[k]) > max(0.3, 1.6 * tracks[k, HALF]):
            continue
        owners[i], taken[k] = k, taken[k] + 1
    for i in range(len(clusters)):
        if owners[i] >= 0:
            continue
        owners[i], mate = count, -1
        for j in range(i + 1, len(clusters)):
            free = owners[j] < 0 and still[i] == still[j] and _are_legs(clusters, i, j)
            free &= not still[i] or _between(clusters, i, j) < 1.8 * _STILL_GATE
            if free and (mate < 0 or _between(clusters, i, j) < _between(clusters, i, mate)):
                mate = j
        if mate >= 0:
            owners[mate] = count
        count += 1
    return owners


@inner_kernel
def _circle(
    points: Array, owners: Labels, k: int, x: float, y: float, radius: float
) -> tuple[float, float, float]:
    """The middle of the circle of a radius that best fits a track's hits, and how far they reach from it."""
    extent = 0.0
    for _ in range(12):
        sx = sy = count = extent = 0.0
        for i in range(len(points)):
            if owners[i] == k:
                dx, dy = x - points[i, 0], y - points[i, 1]
                away = math.sqrt(dx * dx + dy * dy) + 1e-9
                sx, sy, count = sx + dx * (radius / away - 1.0), sy + dy * (radius / away - 1.0), count + 1.0
                extent = max(extent, away)
        x, y = x + sx / count, y + sy / count
    return x, y, extent


@kernel
def correct(
    tracks: Array, clusters: Array, owners: Labels, points: Array, ages: Array, sx: float, sy: float
) -> Labels:
    """Update each track by its clusters, in place; one with no sightings is new. Returns each hit's track.

    A hit was made ``ages`` before the tracks' time, by a sensor at (sx, sy).
    """
    on = np.full(len(points), -1)
    for k in range(len(tracks)):
        x = y = widest = age = 0.0
        parts = whole = 0
        for i in range(len(clusters)):
            if owners[i] == k:
                first = int(clusters[i, FIRST])
                for j in range(first, first + int(clusters[i, HITS])):
                    on[j] = k
                x, y, age = x + clusters[i, MIDDLE_X], y + clusters[i, MIDDLE_Y], ages[first]
                widest = max(widest, clusters[i, WIDTH])
                parts, whole = parts + 1, whole + (clusters[i, CUT] == 0.0)
        if parts == 0:
            continue
        track, x, y = tracks[k], x / parts, y / parts
        gain = max(0.25, 1.0 / (track[SIGHTINGS] + 1.0))
        two_legs = parts == 2 and widest <= _LEG and whole > 0
        if two_legs or (whole > 0 and widest > 2.0 * _LEG):
            track[LEGS] += max(gain, 0.4) * (two_legs - track[LEGS])
        if whole > 0 or 0.5 * widest > track[HALF]:
            track[HALF] += (gain if whole > 0 else 1.0) * (0.5 * widest - track[HALF])
        if track[LEGS] > 0.3 or track[HALF] <= 0.5 * _LEG:
            error = _BOTH_LEGS if parts > 1 else _ONE_LEG if widest <= _LEG and track[LEGS] > 0.3 else _PART
            extent = 0.0
        else:
            away = math.sqrt((x - sx) ** 2 + (y - sy) ** 2) + 1e-9
            deeper = 0.7 * (track[HALF] - 0.5 * widest) / away
            x, y = x + deeper * (x - sx), y + deeper * (y - sy)
            if whole == 0 and track[SIGHTINGS] > 2:  # a part does not tell where the middle is along it
                px, py = track[X] - age * track[VX], track[Y] - age * track[VY]
                aside = ((px - x) * (y - sy) - (py - y) * (x - sx)) / away
                hidden = max(track[HALF] - 0.5 * widest, 0.0)
                aside = min(max(aside, -hidden), hidden) / away
                x, y = x + aside * (y - sy), y - aside * (x - sx)
            x, y, extent = _circle(points, on, k, x, y, track[HALF])
            error = _WHOLE if whole == parts == 1 and widest > 2.0 * _LEG else _PART
        track[EXTENT] += gain * (extent - track[EXTENT])
        track[SIGHTINGS] += 1.0
        if track[SIGHTINGS] == 1.0:
            track[X], track[Y], track[HOME_X], track[HOME_Y] = x, y, x, y
            track[PP], track[VV] = error * error, 1.0
            continue
        dx, dy = x + age * track[VX] - track[X], y + age * track[VY] - track[Y]
        total = track[PP] + error * error
        place, speed = track[PP] / total, track[PV] / total
        track[X], track[Y] = track[X] + place * dx, track[Y] + place * dy
        track[VX], track[VY] = track[VX] + speed * dx, track[VY] + speed * dy
        track[VV] -= speed * track[PV]
        track[PV], track[PP] = (1.0 - place) * track[PV], (1.0 - place) * track[PP]
    return on
