"""When and how finely to search for a manoeuvre, and when to give up."""

import math
from typing import NamedTuple

from ..._config import Config
from ..._geometry.plane import Pose
from ..._perception.view import NO_SENSOR
from ..lookahead.rollout import Scene
from .search import Leg, Search, Task

_WORK = 700.0  # µs of searching a tick, about
_MOST_ATTEMPTS = 6  # manoeuvres from one place


class _Pass(NamedTuple):
    turn: float  # rad: of one motion
    spare: float  # m of room beyond the least margin
    aim: float  # the share of the goal's tolerances to use
    patience: float  # the share of `movement_time_allowance` that it may take


_PASSES = (
    _Pass(0.3, 0.045, 0.6, 0.15),
    _Pass(0.2, 0.02, 0.75, 0.2),
    _Pass(0.1, 0.006, 0.85, 0.25),
    _Pass(0.2, 0.02, 0.75, 0.1),
)
_BLINDLY = 3  # the pass that takes the unknown for free, only to tell why the others have failed


class TightPlaces:
    """Searches first with long motions and room to spare, then ever more finely. It serves one trip."""

    def __init__(self) -> None:
        self._starts: list[Pose] = []  # of the manoeuvres so far
        self.lacks_view = False  # would the last search have found a way through the unknown
        self.reset()

    def reset(self) -> None:
        """Drop the search that is under way."""
        self._search: Search | None = None
        self._pass = self._ticks = 0

    def advance(self, scene: Scene, pose: Pose, goal: Pose, slack: float, config: Config) -> list[Leg] | None:
        """A tick's work. The legs once found, none if there is no way, else None. See `Task` for the goal."""
        now, style = _PASSES[self._pass], scene.style
        if self._search is None:
            again = sum(math.dist(start[:2], pose[:2]) < 0.3 + style.radius / 2 for start in self._starts)
            if again >= _MOST_ATTEMPTS:
                return []
            # Where the descent has let it down before, the manoeuvre itself must get further.
            further = max(0, again - 1) * max(0.25, 0.6 * style.radius) / scene.reference.spacing
            reverse_cost = 2.0 if math.isnan(goal[2]) and not style.reverses else 1.3
            yaw_slack = (now.aim - 0.1) * config.yaw_goal_tolerance
            task = Task(
                now.turn, style.margin + now.spare, reverse_cost, further, goal, now.aim * slack, yaw_slack
            )
            self._search = Search(
                scene._replace(seen=NO_SENSOR) if self._pass == _BLINDLY else scene, pose, task
            )
        legs = self._search.advance(_WORK)
        self._ticks += 1
        allowed = now.patience * min(config.movement_time_allowance, 20.0) * config.controller_frequency
        if legs is None and self._ticks < allowed:
            return None
        if not legs and self._pass < _BLINDLY - (not scene.seen.squares.size):
            self._search, self._pass, self._ticks = None, self._pass + 1, 0
            return None
        self.lacks_view = bool(legs) and self._pass == _BLINDLY
        legs = [] if self.lacks_view else legs
        self.reset()
        if legs:
            self._starts = [*self._starts[-50:], pose]
        return legs or []
