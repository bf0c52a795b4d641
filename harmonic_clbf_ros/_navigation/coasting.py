"""The short tick of a governed system.

Its plan was checked against the walls when it was made, and it has several metres of line. So while nothing
changes, a tick need neither look nor plan, which would cost many times as much as all the rest.
"""

from concurrent.futures import Executor
from typing import Any

from .._config import Config
from .._control.leader import Leader
from .._errors import InputError
from .._geometry.grid import Grid
from .._geometry.plane import Array
from .._perception.sensors.cloud import Cloud
from .._perception.sensors.scan import Scan
from .._system.system import System
from .core import Core
from .drivers import Other
from .planning.route_solver import RouteSolver
from .variants import is_governed


def make_core(
    config: Config,
    system: System | None = None,
    worker: Executor | None = None,
    solver: RouteSolver | None = None,
    senses: bool = True,
) -> Core:
    """One that coasts, where that is possible."""
    kind = CoastingCore if is_governed(config, system) else Core
    return kind(config, system=system, worker=worker, solver=solver, senses=senses)


class CoastingCore(Core):
    """It falls back on the whole tick as soon as there is any news."""

    _controller: Leader
    _known: tuple[object, ...] = ()  # all that the last whole tick went by, if others may coast on it
    _has_speed_mask = False

    def observe(self, t: float, reading: Scan | Cloud) -> None:
        if self._system is not None:
            raise InputError(
                "observe is not for a System: draw what was sensed into the map, and call set_map"
            )
        super().observe(t, reading)

    def set_speed_mask(self, grid: Grid | None, *figures: Any, **named: Any) -> None:
        if grid is not None and self._system is not None:
            raise InputError("set_speed_mask is not for a System, which has no top speed: use state_max")
        self._has_speed_mask, self._known = grid is not None, ()
        super().set_speed_mask(grid, *figures, **named)

    def set_speed_limit(self, speed: float) -> None:
        self._known = ()
        super().set_speed_limit(speed)

    def step(self, t: float, state: Any) -> Array:
        leader, trip = self._controller, self._trip
        if not self._guarding and self._coasts(t, state):
            if trip is None:
                leader.governor.stop()
                return leader.governor.send()
            if not self._reason and leader.can_carry_on(trip.goal):
                leader.carry_on()
                return leader.governor.send()
        return self._remember(super().step(t, state))

    def guard(self, t: float, state: Any, u: Any, other: Other = Other.PERSON) -> Array:
        wanted, actuation = self._layout.read_inputs(u), self._actuation
        if wanted is None or not (self._guarding and self._coasts(t, state)):
            return self._remember(super().guard(t, state, u, other))
        assert self.view is not None
        inputs = actuation.guard(
            wanted, self.view, self._awareness.speed_limit(actuation.movement), True, None
        )
        if self.status != "failed":
            self._reason = actuation.remark(self.warning)
        return inputs

    def _remember(self, u: Array) -> Array:
        """After a whole tick."""
        planner, awareness, governor = self._planner, self._awareness, self._controller.governor
        may_coast = (
            self.view is not None
            and not (
                planner.busy or planner.terrain.sensing or self._has_speed_mask or awareness.is_in_keepout
            )
            and not (awareness.why_not_guard() or governor.trouble or governor.warning)
            and (self._trip is None or self._trip.path is None)
        )
        self._known = (planner.terrain, self._trip, self.config) if may_coast else ()
        return u

    def _coasts(self, t: float, state: Any) -> bool:
        """Begin a short tick, if it may be one. The whole tick can still take over."""
        known, awareness, governor = self._known, self._awareness, self._controller.governor
        if not known or known[0] is not self._planner.terrain or known[1] is not self._trip:
            return False
        if (
            known[2] is not self.config
            or awareness.view is None
            or (values := self._layout.read_state(state)) is None
        ):
            return False
        now = self._clock.tick(t)
        governor.measure(now, values)
        if not governor.is_calm or governor.needs_walls():
            return False
        awareness.glance(now, governor.place)
        return True
