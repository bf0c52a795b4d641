"""The fallback of a disc: turn on the spot, and creep down the descent line by the middles of its cells.

The field is solved so that those keep the gate's margin, and so do the straights between neighbours.
"""

import math

import numpy as np

from ..._field.field import grid_of
from ..._geometry.grid import to_cells, to_map
from ..._geometry.plane import Array, Pose, evenly, lengths_along, wrap
from ..._geometry.surroundings import distance, distances, nearby
from ..._robots.drive import Twist
from ..base import Situation
from ..descent import STRIDE
from ..lookahead.rollout import Scene

_LENGTH = 0.7  # m of the line
_ENOUGH = 0.5  # of the room that it would like: a short cut need keep no more


def creep(situation: Situation, scene: Scene, pose: Pose) -> list[Twist]:
    """Turns and straights, as far as they keep the margin from all that the gate knows."""
    radius, margin = scene.body.outer, scene.style.margin
    near = nearby(scene.buckets.pieces, pose[0], pose[1], _LENGTH + radius + 0.3)
    places = _places(situation, scene)
    gaps = distances(near, places) - radius
    places, gaps = places[gaps > margin], gaps[gaps > margin]
    twists: list[Twist] = []
    (x, y, heading), first = pose, 0
    while first < len(places):
        floors = np.minimum.accumulate(np.minimum(gaps[first:], _ENOUGH * scene.style.room))
        floors = np.minimum(0.8 * floors + 0.2 * margin, distance(near, x, y) - radius - 1e-9)
        for k in range(len(places) - 1, first - 1, -1):
            chord = np.linspace((x, y), places[k], 2 + int(math.dist((x, y), places[k]) / 0.01))
            if distances(near, chord).min() - radius >= floors[k - first]:
                break
        else:
            break
        dx, dy = (places[k] - (x, y)).tolist()
        if math.hypot(dx, dy) > 1e-3:
            turn = wrap(math.atan2(dy, dx) - heading)
            twists += [(0.0, 0.0, turn), (math.hypot(dx, dy), 0.0, 0.0)]
            x, y, heading = x + dx, y + dy, heading + turn
        first = k + 1
    is_worth_it = math.dist((x, y), pose[:2]) > min(2 * STRIDE, 0.5 * math.dist(situation.line[-1], pose[:2]))
    return twists if is_worth_it else []


def _places(situation: Situation, scene: Scene) -> Array:
    """A line that is not the field's has no cells, and its reference keeps to the middle instead."""
    line = scene.reference.points[:, :2] if situation.cost is None else situation.line
    ahead = line[lengths_along(line) <= _LENGTH]
    if situation.cost is None or situation.field is None:
        return np.array(ahead)
    grid = grid_of(situation.field)
    cells = np.floor(to_cells(grid, evenly(ahead, grid.resolution / 16)))
    cells = cells[np.append(True, np.diff(cells, axis=0).any(axis=1))]
    # The line's last point may lie behind its cell's middle. Only a goal is worth turning round for.
    ends = situation.line_ends_at_goal and len(ahead) == len(line)
    return np.vstack([to_map(grid, cells + 0.5), ahead[-1:][: int(ends)]])
