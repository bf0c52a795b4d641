"""Still pictures."""

from os import PathLike
from pathlib import Path

from matplotlib.figure import Figure

from .._config import Config
from .._field.contours import contour_lines, value_grid
from .._field.field import Field
from .._geometry.goal import Goal
from .._geometry.plane import Array
from .._output import whole_file
from .drawing import Drawing
from .scene import CONTOUR_COUNT, Scene


def save_scene(path: str | PathLike[str], scene: Scene) -> None:
    """Write a picture, in the format that its name ends in."""
    drawing = Drawing(Figure(), scene)
    drawing.add_legend(scene)
    with whole_file(path) as temporary:
        drawing.figure.savefig(temporary, format=Path(path).suffix[1:].lower(), dpi=150)


def save_picture(
    path: str | PathLike[str], field: Field, trajectory: Array | None, config: Config, goal: Goal, title: str
) -> None:
    """`save_scene` for a field that is at hand."""
    contours, values = contour_lines(field, CONTOUR_COUNT), value_grid(field)
    save_scene(path, Scene(field._grid, config, goal, contours, trajectory, title=title, values=values))
