"""TF without tf2: the tree of frames that a bag's transforms make."""

from collections import deque
from typing import Any

import numpy as np

from .._geometry.plane import Array
from .._mission.localisation import Transform, chain_between
from .messages import frame_of, planar, seven, stamp_of

_KEPT = 200  # transforms of each frame: seconds of it, which is more than any link lags another

Seven = tuple[float, ...]  # x, y, z, then the quaternion
_SAME: Seven = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0)


class Frames:
    """Answers as tf2 does: at the last time for which the whole chain is known."""

    def __init__(self) -> None:
        self._parents: dict[str, str] = {}
        self._fixed: dict[str, Seven] = {}
        self._moving: dict[str, deque[tuple[float, Seven]]] = {}

    def __contains__(self, frame: str) -> bool:
        return frame in self._parents or frame in self._parents.values()

    def fixed_part(self) -> "Frames":
        """A tree of the static transforms alone. They are latched, so a node has them from its start."""
        frames = Frames()
        frames._fixed = dict(self._fixed)
        frames._parents = {child: self._parents[child] for child in self._fixed}
        return frames

    def join(self, parent: str, child: str) -> None:
        """Take two frames to coincide."""
        self._parents[child], self._fixed[child] = parent, _SAME

    def hear(self, message: Any, static: bool) -> None:
        """Take a TFMessage. A transform that is not finite is dropped, as by tf2."""
        for one in message.transforms:
            child, stamp = one.child_frame_id.lstrip("/"), stamp_of(one)
            values = seven(one.transform.translation, one.transform.rotation)
            if not abs(sum(values)) < 1e12:
                continue
            self._parents[child] = frame_of(one)
            if static:
                self._fixed[child] = values
                continue
            history = self._moving.setdefault(child, deque(maxlen=_KEPT))
            if history and stamp < history[-1][0] - 1.0:  # the clock has jumped back
                history.clear()
            if not history or stamp >= history[-1][0]:
                history.append((stamp, values))

    def lookup(self, target: str, source: str) -> Transform | None:
        """The pose of ``source`` in ``target``."""
        if (chains := chain_between(self._parents, target, source)) is None:
            return None
        down, up = chains
        stamp = min((self._moving[one][-1][0] for one in up + down if one not in self._fixed), default=0.0)
        ends = []
        for chain in (down, up):
            pose = _SAME
            for child in chain:
                pose = _composed(self._fixed.get(child) or self._at(child, stamp), pose)
            ends.append(pose)
        found = _composed(_inverted(ends[0]), ends[1])
        return Transform(planar(found), stamp, found[3] ** 2 + found[4] ** 2 > 0.5, found)

    def _at(self, child: str, t: float) -> Seven:
        later, after = self._moving[child][-1]
        for earlier, before in reversed(self._moving[child]):
            if earlier == t:
                return before
            if earlier < t:
                return _between(np.array(before), np.array(after), (t - earlier) / (later - earlier))
            later, after = earlier, before
        return after


def _between(a: Array, b: Array, share: float) -> Seven:
    b[3:] *= 1.0 if a[3:] @ b[3:] >= 0 else -1.0
    mixed = a + share * (b - a)
    mixed[3:] /= np.linalg.norm(mixed[3:])
    return tuple(mixed.tolist())


def _composed(a: Seven, b: Seven) -> Seven:
    x, y, z, w = a[3:]
    px, py, pz, qx, qy, qz, qw = b
    tx, ty, tz = 2 * (y * pz - z * py), 2 * (z * px - x * pz), 2 * (x * py - y * px)
    return (
        a[0] + px + w * tx + y * tz - z * ty,
        a[1] + py + w * ty + z * tx - x * tz,
        a[2] + pz + w * tz + x * ty - y * tx,
        w * qx + x * qw + y * qz - z * qy,
        w * qy + y * qw + z * qx - x * qz,
        w * qz + z * qw + x * qy - y * qx,
        w * qw - x * qx - y * qy - z * qz,
    )


def _inverted(a: Seven) -> Seven:
    return _composed((0.0, 0.0, 0.0, -a[3], -a[4], -a[5], a[6]), (-a[0], -a[1], -a[2], 0.0, 0.0, 0.0, 1.0))
