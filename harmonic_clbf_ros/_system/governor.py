"""The governor: keeps the plan and the inputs that are on their way, and offers the shield new plans."""

import math
from collections.abc import Iterator

import numpy as np

from .._config import Config
from .._geometry.body import body_of
from .._geometry.plane import Array
from .._jit.handle import handle_of
from .._reasons.systems import Governing
from .._reasons.why import FINE
from . import stages
from .design import design_of, plan_at_rest, scratch_for
from .monitor import DOUBTFUL, WRONG, monitor_of, offset_of
from .shield import ANYWHERE, CRUISE, Aim, Room, X, Y
from .system import System, callback_of, linear_of

_NO_WALLS = np.empty((0, 4))
_RAYS = 8  # along which it looks for a place to go, when it has no safe plan


class Governor:
    """On each tick call `measure`; then perhaps `stop`, `lead` or `guard`; then `send`.

    Unless ``exact_delay``, `command_delay` is only a bound, and errors that another delay explains pass.
    """

    def __init__(self, system: System, config: Config, exact_delay: bool = True) -> None:
        period, delay = 1 / config.controller_frequency, float(config.command_delay)
        self.design = design = design_of(system, period, delay)
        self._model = model = design.model
        self._callback, rest = callback_of(system), system.rest_input
        strongest = np.abs(linear_of(system).b) @ np.abs(model.inputs - rest).max(axis=0)
        self._parts = stages.Parts(
            model,
            Room(_NO_WALLS, _NO_WALLS, 0.0, 0.0, math.inf, 0.0, system.state_max.copy(), math.inf),
            plan_at_rest(model),
            monitor_of(design, strongest * (0.0 if exact_delay else delay + period)),
            np.tile(rest, (math.ceil(delay / period - 1e-9), 1)).copy(),
            rest.copy(),
            np.zeros(len(model.scale)),
            np.zeros(2),
            design.margin,
            stages.SPARE * system.state_max,
            scratch_for(model),
        )
        self._handle, self._seen = handle_of(self._parts), (_NO_WALLS, 0.0, 0.0, math.inf)
        self._t, self._ticks = -math.inf, 1  # when this tick began, and how many periods after the last
        self._has_plan = self._has_state = self._is_safe = self._is_stopping = self._is_led = False
        self._reach_from = (0.0, 0.0)
        self.reach = 0.0  # how far round the system `see` should be shown the walls
        self.state = self._parts.z  # as it will be when this tick's input takes effect
        self.place = (0.0, 0.0)  # as last measured
        self.renewals = 0  # counts the times that the reference has moved other than by `lead`
        self.trouble = FINE  # why it can only come to rest
        self.warning = FINE
        self.is_calm = False  # the last plan still held on this tick, and there is nothing to say
        self.reconfigure(config)

    @property
    def reference(self) -> tuple[float, float]:
        """Where the plan leads."""
        aim = self._parts.plan.aim
        return aim.item(X), aim.item(Y)

    @property
    def offset(self) -> Array:
        """How far from the reference the present disturbance holds the system."""
        return offset_of(self.design, self._parts.monitor)

    def reconfigure(self, config: Config) -> None:
        """Take up the body and its padding."""
        self._parts.padding[0], self._walls_changed = config.footprint_padding, True
        self._radius = float(body_of(config).outer)
        self.see(*self._seen)

    def prepare(self, state: Array) -> None:
        """Before `see`: make `reach` go well beyond the plan."""
        model, place = self._model, (state.item(self._model.x), state.item(self._model.y))
        if not self._has_plan:
            self.state[:] = state
            stages.renew(self._handle, ANYWHERE, math.inf)
            self._parts.sent[:] = model.inputs[1]
        if math.dist(place, self._reach_from) >= self.reach / 8:
            size = self._radius + self._parts.padding.item(0) + self.design.margin
            self.reach = 3 * size + 50 * model.scale.item(model.x) + 3 * stages.span(self._handle)
            self._reach_from = place

    def see(self, walls: Array, x: float, y: float, reach: float) -> None:
        """Before `measure`: all the walls within ``reach`` of a point, as segments."""
        self._walls_changed |= walls is not self._seen[0]
        self._seen = walls, x, y, reach
        self._handle = stages.in_room(self._handle, walls, x, y, reach, self._radius)

    def measure(self, t: float, state: Array | None) -> None:
        """Begin a tick, or begin the last one again. With no state the plan is played out blind."""
        model = self._model
        ticks = round(min((t - self._t) / model.period, 1e9)) if self._has_plan else 1
        if ticks:
            self._t, self._ticks, self._is_led = t, ticks, False
        compares, self._has_state = self._has_state and ticks == 1, state is not None
        self.trouble = self.warning = FINE
        if state is None:
            self._go_blind(ticks)
            return
        self.place = state.item(model.x), state.item(model.y)
        is_clear, is_followed, excess, which = stages.measure(self._handle, state, ticks, compares)
        holds = self._is_safe and is_followed
        if holds and self._walls_changed:
            holds = is_clear and not stages.shortfall(self._handle)
        self._is_safe = holds or (self._renew() and is_clear)
        self._has_plan, self._walls_changed = True, False
        if excess > WRONG:
            self.trouble = Governing.OFF_MODEL(state=which, doing="; coming to rest")
        elif self.design.overwhelmed:
            self.trouble = Governing.OVERWHELMED(what=self.design.overwhelmed)
        elif not self._is_safe:
            self.trouble = Governing.NOT_SAFE()
        elif excess > DOUBTFUL:
            self.warning = Governing.OFF_MODEL(state=which, doing="")
        elif self._ticks > 1:
            self.warning = Governing.TICK_LATE(ticks=self._ticks)
        self.is_calm = holds and not (self.trouble or self.warning)

    def needs_walls(self) -> bool:
        """Has it gone so far that those it was last shown will soon not reach."""
        _, x, y, reach = self._seen
        return math.dist(self.place, (x, y)) > reach / 2

    def stop(self) -> None:
        """Come to rest as soon as is safe. Where braking is not, the plan goes on to its own end."""
        if self._has_plan and not self._is_stopping:
            self._is_stopping = stages.stop(self._handle)
            self.renewals += self._is_stopping

    def stay(self) -> None:
        """The plan's own end is the place to stop."""
        self._is_stopping = True

    def go_on(self) -> None:
        """This tick is one of a trip, whether or not `lead` is called."""
        self._is_led = True

    def lead(self, places: Array, limit: float, left: float) -> int:
        """Move the reference to the first of the places (N, 2) to which the way is safe within a speed limit.

        The goal is ``left`` beyond the present reference. Returns which place it took, or N.
        """
        tailwind = 0.0
        if limit < math.inf:  # plans are made for still air
            ahead = places[0] - self.place
            tailwind = float(ahead @ self._model.pace @ self.offset) / max(math.hypot(*ahead), 1e-9)
        taken = stages.lead(self._handle, places, limit, tailwind, left)
        self._is_stopping &= taken == len(places)
        return taken

    def guard(self, wish: Array, speed: float) -> None:
        """Open the plan with this input if it can stop afterwards; else with the nearest that is found to.

        On a tick on which it has also been led, it keeps the reference if it can, so that the trip goes on.
        """
        if self._is_led and stages.vary(self._handle, wish):
            return
        stages.guard(self._handle, wish, speed)
        self._is_stopping, self.renewals = False, self.renewals + 1

    def send(self) -> Array:
        """The input of this tick."""
        self._callback.raise_interrupt()
        sent = self._parts.sent
        if not math.isfinite(sum(sent.tolist())):  # the dynamics were not, at the measured state
            sent[:] = self._model.inputs[1]
        return sent.copy()

    def warm_up(self) -> None:
        """After a `measure`: call the kernels that a tick may not have."""
        stages.shortfall(self._handle)
        stages.vary(self._handle, self.send())
        stages.guard(self._handle, self.send(), math.inf)
        self.measure(self._t, None)
        self.stop()

    def _go_blind(self, ticks: int) -> None:
        if self._has_plan:
            stages.pass_time(self._handle, ticks)
            self.state[:], self._parts.sent[:] = self._parts.plan.states[0], self._parts.plan.input

    def _renew(self) -> bool:
        """The plan is void. Take the first new one that is safe, or else the least unsafe."""
        if not np.isfinite(self.state).all():
            return False
        before, least = self.reference, math.inf
        for aim in self._ways_to_rest():
            least = min(least, stages.renew(self._handle, aim, 0.99 * least))
            if least == 0.0:
                break
        self.renewals += self.reference != before
        return least == 0.0

    def _ways_to_rest(self) -> Iterator[Aim]:
        """On to the same reference; braking at once; and to places all round where that would end."""
        model, speed = self._model, self._parts.plan.aim.item(CRUISE)
        if self._has_plan:
            yield *self.reference, speed
        yield ANYWHERE
        x, y = (model.resting @ self.state).tolist()
        size = self._radius + self.design.margin + model.scale.item(model.x)
        for away in (size / 4, size):
            for ray in range(_RAYS):
                angle = ray * math.tau / _RAYS
                yield x + away * math.cos(angle), y + away * math.sin(angle), speed
