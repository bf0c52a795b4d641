"""A scenario's ``keepout`` and ``speed_mask``: Nav2's mask files, or shapes that are drawn into masks."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._geometry.grid import FORBIDDEN, Grid
from .._geometry.regions import Box, Region
from .map_file import load_mask
from .paths import named_file
from .section import Section, each, to_list, to_text
from .shapes import SHAPES, parse_shape, rasterise


def parse_mask(value: Any, path: Path, resolution: float, of_speed: bool) -> Grid | None:
    """The mask that the scenario at ``path`` names, or draws at ``resolution``."""
    if isinstance(value, str):
        return load_mask(named_file(to_text(value), path))
    items = to_list(value, "shapes, each after a '- '; or a mask's YAML file")
    zones = each(items, _speed_zone if of_speed else _keepout_zone)
    return _drawn(zones, resolution) if zones else None


def _speed_zone(item: Any) -> tuple[Region, int]:
    keys = Section(item, (*SHAPES, "percent"))
    return parse_shape(keys), 100 - keys.whole_number("percent", 1, 99)


def _keepout_zone(item: Any) -> tuple[Region, int]:
    keys = Section(item, (*SHAPES, "cost"))
    return parse_shape(keys), keys.whole_number("cost", 1, FORBIDDEN, FORBIDDEN)


def _drawn(zones: Sequence[tuple[Region, int]], resolution: float) -> Grid:
    """Where zones overlap, the stricter holds."""
    bounds = np.array([region.bounds for region, _ in zones]) / resolution
    left, bottom = (resolution * (math.floor(bounds[:, side].min()) - 1) for side in (0, 2))
    right, top = (resolution * (math.ceil(bounds[:, side].max()) + 2.5) for side in (1, 3))
    cover = Box((left, right), (bottom, top))
    cells: Any = np.int8(0)
    for strictness in sorted({cell for _, cell in zones}):
        layer = rasterise(cover, [region for region, cell in zones if cell == strictness], resolution)
        cells = np.where(layer.cells > 0, np.int8(strictness), cells)
    return Grid(cells, resolution, layer.origin)
