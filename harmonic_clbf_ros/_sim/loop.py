"""A navigator and a simulated world in closed loop, without ROS and faster than real time."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from .._navigation.navigator import Navigator
from .._world.geometry import Array, compose
from .._world.scenario import Scenario
from .drive import PERFECT, Imperfections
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


def simulate(
    scenario: Scenario,
    state: Any,
    seed: int = 0,
    imperfections: Imperfections = PERFECT,
    watch: Callable[[World, Navigator], object] | None = None,
    navigator: Navigator | None = None,
) -> Result:
    """Drive one trip. ``watch`` is called after each tick, and ends the trip early by returning True.

    A ``navigator`` from an earlier trip on the same map saves preparing that again; its clock jumps back.
    """
    world = World(scenario, state, seed, imperfections)
    navigator = navigator or Navigator(scenario.config)
    if scenario._give_map:
        navigator.set_map(scenario.grid)
    navigator.set_goal(scenario.goal)
    dt = 1.0 / scenario.config.controller_frequency
    resting, outcome, reason = 0, world.outcome, ""
    while outcome is None:
        measured, scan = world.measured(), world.scan()
        if scan is not None and scenario._laser is not None:  # the robot places it by its own noisy pose
            pose = compose((measured[0], measured[1], measured[2]), scenario._laser.pose)
            navigator.observe(world.t, replace(scan, pose=pose))
        world.advance(navigator.step(world.t, measured), dt)
        reason = navigator.reason
        resting = resting + 1 if world.at_rest else 0
        done = navigator.status in ("arrived", "failed") and resting > imperfections.delay_ticks
        interrupted = watch is not None and watch(world, navigator) is True
        if world.outcome == "arrived":  # not before the navigator has let go, as it might yet move again
            outcome = "arrived" if done or interrupted or world.t >= scenario._time_limit else None
        elif world.outcome is not None:
            outcome = world.outcome
        elif interrupted:
            outcome = "timeout"
        elif done:
            outcome = "failed"
            reason = "it stopped outside the goal" if navigator.status == "arrived" else reason
    return Result(outcome, world.t, world.min_clearance, reason, world.trajectory, tuple(world.contacts))
