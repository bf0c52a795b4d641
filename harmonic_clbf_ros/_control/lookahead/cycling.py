"""A robot with no acceleration limit, as the paper's, can reverse on every tick, and so rock to and fro."""

import math

from ..._geometry.plane import Pose
from ..._robots.drive import Command
from .choice import Choice, choose
from .policy import Policy
from .reference import Reference
from .rollout import Rollout, Scene, cost_of

_SAME_END = 0.1  # m


class SteadyChoice:
    """Such a robot keeps the last tick's reference, unless the new one saves time."""

    def __init__(self) -> None:
        self._kept: tuple[Reference, float] | None = None  # with its cost

    def choose(
        self, scene: Scene, pose: Pose, last: Command, policy: Policy
    ) -> tuple[Scene, Choice, Rollout]:
        """`lookahead.choose`, and the scene with the reference that it has chosen for."""
        choice, plain = choose(scene, pose, last, policy)
        if not (math.isinf(scene.style.accel) and scene.reference.ends):
            self._kept = None
            return scene, choice, plain
        cost = cost_of(scene, choice.rollout)
        if self._kept is not None and cost > self._kept[1] - scene.style.tick / 2:
            old = scene._replace(reference=self._kept[0])
            if math.dist(old.reference.points[-1, :2], scene.reference.points[-1, :2]) < _SAME_END:
                other = choose(old, pose, last, policy)
                if (lower := cost_of(old, other[0].rollout)) < cost:
                    scene, (choice, plain), cost = old, other, lower
        self._kept = scene.reference, cost
        return scene, choice, plain
