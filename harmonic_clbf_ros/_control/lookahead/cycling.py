"""A robot with no acceleration limit, as the paper's, can reverse on every tick, and so rock to and fro."""

import math

from ..._geometry.goal import Goal
from ..._geometry.plane import Pose
from ..._robots.drive import Command
from .choice import Choice, choose
from .policy import Policy
from .reference import Reference
from .rollout import Rollout, Scene, cost_of

_PATIENCE = 4.0  # s for which the cost may fail to fall
_SAME_END = 0.1  # m


class FallingCost:
    """Keeps the last reference unless the new one lowers the cost, which must then fall until it arrives."""

    def __init__(self) -> None:
        self._kept: tuple[Reference, float] | None = None  # the last tick's, and its cost
        self._goal: Goal | None = None
        self.reset()

    def reset(self) -> None:
        """Give the cost its time again."""
        self._lowest, self._since_lowest = math.inf, 0.0

    @property
    def has_stopped(self) -> bool:
        """Has the cost stopped falling all the same."""
        return self._since_lowest > _PATIENCE

    def choose(
        self, scene: Scene, goal: Goal, pose: Pose, last: Command, policy: Policy
    ) -> tuple[Scene, Choice, Rollout]:
        """`lookahead.choose`, and the scene with the reference that it has chosen for."""
        choice, plain = choose(scene, pose, last, policy)
        if not (math.isinf(scene.style.accel) and scene.reference.ends):
            self._kept = None
            return scene, choice, plain
        cost, tick = cost_of(scene, choice.rollout), scene.style.tick
        if self._kept is not None and cost > self._kept[1] - tick / 2:
            old = scene._replace(reference=self._kept[0])
            if math.dist(old.reference.points[-1, :2], scene.reference.points[-1, :2]) < _SAME_END:
                other = choose(old, pose, last, policy)
                if (lower := cost_of(old, other[0].rollout)) < cost:
                    scene, (choice, plain), cost = old, other, lower
        self._since_lowest += tick
        if cost < self._lowest - tick / 2 or goal != self._goal:
            self._lowest, self._since_lowest = cost, 0.0
        self._kept, self._goal = (scene.reference, cost), goal
        return scene, choice, plain
