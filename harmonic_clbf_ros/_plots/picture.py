"""Still pictures."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from .._config import Config
from .._field.contours import contour_lines, value_grid
from .._field.field import Field
from .._output import whole_file
from .._world.geometry import Array
from .._world.goal import as_goal
from .._world.regions import Region
from .drawing import Drawing
from .scene import CONTOUR_COUNT, Scene


def save_scene(path: str | PathLike[str], scene: Scene) -> None:
    """Write a picture, in the format that its name ends in."""
    drawing = Drawing(Figure(), scene)
    drawing.add_legend(scene)
    with whole_file(path) as temporary:
        drawing.figure.savefig(temporary, format=Path(path).suffix[1:].lower(), dpi=150)


def save_picture(
    path: str | PathLike[str],
    field: Field,
    trajectory: Array | None = None,
    *,
    config: Config | None = None,
    goal: Any = None,
    title: str = "",
    obstacles: Sequence[Region] = (),
) -> None:
    """`save_scene` for a field that is at hand."""
    target = as_goal(field._target if goal is None else goal)
    contours = contour_lines(field, CONTOUR_COUNT)
    scene = Scene(field._grid, config or Config(), target, contours, trajectory, None, obstacles, title)
    save_scene(path, replace(scene, values=value_grid(field)))
