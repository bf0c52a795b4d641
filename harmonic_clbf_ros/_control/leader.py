"""The controller of a `System`: it leads the governor's reference down the line to the goal."""

import math

import numpy as np

from .._config import Config
from .._field.field import Field
from .._geometry.goal import Goal
from .._reasons.driving import Driving
from .._system.governor import Governor
from .._system.reference import Reference
from .base import Controller, Proposal, Situation
from .minima import trap

LED = np.empty(0)  # in place of a wish: the governor has been given its plan


class Leader(Controller):
    """With ``limits_speed``, `max_linear_vel` applies. A situation's line starts at the reference."""

    def __init__(self, config: Config, governor: Governor, limits_speed: bool) -> None:
        super().__init__(config)
        self.governor, self.reference = governor, Reference(governor)
        self._limits_speed, self._limit = limits_speed, math.inf
        self._field: Field | None = None  # that the reference's line is from
        self._idle_ticks, self._travelled = (
            0,
            0.0,
        )  # since the reference last made progress, and its way by then

    @property
    def horizon(self) -> float:
        return self.governor.reach

    @property
    def idle_time(self) -> float:
        """For which it has been driven without progress."""
        return self._idle_ticks / self.config.controller_frequency

    @property
    def is_stuck(self) -> bool:
        """Has that been too long. A slow system is given the time that a plan may take."""
        if self.idle_time <= self.config.movement_time_allowance:
            return False
        return bool(self.governor.trouble) or self._idle_ticks > len(self.governor.design.model.tube)

    def speed(self, limit: float) -> float:
        """The top speed, where the zones allow ``limit``."""
        return min(limit, self.config.max_linear_vel) if self._limits_speed else limit

    def restart(self) -> None:
        self._field, self._idle_ticks = None, 0

    def drive(self, situation: Situation) -> Proposal:
        governor, reference = self.governor, self.reference
        if governor.trouble:
            self._idle_ticks += 1
            governor.stop()
            return Proposal(LED, reason=governor.trouble)
        is_new = situation.field is not self._field or situation.keep_to_line
        if is_new or reference.needs_line or (situation.field is not None and not reference.ends):
            reference.follow(situation.line, situation.line_ends_at_goal)
            self._field = situation.field
        if self.has_arrived(situation.goal):
            governor.stay()
            return Proposal(LED, arrived=True)
        placed = situation._replace(state=np.array(governor.place))
        if trapped := trap(placed, self.config, governor.design.margin + reference.scale):
            return Proposal(LED, reason=Driving.BLOCKED(), failure=trapped)
        self._limit = self.speed(situation.speed_limit)
        self.carry_on()
        return Proposal(LED)

    def warm_up(self, situation: Situation) -> None:
        """Call each kernel."""
        self.reference.follow(situation.line, False)
        self.carry_on()
        self.governor.warm_up()

    def carry_on(self) -> None:
        """Down the line that it has."""
        self.reference.advance(self._limit)
        self._idle_ticks += 1
        if self.reference.travelled > self._travelled + self.reference.scale:
            self._idle_ticks, self._travelled = 0, self.reference.travelled

    def can_carry_on(self, goal: Goal) -> bool:
        """Would `drive` do no more than that."""
        reference = self.reference
        return not (reference.needs_line or self.is_stuck or self.has_arrived(goal))

    def has_arrived(self, goal: Goal) -> bool:
        """Is it in the goal, and will it stay there. At a point it must also have all but stopped."""
        governor, tolerance = self.governor, self.config.xy_goal_tolerance
        if goal.gap(*governor.place, tolerance) > 0:
            return False
        design, model, z = governor.design, governor.design.model, governor.state
        if goal.region is not None:
            is_led_in = goal.gap(*governor.reference, tolerance) <= -design.margin
        else:
            moving = np.abs(z) > model.scale + model.settled
            moving[model.x] = moving[model.y] = is_led_in = False
            if moving.any():
                return False
        if not (is_led_in or (self.reference.is_at_end and self.reference.ends)):
            return False
        places = (z[model.x], z[model.y]), (model.resting @ z).tolist()
        return all(goal.gap(x, y, tolerance) <= 0 for x, y in places)
