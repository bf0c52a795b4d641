"""What the scans themselves show of a laser's mounting, of its stamps, and of odometry's turns.

Scans a moment apart are matched, which gives the laser's own motion (t_s, θ). Odometry gives the base's, t_b.
For a laser at p that is turned by φ, R(φ) t_s = t_b + (R(θ) − I) p, which is linear in cos φ, sin φ and p.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from .._geometry.plane import Array, Pose, between, transform
from .._mission.conventions import ScanMessage
from .._mission.odometry import OdometryHistory

_APART = (0.18, 0.6)  # s between the scans of a pair, at least and at most
_MOST_PAIRS, _LEAST_PAIRS = 400, 15
_MOST_POINTS = 400
_NEAR = 0.04  # m from a surface of the other scan, within which a hit agrees with it


class Calibration(NamedTuple):
    """What the recording does not show is None."""

    mounting: Pose | None = None
    doubt: float = math.inf  # m: of the mounting's place
    upside_down: bool | None = None
    turn_scale: float | None = None  # the true turn, for each radian of odometry's
    stamps_end: bool | None = None


class Calibrator:
    """Of one laser. It keeps a bounded number of pairs."""

    def __init__(self) -> None:
        self._scans: deque[tuple[ScanMessage, Array]] = deque(maxlen=3)
        # The laser's motion; then the base's, for stamps of the first beam and for stamps of the last.
        self._pairs: list[tuple[float, ...]] = []

    def hear(self, scan: ScanMessage, odometry: OdometryHistory) -> None:
        """A pair is matched when the scan after it comes, since odometry has then caught up."""
        scans = self._scans
        if len(self._pairs) >= _MOST_PAIRS or (scans and 0 <= scan.stamp - scans[-1][0].stamp < _APART[0]):
            return
        scans.append((scan, _points(scan)))
        if len(scans) < 3 or odometry.last is None or odometry.last.stamp < scans[1][0].stamp:
            return
        (before, fixed), (after, moving) = scans[0], scans[1]
        half, ways = 0.5 * scan.sweep_time, []
        for shift in (half, -half):
            x, y, turn = between(odometry.at(before.stamp + shift), odometry.at(after.stamp + shift))
            ways += [x, y, math.remainder(turn, math.tau)]
        moved = math.hypot(*ways[:2]) > 0.015 or abs(ways[2]) > 0.03
        if moved and 0 < after.stamp - before.stamp < _APART[1] and min(len(fixed), len(moving)) >= 30:
            found = _matched(fixed, moving, 0.5 * (ways[2] + ways[5]))
            self._pairs += [] if found is None else [(*found, *ways)]

    def result(self) -> Calibration:
        """From the pairs so far."""
        if len(self._pairs) < _LEAST_PAIRS:
            return Calibration()
        own, first, last = np.split(np.array(self._pairs), 3, axis=1)
        turning = np.abs(first[:, 2]) > 0.03
        if turning.sum() < _LEAST_PAIRS / 2:
            return Calibration()
        ratios = own[turning, 2] / (0.5 * (first + last)[turning, 2] + 1e-9)
        low, scale, high = np.percentile(ratios, (15, 50, 85)).tolist()
        # Many drivers stamp scans unevenly, which scatters the ratios and shifts their middle as well.
        is_sure = high - low < 0.25 * abs(scale)
        # Only where the turn rate changes do the two differ.
        telling = np.abs(first[:, 2] - last[:, 2]) > 0.01
        errors = [np.abs(own[:, 2] - scale * base[:, 2])[telling].sum() for base in (first, last)]
        stamps_end = (
            bool(errors[1] < errors[0]) if telling.sum() >= 5 and min(errors) < 0.5 * max(errors) else None
        )
        base = 0.5 * (first + last) if stamps_end is None else last if stamps_end else first
        own = own * (1.0, math.copysign(1.0, scale), math.copysign(1.0, scale))
        return Calibration(*_mounting(own, base), scale < 0, abs(scale) if is_sure else None, stamps_end)


def _mounting(own: Array, base: Array) -> tuple[Pose | None, float]:
    cos, sin = np.cos(own[:, 2]) - 1, np.sin(own[:, 2])
    rows = np.vstack(
        [
            np.column_stack([own[:, 0], -own[:, 1], -cos, sin]),
            np.column_stack([own[:, 1], own[:, 0], -sin, -cos]),
        ]
    )
    wanted, weights = base[:, :2].T.ravel(), np.ones(len(rows))
    for _ in range(5):
        inverse = np.linalg.inv(rows.T @ (weights[:, None] * rows) + 1e-9 * np.eye(4))
        found = inverse @ rows.T @ (weights * wanted)
        errors = rows @ found - wanted
        spread = 1.5 * np.median(np.abs(errors)) + 1e-3
        weights = 1 / (1 + (errors / (2 * spread)) ** 2)
    doubts = 3 * spread * np.sqrt(np.diag(inverse))
    if doubts[:2].max() > 0.1 or abs(math.hypot(*found[:2]) - 1) > 0.25:
        return None, math.inf
    return (float(found[2]), float(found[3]), math.atan2(found[1], found[0])), float(doubts[2:].max())


def _points(scan: ScanMessage) -> Array:
    ranges = np.asarray(scan.ranges, dtype=float)
    beams = np.flatnonzero((ranges > max(scan.range_min, 0.3)) & (ranges < min(0.99 * scan.range_max, 15.0)))
    beams = beams[:: 1 + len(beams) // _MOST_POINTS]
    angles = scan.angle_min + scan.angle_increment * beams
    points = ranges[beams, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    return points[np.isfinite(points).all(axis=1)]


def _matched(fixed: Array, moving: Array, turn: float) -> Pose | None:
    """The pose of one scan in the other's frame, by point-to-line ICP; None unless the surfaces fix it."""
    tree, along = cKDTree(fixed), np.roll(fixed, -2, axis=0) - np.roll(fixed, 2, axis=0)
    lengths = np.hypot(*along.T)
    normals = along[:, ::-1] * (1.0, -1.0) / (lengths[:, None] + 1e-9)
    flat = lengths < 0.1 + 0.25 * np.hypot(*fixed.T)
    best, most = None, 0.5
    for guess in (turn, -turn):  # the laser may be upside down
        pose = np.array([0.0, 0.0, guess])
        for reach in (0.4, 0.3, 0.2, 0.12, 0.08, 0.05, _NEAR, _NEAR):
            points = transform((pose[0], pose[1], pose[2]), moving)
            apart, nearest = tree.query(points)
            normal, lever = normals[nearest], points - pose[:2]
            errors = np.einsum("ij,ij->i", normal, fixed[nearest] - points)
            weights = (flat[nearest] & (apart < reach + 0.15)) / (1 + (2 * errors / reach) ** 2) ** 2
            rows = np.column_stack([normal, lever[:, 0] * normal[:, 1] - lever[:, 1] * normal[:, 0]])
            stiffness = rows.T @ (weights[:, None] * rows)
            pose += np.linalg.solve(stiffness + 1e-3 * np.eye(3), rows.T @ (weights * errors))
        agreeing = float(np.mean((weights > 0) & (np.abs(errors) < _NEAR)))
        if agreeing > most and np.linalg.eigvalsh(stiffness)[0] > 0.08 * weights.sum():
            best, most = (float(pose[0]), float(pose[1]), float(pose[2])), agreeing
        if most > 0.85:
            break
    return best
