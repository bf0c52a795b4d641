"""RViz's configuration, fitted to a map. RViz itself has no way to zoom to what it is shown."""

from collections.abc import Collection
from typing import Any

import numpy as np
import yaml

from .._files.resources import share_path
from .._geometry.grid import Grid, to_map

_VIEW = (1000, 780)  # pixels that are left to the map in the window of 1400 × 900
_LINE = 3  # pixels
_ZONES = ("keepout_filter_mask", "speed_filter_mask")


def fitted_view(
    grid: Grid | None, upright: bool, simulated: bool, topics: Collection[str] = (), frame: str = "map"
) -> str:
    """The text of a .rviz file. Of the zones' masks it shows those among ``topics``."""
    view = yaml.safe_load(share_path("config", "quadrotor.rviz" if upright else "navigator.rviz").read_text())
    manager = view["Visualization Manager"]
    manager["Global Options"]["Fixed Frame"] = frame
    absent = "Real robot" if simulated else "Simulated robot"
    manager["Displays"] = [display for display in manager["Displays"] if display["Name"] != absent]
    for display in manager["Displays"]:
        if (topic := display.get("Topic", {}).get("Value")) in _ZONES:
            display["Enabled"] = topic in topics
    if grid is not None:
        _fit(manager, grid, upright)
    return yaml.safe_dump(view, sort_keys=False)


def _fit(manager: dict[str, Any], grid: Grid, upright: bool) -> None:
    """To the known cells, since a saved map often has wide unknown margins."""
    known = grid.cells >= 0 if (grid.cells >= 0).any() else np.ones(grid.cells.shape, dtype=bool)
    columns, rows = (np.flatnonzero(known.any(axis=axis))[[0, -1]] + (0, 1) for axis in (0, 1))
    corners = to_map(grid, np.array([(column, row) for column in columns for row in rows], dtype=float))
    x, y = ((corners.min(axis=0) + corners.max(axis=0)) / 2).tolist()
    scale = float(0.95 * (_VIEW / np.ptp(corners, axis=0)).min())  # pixels a metre
    camera = manager["Views"]["Current"]
    if upright:  # RViz's camera sees 45° from top to bottom
        distance = float(_VIEW[1] / scale / (2 * np.tan(np.pi / 8)))
        camera |= {"Focal Point": {"X": x, "Y": 0, "Z": y}, "Distance": distance}
    else:
        camera |= {"Scale": scale, "X": x, "Y": y}
    for display in manager["Displays"]:
        if "Line Width" in display:
            display["Line Width"] = _LINE / scale
