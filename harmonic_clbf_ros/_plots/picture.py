"""Still pictures."""

from dataclasses import replace
from os import PathLike
from pathlib import Path

from matplotlib.figure import Figure

from .._field.contours import contour_lines, value_grid
from .._field.field import Field
from .._output import whole_file
from .drawing import Drawing
from .scene import CONTOUR_COUNT, Scene


def save_scene(path: str | PathLike[str], scene: Scene) -> None:
    """Write a picture, in the format that its name ends in."""
    drawing = Drawing(Figure(), scene)
    drawing.add_legend(scene)
    with whole_file(path) as temporary:
        drawing.figure.savefig(temporary, format=Path(path).suffix[1:].lower(), dpi=150)


def save_field(path: str | PathLike[str], field: Field, scene: Scene) -> None:
    """`save_scene`, with the contours and the tint of a field that is at hand."""
    save_scene(path, replace(scene, contours=contour_lines(field, CONTOUR_COUNT), values=value_grid(field)))
