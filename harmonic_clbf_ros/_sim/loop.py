"""A navigator and a simulated world in closed loop, without ROS and faster than real time."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .._files.faults import Imperfections
from .._files.scenario import Scenario
from .._geometry.plane import Array
from .._navigation.navigator import Navigator
from .world import Contact, World


@dataclass(frozen=True)
class Result:
    """How a trip ended: "arrived", "unsafe", "timeout" or "failed"."""

    outcome: str
    time: float
    min_clearance: float
    reason: str
    trajectory: Array
    contacts: tuple[Contact, ...]


class Referee:
    """Says when a trip is over. Arrival counts once the navigator has let go, as it might yet move again."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._delay_ticks = world.faults.ticks_late(world.scenario.config.controller_frequency)
        self._resting = 0

    def verdict(self, status: str, reason: str, cut_short: bool = False) -> Result | None:
        """Call it after each `World.advance`, with the navigator's status and reason."""
        world, outcome = self._world, self._world.outcome
        self._resting = self._resting + 1 if world.at_rest and status in ("arrived", "failed") else 0
        let_go = self._resting > self._delay_ticks
        if outcome in (None, "arrived") and not (let_go or cut_short or world.time_is_up):
            return None
        if outcome is None:
            outcome = "failed" if let_go else "timeout"
            reason = "it stopped outside the goal" if status == "arrived" else reason
        return Result(
            outcome,
            world.t,
            world.min_clearance,
            world.breach or reason,
            world.trajectory,
            tuple(world.contacts),
        )


def simulate(
    scenario: Scenario,
    state: Any,
    seed: int = 0,
    imperfections: Imperfections | None = None,
    watch: Callable[[World, Navigator], object] | None = None,
    navigator: Navigator | None = None,
    tick: Callable[[World, Array], Array] | None = None,
) -> Result:
    """Drive one trip. ``watch`` is called after each tick, and ends the trip early by returning True.

    A ``navigator`` from an earlier trip on the same map saves preparing that again; its clock jumps back.
    ``tick`` gives the command for a measured state, in place of that navigator's own `step`.
    """
    world = World(scenario, state, seed, imperfections)
    navigator = navigator or Navigator(scenario.config)
    if scenario.give_map:
        navigator.set_map(scenario.grid)
    if scenario.keepout is not None:
        navigator.set_keepout(scenario.keepout)
    if scenario.speed_mask is not None:
        navigator.set_speed_mask(scenario.speed_mask)
    navigator.set_goal(scenario.goal)
    dt = 1.0 / scenario.config.controller_frequency
    referee = Referee(world)
    result = referee.verdict(navigator.status, navigator.reason) if world.outcome else None
    while result is None:
        measured = world.measured()
        for t, scan in world.readings(measured):
            navigator.observe(t, scan)
        world.advance(tick(world, measured) if tick else navigator.step(world.t, measured), dt)
        cut_short = watch is not None and watch(world, navigator) is True
        result = referee.verdict(navigator.status, navigator.reason, cut_short)
    return result
