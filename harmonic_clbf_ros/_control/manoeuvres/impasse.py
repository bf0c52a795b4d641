"""Giving up where no manoeuvre is found, and naming the place so that the planner can shut it."""

import math

import numpy as np

from ..._config import Config
from ..._geometry.plane import Array, Pose
from ..._robots.drive import Command
from ..base import Proposal, Situation
from ..lookahead.reference import ALONG_X, ALONG_Y, LEFT, RIGHT
from ..lookahead.rollout import Scene
from ..minima import trap


def given_up(
    situation: Situation, config: Config, scene: Scene, pose: Pose, u: Command, turning: bool
) -> Proposal:
    """If it failed at ``turning`` to the goal's heading, another route would not help."""
    where, radius = f"at ({pose[0]:.2f}, {pose[1]:.2f})", scene.style.radius
    task = "reach the goal's heading" if turning else "get on"
    why = f"its turning radius of {radius:.2f} m" if radius else "its body"
    failure = f"{where} the robot finds no manoeuvre to {task}: there is too little room for {why}"
    if trapped := trap(situation, config, 0.1):
        return Proposal(u, failure=trapped)
    return Proposal(u, failure=failure, impasse=None if turning else _impasse(scene))


def _impasse(scene: Scene) -> Array:
    """Points from side to side of the tightest place just ahead."""
    reference, body = scene.reference, scene.body
    first = min(
        math.ceil((body.outer + body.half_width + 0.1) / reference.spacing), len(reference.points) - 1
    )
    stretch = reference.points[first : first + 1 + int((0.5 + scene.style.radius) / reference.spacing)]
    place = stretch[np.argmin(stretch[:, LEFT] + stretch[:, RIGHT])]
    across = np.arange(-place[RIGHT] - body.half_width, place[LEFT] + body.half_width, 0.05)
    return place[:2] + across[:, None] * (-place[ALONG_Y], place[ALONG_X])
