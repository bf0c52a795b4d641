"""One trip to one goal: on each tick, drive, wait, or give up."""

import math
from typing import Literal

import numpy as np

from .._control.base import Controller, Situation
from .._control.pursuit import approach_speed
from .._errors import Cause, UnreachableError
from .._field.field import Field
from .._geometry.body import body_of
from .._geometry.plane import Array, lengths_along, path_length
from .._geometry.surroundings import distances, nearby
from .._perception.laser import as_segments
from .._perception.movers import yielding_speed
from .guide import Guide
from .lead_out import Line
from .progress import Progress
from .routes import NO_WAY, check_on_map, may_squeeze
from .senses import Senses

Step = tuple[Array, Literal["planning", "driving", "arrived"], str]

_STAND_OFF = 0.8  # m short of an obstacle at which it waits, to leave room for whoever clears it
_FORGIVING = 0.25  # s of waiting that a second of driving makes up for, so that a long trip may wait often
_LONGEST_TICK = 0.5  # s; a longer gap between steps is a pause, not time spent trying


class Trip:
    """`step` raises `UnreachableError` when the trip has failed."""

    def __init__(self, guide: Guide, senses: Senses, controller: Controller) -> None:
        self._guide, self._senses, self._controller = guide, senses, controller
        self._outer = body_of(guide.config).outer
        self._progress = Progress()
        self._field: Field | None = None
        self._t: float | None = None
        self._waited = 0.0
        self._unplaced = may_squeeze(guide.config)  # then the route depends on the start
        self._lost_since = -math.inf

    def waiting_for(self) -> str:
        """What is missing before there can be a field."""
        if self._guide.grid is not None:
            return "solving the field" if self._guide.busy else ""
        if not self._guide.config.allow_unknown:
            return "waiting for a map"
        return (
            "waiting for a map, or for a scan to drive without one" if self._senses.scan_time is None else ""
        )

    def solve_again(self) -> None:
        """The map or the tolerance has changed."""
        guide, senses = self._guide, self._senses
        if guide.route is not None and (guide.relies_on_marks or guide.blocked or guide.grid is None):
            guide.reroute(senses.now, senses.place, senses.view.marks.points)
        elif guide.grid is not None:
            guide.request()

    def distance_remaining(self) -> float | None:
        """Along the descent line, from the newest state."""
        guide, state = self._guide, self._senses.state
        if guide.route is None or state is None:
            return None
        first = guide.line(self._senses.surroundings(guide.grid, 0.5).segments, state[0], state[1], 0.3)
        length = (
            math.inf if first is None else path_length(first[0]) + guide.route.length(tuple(first[0][-1]))
        )
        return length if length < NO_WAY else None

    def step(self, t: float, state: Array) -> Step:
        """The inputs, the status and the reason."""
        guide, senses, controller, config = self._guide, self._senses, self._controller, self._guide.config
        dt, self._t = 0.0 if self._t is None else min(t - self._t, _LONGEST_TICK), t
        if senses.scan_time is not None and t - senses.scan_time > config.scan_timeout:
            reason = f"scans have stopped: the newest is {t - senses.scan_time:.1f} s old"
            return controller.stop(t, state), "driving" if guide.route else "planning", reason
        if guide.grid is None and self.waiting_for():
            return controller.brake(t, state), "planning", self.waiting_for()

        world = senses.surroundings(guide.grid, controller.horizon)
        line = self._line(t, world.segments)
        approach = self._approach_speed(line) if guide.blocked else math.inf
        if approach == 0:
            self._wait(dt, str(guide.blocked))
            return controller.brake(t, state), "planning", f"{guide.blocked}; waiting for it to clear"
        if line is None or guide.route is None or guide.goal is None:
            return controller.brake(t, state), "planning", "solving the field"
        if guide.grid is not None and config.controller != "paper":
            check_on_map(guide.grid, config, *senses.place)

        limit = min(self._speed_limit(t, line[0]), approach)
        field = guide.route.field
        decision = controller.drive(Situation(t, state, guide.goal, field, *line, world, limit))
        if decision.failure:
            raise UnreachableError(decision.failure, Cause.NO_PROGRESS)
        if decision.arrived:
            return decision.u, "arrived", ""
        if limit == 0:
            self._wait(dt, "something keeps moving across the way")
            return decision.u, "driving", "giving way to something that moves"
        self._waited = max(0.0, self._waited - _FORGIVING * dt)
        if config.controller != "paper":
            self._check_progress(state, dt, field, decision.manoeuvring, decision.blocked)
        if decision.blocked:
            return decision.u, "driving", "the way ahead is blocked, or not shown to be free"
        return decision.u, "driving", f"{guide.blocked}; going closer to look" if guide.blocked else ""

    def _line(self, t: float, segments: Array) -> Line | None:
        """The descent line. Where the field does not suit the robot's place, one that does is asked for."""
        guide, place, horizon = self._guide, self._senses.place, self._controller.horizon
        if self._unplaced and guide.route is not None and guide.grid is not None:
            self._unplaced = False
            guide.reroute(t, place, guide.route.marks)
            guide.collect()
        line = guide.line(segments, *place, horizon)
        if line is None and guide.config.controller == "paper" and guide.route is not None:
            return np.array([place]), False  # the paper's law needs no line, and gets no help
        if line is None and not guide.busy and not guide.blocked and t - self._lost_since > _LONGEST_TICK:
            self._lost_since = t
            guide.reroute(t, place, self._senses.view.marks.points)
            guide.collect()
            return guide.line(segments, *place, horizon)
        return line

    def _approach_speed(self, line: Line | None) -> float:
        """Seen from afar a way may only seem shut, so the robot drives up to the marks before it waits."""
        route, config = self._guide.route, self._guide.config
        if line is None or route is None:
            return 0.0
        points = line[0]
        marks, reach = as_segments(self._senses.view.marks.points), path_length(points) + route.radius
        in_the_way = distances(nearby(marks, *self._senses.place, reach), points) < route.berth
        if not in_the_way.any():
            return config.max_linear_vel
        gap = float(lengths_along(points)[in_the_way.argmax()]) - _STAND_OFF
        return 0.0 if gap < 0.05 else approach_speed(gap, config.max_linear_accel / 2, 0.3)

    def _speed_limit(self, t: float, line: Array) -> float:
        config, movers = self._guide.config, self._senses.view.tracker.movers
        if not movers:
            return config.max_linear_vel
        return yielding_speed(movers, t, line, self._senses.speed, self._outer, config)

    def _wait(self, dt: float, why: str) -> None:
        self._waited += dt
        if self._waited > self._guide.config.blocked_timeout:
            raise UnreachableError(f"{why}; gave up after waiting {self._waited:.0f} s")

    def _check_progress(
        self, state: Array, dt: float, field: Field, manoeuvring: bool, blocked: bool
    ) -> None:
        progress, config = self._progress, self._guide.config
        if field is not self._field:
            self._field = field
            progress.forget_level()
        progress.tick(state, dt, config)
        if progress.has_moved(state, config):
            progress.advance(
                state, field._log_h(state[None, :2])[0], manoeuvring or self._guide.window is not None
            )
        if progress.idle_time > config.movement_time_allowance:
            why = "the way is blocked or too tight" if blocked else "it does not move as commanded"
            if config.field == "poisson":
                why += ", or it is in a local minimum of the poisson field"
            raise UnreachableError(
                f"no progress for {progress.idle_time:.0f} s at ({state[0]:.2f}, {state[1]:.2f}): {why}",
                Cause.NO_PROGRESS,
            )
