"""A point cloud, reduced to what a ground robot needs of it."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._config import Config
from ..._errors import InputError
from ..._geometry.plane import Array
from ..._jit import inner_kernel, long_kernel
from .polar import bearing

MOST_POINTS = 4_000_000
RANGE = 5.0  # m from the sensor, beyond which a cloud's floor cannot be told from an obstacle
BEARINGS, SLOPES = 360, 128  # the size of the range image
CELL = 0.025  # m
_SIDE = 2 * round(RANGE / CELL) + 3
_TYPES = {7: "f4", 8: "f8"}  # sensor_msgs/PointField's FLOAT32 and FLOAT64
_WEIGHT, _X, _Y, _LOW, _HIGH = range(5)
_SUPPORTED = 3.0  # how many lone points one counts for that has a neighbour


class Layout(NamedTuple):
    """As in sensor_msgs/PointCloud2. ``fields`` gives each field's (offset, datatype) by its name."""

    width: int
    height: int
    point_step: int
    row_step: int
    fields: dict[str, tuple[int, int]]
    is_bigendian: bool = False


class Cloud(NamedTuple):
    """All is in the base frame. Ranges are level distances from ``origin``, and -1 where nothing is known."""

    sensor: str
    origin: tuple[float, float, float]
    columns: Array  # (N, 4): x, y and the lowest and highest z, of the rim of what stands in the way
    depth: Array  # (BEARINGS, SLOPES): the nearest point in each direction
    floor: Array  # (BEARINGS,): where the floor comes into view
    empty: Array  # (BEARINGS,): how far it sees with nothing in the way
    void: bool  # it had points, and none of them was a reading
    lowest: float  # the height from which a point is no floor


def reduce_cloud(data: Any, layout: Layout, mounting: Array, config: Config, sensor: str = "") -> Cloud:
    """``mounting`` is the 4 × 4 transform from the cloud's frame to the base's. Any thread may call this."""
    mounting = _floats(mounting, float)
    if mounting.shape != (4, 4) or not np.isfinite(mounting).all():
        raise InputError("a cloud's mounting must be a finite 4 × 4 transform")
    x, y, z = _coordinates(data, layout)
    heights = config.min_obstacle_height, config.max_obstacle_height
    cells = np.zeros((_SIDE, _SIDE, 5), np.float32)
    depth, rays = np.full((BEARINGS, SLOPES), math.inf), np.full((3, BEARINGS), math.inf)
    rays[1] = -1.0
    valid, supported = _gather(x, y, z, mounting, heights, False, cells, depth, rays)
    if 2 * supported < valid:  # the points are in no order, or far apart, so neighbours tell nothing
        cells[:] = 0.0
        _gather(x, y, z, mounting, heights, True, cells, depth, rays)
    columns = _rim(cells, _SUPPORTED + valid // 50_000, rays[2])
    columns[:, :2] += mounting[:2, 3]
    depth[depth == math.inf] = -1.0
    ox, oy, oz = mounting[:3, 3].tolist()
    empty = np.where(rays[2] < math.inf, rays[2], np.minimum(rays[1], RANGE))
    return Cloud(
        sensor,
        (ox, oy, oz),
        columns,
        depth,
        rays[0],
        empty,
        valid == 0 < layout.width * layout.height,
        heights[0],
    )


def reduce_points(points: Any, mounting: Any, config: Config, sensor: str) -> Cloud:
    """`reduce_cloud` of an array (N, 3) or (rows, columns, 3)."""
    array = _floats(points, np.float32)
    if array.ndim not in (2, 3) or array.shape[-1] != 3:
        raise InputError("a cloud's points must be an array of numbers, (N, 3) or (rows, columns, 3)")
    layout = Layout(array.size // 3, 1, 12, 0, {"x": (0, 7), "y": (4, 7), "z": (8, 7)})
    return reduce_cloud(array.tobytes(), layout, mounting, config, sensor)


def points_of(data: Any, layout: Layout) -> Array:
    """A small cloud's points (N, 3), in its own frame."""
    return np.column_stack([view.ravel() for view in _coordinates(data, layout)]).astype(float)


def _floats(value: Any, kind: type) -> NDArray[Any]:
    """A copy, which is empty if the value is no array of numbers."""
    try:
        with np.errstate(over="ignore"):
            return np.array(value, dtype=kind, order="C")
    except (TypeError, ValueError):
        return np.empty(0)


def _coordinates(data: Any, layout: Layout) -> list[NDArray[np.float32]]:
    """Views [row, column] of x, y and z."""
    width, height, step, row_step = layout[:4]
    if min(width, height) < 0 or width * height > MOST_POINTS:
        raise InputError(
            f"a cloud of {width} × {height} points is past the limit of {MOST_POINTS:,}; thin it"
        )
    raw = np.frombuffer(data, np.uint8)
    if width * height == 0:
        return [_read_only(np.empty((0, 0), np.float32))] * 3
    if height == 1 or row_step == 0:  # many publishers leave it out
        row_step = width * step
    if step <= 0 or row_step < width * step:
        raise InputError(f"a cloud's row_step of {row_step} cannot hold {width} points of point_step {step}")
    if len(raw) < (height - 1) * row_step + width * step:
        raise InputError(
            f"a cloud of {width} × {height} points needs {height * row_step} bytes of data, not {len(raw)}"
        )
    views = []
    for name in "xyz":
        if name not in layout.fields:
            raise InputError(f"a cloud needs the fields x, y and z, but has only {sorted(layout.fields)}")
        offset, datatype = layout.fields[name]
        if datatype not in _TYPES:
            raise InputError(f"a cloud's field {name} must be FLOAT32 or FLOAT64, not datatype {datatype}")
        kind = np.dtype((">" if layout.is_bigendian else "<") + _TYPES[datatype])
        if not 0 <= offset <= step - kind.itemsize:
            raise InputError(
                f"a cloud's field {name}, at offset {offset}, is outside its point_step of {step}"
            )
        view: Any = np.ndarray((height, width), kind, raw, offset, (row_step, step))
        if kind != np.float32 or not view.flags.aligned:
            spaced = np.empty((height, width, 2), np.float32)[..., 0]  # strided too, so one kernel serves
            with np.errstate(over="ignore", invalid="ignore"):
                spaced[:] = view
            view = spaced
        views.append(_read_only(view))
    return views


def _read_only(view: NDArray[np.float32]) -> NDArray[np.float32]:
    """Numba compiles again for each kind of array, and takes one of under two points as contiguous."""
    if view.size < 2:
        padded = np.full((1, 4), np.nan, np.float32)[:, ::2]
        padded[0, : view.size] = view.ravel()
        view = padded
    view.flags.writeable = False
    return view


@inner_kernel
def slope_bin(rise: float, level: float) -> int:
    """The range image's row for a direction. A row is about 1° high near the level."""
    return min(int(0.5 * SLOPES * (1.0 + rise / (abs(rise) + level + 1e-9))), SLOPES - 1)


@inner_kernel
def bearing_bin(x: float, y: float) -> int:
    """The range image's column for a direction. The first is centred on -π."""
    return int((bearing(x, y) + math.pi) * (BEARINGS / math.tau) + 0.5) % BEARINGS


@long_kernel
def _gather(
    xs: NDArray[np.float32],
    ys: NDArray[np.float32],
    zs: NDArray[np.float32],
    m: Array,
    heights: tuple[float, float],
    trusting: bool,
    cells: NDArray[np.float32],
    depth: Array,
    rays: Array,
) -> tuple[int, int]:
    """Sort the points into cells and directions. Counts the readings, and those near the one before."""
    valid = supported = 0
    last_a = last_b = last_c = math.inf
    for row in range(xs.shape[0]):
        for k in range(xs.shape[1]):
            a, b, c = float(xs[row, k]), float(ys[row, k]), float(zs[row, k])
            square = a * a + b * b + c * c
            if not 1e-6 < square < 1e8:  # drivers send NaN, inf or zeros for no reading
                continue
            apart = (a - last_a) ** 2 + (b - last_b) ** 2 + (c - last_c) ** 2
            last_a, last_b, last_c = a, b, c
            sure = trusting or apart < 0.0016 + 0.0009 * square
            valid, supported = valid + 1, supported + sure
            x, y = m[0, 0] * a + m[0, 1] * b + m[0, 2] * c, m[1, 0] * a + m[1, 1] * b + m[1, 2] * c
            rise = m[2, 0] * a + m[2, 1] * b + m[2, 2] * c
            level, z = math.sqrt(x * x + y * y), rise + m[2, 3]
            if sure:
                ray, slope = bearing_bin(x, y), slope_bin(rise, level)
                depth[ray, slope] = min(depth[ray, slope], level)
                if z <= heights[1]:
                    rays[1, ray] = max(rays[1, ray], level)
                if z < heights[0]:
                    rays[0, ray] = min(rays[0, ray], level)
            if heights[0] <= z <= heights[1] and level < RANGE:
                i, j = int((y + RANGE) * (1 / CELL)) + 1, int((x + RANGE) * (1 / CELL)) + 1
                weight, first = _SUPPORTED if sure else 1.0, cells[i, j, _WEIGHT] == 0.0
                cells[i, j, _WEIGHT] += weight
                cells[i, j, _X] += weight * x
                cells[i, j, _Y] += weight * y
                cells[i, j, _LOW] = z if first else min(cells[i, j, _LOW], z)
                cells[i, j, _HIGH] = z if first else max(cells[i, j, _HIGH], z)
    return valid, supported


@long_kernel
def _rim(cells: NDArray[np.float32], need: float, nearest: Array) -> Array:
    """The cells with enough support, less those that others enclose. Fills in the nearest on each bearing."""
    columns, count = np.empty((_SIDE * _SIDE, 4)), 0
    for i in range(1, _SIDE - 1):
        for j in range(1, _SIDE - 1):
            weight = float(cells[i, j, _WEIGHT])
            if weight < need:
                continue
            across = min(cells[i, j - 1, _WEIGHT], cells[i, j + 1, _WEIGHT])
            if min(across, cells[i - 1, j, _WEIGHT], cells[i + 1, j, _WEIGHT]) >= need:
                continue
            x, y = cells[i, j, _X] / weight, cells[i, j, _Y] / weight
            columns[count, 0], columns[count, 1] = x, y
            columns[count, 2], columns[count, 3] = cells[i, j, _LOW], cells[i, j, _HIGH]
            count += 1
            level, ray = math.sqrt(x * x + y * y), bearing_bin(x, y)
            spread = int(0.5 * CELL / max(level, CELL) * (BEARINGS / math.tau) + 0.5)
            for k in range(ray - spread, ray + spread + 1):
                nearest[k % BEARINGS] = min(nearest[k % BEARINGS], level)
    return columns[:count].copy()
