"""What the benchmarks share: the maps, and the printing of results."""

import os
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from scipy import ndimage

from harmonic_clbf_ros import Grid, load_map
from harmonic_clbf_ros._files.resources import share_path
from harmonic_clbf_ros._geometry.clearance import unsafe_cells
from harmonic_clbf_ros._geometry.grid import to_map
from harmonic_clbf_ros._geometry.plane import Array, Mask

_BUILDINGS = {
    "aws_bookstore": "map.yaml",
    "aws_small_warehouse": "map.yaml",
    "columbia_ascii": "columbia.yaml",
    "depot": "depot.yaml",
    "epic_maze": "maze.yaml",
    "grupp_modes": "data/dummy_maps/dummy_map_rot.yaml",
    "mir_maze": "maze.yaml",
    "mit_stata_basement": "stata_basement.yaml",
    "nav2_100by100_20": "100by100_20.yaml",
    "tb3_house": "turtlebot3_house.yaml",
    "tb3_sandbox": "tb3_sandbox.yaml",
    "warehouse": "warehouse.yaml",
    "willow": "willow-2010-02-18-0.10.yaml",
}


def data_folder() -> Path:
    """Where the public maps and worlds are. It need not exist."""
    return Path(os.environ.get("HARMONIC_CLBF_DATA", Path(__file__).resolve().parents[2] / "shared"))


def building_maps() -> dict[str, Path]:
    """The package's own office, and those of the public building maps that are there."""
    public = {name: data_folder() / "maps" / name / file for name, file in _BUILDINGS.items()}
    return {"office": share_path("maps", "office.yaml")} | {n: p for n, p in public.items() if p.exists()}


def load_building(name: str) -> tuple[Grid, bool]:
    """A map, and whether it needs ``allow_unknown``: the corridors of epic_maze load as unknown."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about thresholds
        return load_map(building_maps()[name]), name == "epic_maze"


def shelves(side: int) -> Grid:
    """A square warehouse at 0.05 m a cell: racks 8 m by 1 m, and aisles of 2 m."""
    rows, columns = np.ogrid[:side, :side]
    return Grid(np.int8(100) * ((rows % 60 >= 40) & (columns % 200 >= 40)), 0.05)


def largest_part(unsafe: Mask) -> Mask:
    """The largest connected part of the other cells."""
    parts = ndimage.label(~unsafe)[0]
    return parts == 1 + np.bincount(parts.ravel())[1:].argmax()


def roomy_places(grid: Grid, radius: float, allow_unknown: bool = False) -> Array:
    """The middles of the cells of the largest connected part in which a disc fits."""
    cells = np.argwhere(largest_part(unsafe_cells(grid, radius, allow_unknown)))
    return to_map(grid, cells[:, ::-1].astype(float) + 0.5)


def print_table(rows: Iterable[Mapping[str, Any]]) -> None:
    """As Markdown, a row at a time as they come. The keys are the headings."""
    for number, row in enumerate(rows):
        if number == 0:
            print(f"\n| {' | '.join(row)} |\n|{'---|' * len(row)}")
        print(f"| {' | '.join(map(str, row.values()))} |", flush=True)
