"""Whether each sensor can be counted on, and whether its scans agree with the map."""

import math

import numpy as np
from numpy.typing import NDArray

from ..._geometry.grid import OCCUPIED, Grid
from ..._geometry.plane import Array, Pose, between, compose
from ..._jit import kernel
from ..._reasons.sensors import Sensing
from ..._reasons.why import FINE, Reason
from .polar import Fan

_RAYS, _RANGE = 90, 8.0  # that are compared with the map, and how far in metres
_THROUGH = 0.45  # m past a wall, which no small error of pose explains


class Health:
    """One sensor's. A reading that tells nothing counts as none."""

    def __init__(self, name: str, kind: str) -> None:
        self.label = f"the sensor {name}" if name else "the laser" if kind == "scan" else "the depth sensor"
        self.fault: Sensing | None = None
        self.warning = FINE
        self._name, self._kind = name, kind
        self._heard = self._usable = -math.inf

    def hear(self, t: float, fault: Sensing | None) -> None:
        """Note a reading, and what makes it useless."""
        self._heard, self.fault = max(t, self._heard), fault
        if fault is None:
            self._usable = max(t, self._usable)

    def warn(self, dirt: float, misses_walls: bool) -> None:
        """``dirt`` is the angle of its view that ends on what goes along outside the outline."""
        self.warning = Sensing.SENSOR_DIRTY(sensor=self.label, angle=math.degrees(dirt)) if dirt else FINE
        if misses_walls:
            self.warning = Sensing.WALLS_UNSEEN(sensor=self.label)

    def trouble(self, t: float, timeout: float) -> Reason:
        """Why the robot cannot count on it."""
        if t - self._usable <= timeout:
            return FINE
        if self.fault is not None and t - self._heard <= timeout:
            return self.fault(sensor=self.label, kind=self._kind)
        return Sensing.SENSOR_QUIET(
            kind=self._kind, of=self._name and f" of {self._name}", age=t - self._heard
        )


def walls_along(grid: Grid, frame: Pose, fan: Fan) -> tuple[Array, Array]:
    """For some of a fan's rays, given in ``frame``: the range of the map's first wall, and the ray's own."""
    rays = np.arange(0, len(fan.empty), math.ceil(len(fan.empty) / _RAYS))
    return ranges_to_walls(grid, compose(frame, fan[:3]), fan.step * rays.astype(float)), fan.empty[rays]


def through_walls(grid: Grid, frame: Pose, fan: Fan, far: float) -> float:
    """The share of the beams with a return that have passed through a wall of the map."""
    walls, ranges = walls_along(grid, frame, fan)
    returned = (ranges > 0) & (ranges < far - 0.3)
    return float((returned & (ranges > walls + _THROUGH)).sum()) / max(
        float(returned.sum()), 0.3 * len(walls)
    )


def ranges_to_walls(grid: Grid, pose: Pose, angles: Array) -> Array:
    """From a pose in the map, along directions from its heading; inf where no wall is near."""
    x, y, heading = between(grid.origin, pose)
    return _cast(grid.cells, grid.resolution, x, y, heading + angles)


def blind_to_walls(walls: Array, far: float) -> bool:
    """Should a laser that has no return at all have had many."""
    return bool(np.mean(walls < 0.8 * far) > 0.3)


@kernel
def _cast(cells: NDArray[np.int8], size: float, x: float, y: float, angles: Array) -> Array:
    ranges = np.full(len(angles), math.inf)
    for i in range(len(angles)):
        c, s = 0.7 * math.cos(angles[i]), 0.7 * math.sin(angles[i])
        for k in range(int(_RANGE / (0.7 * size))):
            column, row = math.floor(x / size + k * c), math.floor(y / size + k * s)
            if 0 <= row < cells.shape[0] and 0 <= column < cells.shape[1] and cells[row, column] >= OCCUPIED:
                ranges[i] = 0.7 * k * size
                break
    return ranges
