"""The robot's size."""

import re
from typing import Any

from ..._config import Config
from ..._errors import InputError
from ..section import to_list, to_numbers
from .parts import Candidates, Part


def size(*costmaps: Part) -> Candidates:
    """A polygon is the true body, where a radius only stands for it. Of two, the larger is taken."""
    polygons = [found for costmap in costmaps for found in costmap.get("footprint", _polygon) if found.value]
    if polygons:
        return {"footprint": [max(polygons, key=lambda found: _area(found.value))]}
    if radii := [found for costmap in costmaps for found in costmap.get("robot_radius")]:
        return {"robot_radius": [max(radii, key=lambda found: found.value)]}
    raise InputError(
        "this Nav2 file does not tell the robot's size: give footprint or robot_radius "
        "in local_costmap, in global_costmap or in a section for navigator"
    )


def _polygon(text: Any) -> Any:
    """Nav2 also reads numbers such as ``.25``, which JSON does not."""
    if isinstance(text, str):
        if not re.fullmatch(r"\s*\[\s*(\[[^][]*\]\s*,?\s*)*\]\s*", text):
            raise InputError(f"must be corners such as [[0.3, 0.2], [-0.3, 0.2], ...], not {text[:60]!r}")
        text = [corner.split(",") for corner in re.findall(r"\[([^][]*\S[^][]*)\]", text.strip()[1:-1])]
    corners = [to_numbers(corner, "corners [x, y]", 2) for corner in to_list(text, "corners [x, y]")]
    return Config(footprint=tuple((x, y) for x, y in corners)).footprint


def _area(corners: Any) -> float:
    edges = zip(corners, corners[1:] + corners[:1], strict=True)
    return abs(sum(a[0] * b[1] - b[0] * a[1] for a, b in edges)) / 2
