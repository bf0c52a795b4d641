"""Maps in map_server's format, read to the same cells as Nav2's loader gives."""

import warnings
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import InputError, unknown_name
from .._geometry.grid import UNKNOWN, Grid
from .image_file import read_image
from .paths import as_path, named_file
from .section import Section, to_boolean, to_numbers, to_text, within
from .yaml_file import read_yaml

MAP_KEYS = ("image", "resolution", "origin", "occupied_thresh", "free_thresh", "negate", "mode")
_MODES = ("trinary", "scale", "raw")
_UNEXPLORED = 205  # the grey that map savers write for unknown cells


def load_map(path: Any) -> Grid:
    """Read a map_server YAML file and its image. Warns if the thresholds look wrong for the image."""
    path = as_path(path)
    return parse_map(read_yaml(path), path)


def load_mask(path: Any) -> Grid:
    """`load_map` for a keep-out or speed mask, which need have no free cells and so gets no warning."""
    path = as_path(path)
    return parse_map(read_yaml(path), path, warn=False)


def parse_map(document: dict[str, Any], path: Path, warn: bool = True) -> Grid:
    """`load_map` for a file that has been read."""
    with within(path):
        keys = _map_keys(document)
        with keys.value("image") as name:
            image = named_file(to_text(name), path)
        resolution = keys.number("resolution", 1e-4, 1e3)
        with keys.value("origin") as value:
            origin = to_numbers(value, "[x, y, yaw]", 3)
        mode = "trinary"
        if "mode" in keys:
            with keys.value("mode") as value:
                mode = to_text(value).lower()
                if mode not in _MODES:
                    raise InputError(unknown_name("value", mode, _MODES))
        free, occupied = keys.number("free_thresh", 0, 1), keys.number("occupied_thresh", 0, 1)
        if free > occupied and mode != "raw":
            raise InputError(f"free_thresh ({free:g}) must not be above occupied_thresh ({occupied:g})")
        with keys.value("negate") as value:
            table = _occupancy(mode, to_boolean(value), free, occupied)
        with within("image"):
            grey, clear = read_image(image)
        cells = table[grey]
        if clear is not None and mode != "raw":
            cells[clear] = UNKNOWN
        grid = Grid(cells[::-1], resolution, origin)
    if not warn:
        return grid

    unexplored = np.count_nonzero((grey == _UNEXPLORED) & (cells == 0)) if table[_UNEXPLORED] == 0 else 0
    if unexplored > 0.001 * cells.size:
        problem = f"free_thresh {free:g} makes {unexplored:,} cells of unexplored grey (205) free space"
        warnings.warn(f"{path}: {problem}; 0.196 keeps them unknown", stacklevel=3)
    if _almost_nothing_free(cells):
        problem = f"only {np.count_nonzero(cells == 0):,} of {cells.size:,} cells are free"
        warnings.warn(f"{path}: {problem}; check free_thresh and negate, or set allow_unknown", stacklevel=3)
    return grid


def _map_keys(document: dict[str, Any]) -> Section:
    """Other tools keep keys of their own in these files. Only one that looks like a slip is refused."""
    if "image" not in document and document.keys() & {"version", "domain", "goal"}:
        raise InputError("this is a scenario, not a map: it has no 'image'")
    absent = [key for key in MAP_KEYS if key not in document]
    for key in document:
        if key not in MAP_KEYS and (meant := get_close_matches(key, absent, n=1, cutoff=0.75)):
            raise InputError(f"unknown key {key!r}; did you mean {meant[0]!r}?")
    return Section({key: document[key] for key in MAP_KEYS if key in document}, MAP_KEYS)


def _occupancy(mode: str, negate: bool, free: float, occupied: float) -> NDArray[np.int8]:
    """The cell for each grey g, from p = 1 − g/255, or g/255 with ``negate``.

    Single precision, as in Nav2, decides the greys that lie on a threshold.
    """
    grey = np.arange(256)
    if mode == "raw":
        return np.where(grey <= 100, grey, UNKNOWN).astype(np.int8)
    p = grey.astype(np.float32) / np.float32(255)
    p = p if negate else np.float32(1) - p
    table = np.full(256, UNKNOWN, np.int8)
    between = (p > np.float32(free)) & (p < np.float32(occupied))
    if mode == "scale":
        scaled = (p[between] - np.float32(free)) / np.float32(occupied - free) * np.float32(100)
        table[between] = np.floor(scaled.astype(float) + 0.5)
    table[p >= np.float32(occupied)] = 100
    table[p <= np.float32(free)] = 0
    return table


def _almost_nothing_free(cells: NDArray[np.int8]) -> bool:
    """A small room on a large unexplored canvas is in order: it has more floor than wall."""
    free = np.count_nonzero(cells == 0)
    return bool(free < 0.02 * cells.size and free <= np.count_nonzero(cells > 0))
