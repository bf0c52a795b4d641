"""When and how a car searches for a manoeuvre, and when it gives up."""

import math
from typing import NamedTuple

from .._config import Config
from .._geometry.plane import Pose
from .._geometry.surroundings import Surroundings
from .._safety.braking import floor_at
from .car_pursuit import Route, Vehicle, lookaheads
from .car_search import Leg, Search, Task
from .motion import least_margin

AIM = 0.6  # of the room in the goal that the car aims to stop within
_WORK = 500.0  # µs of searching a tick, about
_MOST_ATTEMPTS = 8  # manoeuvres from one place


class _Pass(NamedTuple):
    turn: float  # rad: of one arc at full lock
    spare: float  # m of room beyond the least margin
    aim: float  # the share of the goal's tolerances to use
    patience: float  # the share of `movement_time_allowance` that it may take


_PASSES = (_Pass(0.3, 0.05, AIM, 0.2), _Pass(0.2, 0.025, 0.75, 0.25), _Pass(0.1, 0.01, 0.8, 0.3))


class Planner:
    """Searches first with long arcs and room to spare, then ever more finely. It serves one trip."""

    def __init__(self) -> None:
        self._starts: list[Pose] = []  # of the manoeuvres so far
        self.reset()

    def reset(self) -> None:
        """Drop the search that is under way."""
        self._search: Search | None = None
        self._pass = self._ticks = 0

    def advance(
        self,
        world: Surroundings,
        car: Vehicle,
        route: Route,
        pose: Pose,
        yaw: float,
        reach: float,
        config: Config,
    ) -> list[Leg] | None:
        """A tick's work. The legs once found, none if there is no way, else None. ``yaw`` is as in `Task`."""
        now = _PASSES[self._pass]
        if self._search is None:
            again = sum(math.dist(start[:2], pose[:2]) < 0.3 + car.radius / 2 for start in self._starts)
            if again >= _MOST_ATTEMPTS:
                return []
            task = Task(
                turn=now.turn,
                floor=floor_at(world, car.body, pose, least_margin(config) + now.spare),
                reach=reach,
                lookahead=lookaheads(car, 0.0)[min(self._pass, 1)],
                reverse_cost=2.0 if math.isnan(yaw) and not config.allow_reversing else 1.3,
                # Where pursuit has let it down before, the manoeuvre itself must get further.
                earliest=int(max(0, again - 1) * max(0.3, 0.6 * car.radius) / route.step),
                yaw=yaw,
                yaw_slack=(now.aim - 0.1) * config.yaw_goal_tolerance,
            )
            self._search = Search(world, car, route._replace(slack=route.slack * now.aim / AIM), pose, task)
        legs = self._search.advance(_WORK)
        self._ticks += 1
        allowed = now.patience * min(config.movement_time_allowance, 20.0) * config.controller_frequency
        if legs is None and self._ticks < allowed:
            return None
        if not legs and now is not _PASSES[-1]:
            self._search, self._pass, self._ticks = None, self._pass + 1, 0
            return None
        self.reset()
        if legs:
            self._starts.append(pose)
        return legs or []
