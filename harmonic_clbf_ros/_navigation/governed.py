"""From a wish to the inputs of a `System`, or of the quadrotor, by way of the governor."""

import math
from dataclasses import replace

import numpy as np

from .._config import Config
from .._control.leader import Leader
from .._geometry.body import body_of
from .._geometry.plane import Array
from .._perception.view import Steady, View
from .._reasons.driving import Driving
from .._reasons.why import FINE, Reason
from .._robots.drive import Command, Twist
from .actuation import Actuation, Movement
from .planning.descent_line import as_segments

_TO_MOVE_IN = 1.1  # times the tube at rest


class Governed(Actuation):
    """Whatever the sensors have hit counts as wall. A ``last_input`` is sent when there can be no tick."""

    def __init__(self, config: Config, leader: Leader, last_input: Array | None = None) -> None:
        self._leader, self._governor, self._last_input = leader, leader.governor, last_input
        self.movement = Movement(config.command_delay)
        self._t, self._state = -math.inf, np.empty(0)

    @property
    def alarm(self) -> Reason:
        return self._governor.trouble

    @property
    def warning(self) -> Reason:
        return self._governor.warning

    def for_routes(self, config: Config) -> Config:
        """With less room than the tube at rest, the reference would stall. No gate or heading applies."""
        radius = body_of(config).outer + _TO_MOVE_IN * self._governor.design.margin
        return replace(config, robot="quadrotor", robot_radius=radius, footprint=None)

    def explain_lack_of_room(self) -> str:
        design = self._governor.design
        more = _TO_MOVE_IN * design.margin
        return f"; the declared disturbance takes {more:.2f} m on each side of the body" * design.is_disturbed

    def reconfigure(self, config: Config) -> None:
        self._governor.reconfigure(config)

    def expect(self, t: float) -> tuple[Twist, tuple[float, float]]:
        self._t = t
        return super().expect(t)

    def measure(self, steady: Steady | None, state: Array | None, reported: Twist) -> Movement:
        self.objection = FINE
        if state is not None:
            self._governor.prepare(state)
            self._state, self.movement = state, Movement(self.movement.lag, reach=self._governor.reach)
        return self.movement

    def see(self, view: View) -> None:
        walls = view.walls
        if len(view.hits) + len(view.moving_hits):
            walls = np.vstack([walls, as_segments(view.hits), as_segments(view.moving_hits)])
        self._governor.see(walls, *view.pose[:2], self.movement.reach)
        self._governor.measure(self._t, self._state)

    def remark(self, warning: Reason) -> Reason:
        return self.objection or warning

    def check_may_guard(self) -> None:
        pass

    def guard(self, u: Array, view: View, limit: float, steers: bool, at_dock: View | None) -> Array:
        governor = self._governor
        if governor.trouble:
            governor.stop()
        else:
            governor.guard(u, self._leader.speed(limit))
        inputs = governor.send()
        self.objection = FINE if inputs.tolist() == u.tolist() else Driving.GUARDED()
        return inputs

    def send(self, wish: Array | Command | None, view: View, state: Array) -> Array:
        return self.stop(view, state) if wish is None else self._governor.send()

    def stop(self, view: View | None, state: Array | None) -> Array:
        """With no view, it goes by the walls that it saw last."""
        if view is None:
            self._governor.measure(self._t, state)
        self._governor.stop()
        return self._governor.send()

    def play_out(self) -> Array:
        return self.stop(None, None) if self._last_input is None else self._last_input.copy()
