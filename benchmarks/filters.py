"""A `System` beside cbfpy and hj_reachability, on one double integrator.

It needs ``./run python -m pip install 'cbfpy[elastiqp]' hj-reachability``.
"""

import argparse
import importlib.util
import itertools
import math
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

import numpy as np

from harmonic_clbf_ros import FieldSolver, Navigator, System

from .common import building_maps, print_table
from .plants import Array, Plant, Walls, double_integrator, system_of
from .systems import World, building, paper_world

Law = Callable[[float, Array], Array]
CHEAPER = 5.0  # times than cbfpy with its default solver, which a step must be
PERIOD, SLOW, LONGEST = 0.05, 0.4, 90.0  # s, m/s along each axis on arrival, and s
_GUIDED, _OURS = "cbfpy, guided by this field", "this package"


@dataclass
class Tally:
    """``aim`` gives the law for a goal. Only what it passes through `timed` counts as a step."""

    name: str
    aim: Callable[["Tally", Any], Law]
    set_up: float = 0.0
    goals: list[float] = field(default_factory=list)
    steps: list[float] = field(default_factory=list)
    times: list[float] = field(default_factory=list)
    room: list[float] = field(default_factory=list)

    def timed(self, function: Callable[..., Array], *arguments: Any) -> Array:
        u, seconds = cpu(function, *arguments)
        self.steps.append(seconds)
        return u

    def drive(self, world: World, walls: Walls, start: Array, goal: Any) -> None:
        law, seconds = cpu(self.aim, self, goal)
        self.goals.append(seconds)
        plant, config = Plant(double_integrator, [*start, 0, 0], [0, 0], PERIOD, 0.0), world.config
        while plant.t < LONGEST:
            plant.tick(law(plant.t, plant.x))
            if math.dist(plant.x[:2], goal) <= config.xy_goal_tolerance and np.abs(plant.x[2:]).max() <= SLOW:
                self.times.append(plant.t)
                break
        self.room.append(walls.clearance(plant.flight.states[:, :2]) - config.robot_radius)

    @property
    def contacts(self) -> int:
        return sum(gap <= 0 for gap in self.room)


def cpu(function: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
    """The result, and the processor time of all threads."""
    before = time.process_time()
    return function(*arguments), time.process_time() - before


def ours(world: World) -> Tally:
    def prepare() -> System:
        system = system_of(double_integrator)
        Navigator(world.config, system=system).set_map(world.grid)
        return system

    def aim(tally: Tally, goal: Any) -> Law:
        navigator = Navigator(world.config, system=system)  # one that is used has inputs on their way
        navigator.set_map(world.grid)
        navigator.set_goal(goal)
        return lambda t, x: tally.timed(navigator.step, t, x)

    system, seconds = cpu(prepare)
    return Tally(_OURS, aim, seconds)


def with_cbfpy(world: World, guided: bool, backend: str, rate: float, speed: float) -> Tally:
    """The wish is a velocity, straight at the goal or down the field, from which it can stop at the goal."""
    config = world.config
    keep = config.robot_radius + config.footprint_padding
    safety_filter, seconds = _filter(world.grid, keep, rate, backend)
    solver = FieldSolver(world.grid, replace(config, robot_radius=keep))

    def aim(tally: Tally, goal: Any) -> Law:
        guide = solver.solve(goal) if guided else None

        def law(t: float, x: Array) -> Array:
            gap = math.dist(goal, x[:2])
            way = (goal - x[:2]) / gap
            if guide is not None and gap > config.xy_goal_tolerance:
                ahead, here = guide.direction([x[:2] + 0.3 * x[2:], x[:2]])
                way = next((d for d in (ahead, here) if d.any()), np.zeros(2))
            wish = 4 * (min(speed, math.sqrt(gap), 2 * gap) * way - x[2:])
            return tally.timed(safety_filter, x, wish / max(1.0, np.abs(wish).max()))

        return law

    name = _GUIDED if guided else "cbfpy, aimed at the goal"
    return Tally(name + " (ElastiQP)" * (backend == "elastiqp"), aim, seconds)


@cache
def _filter(*arguments: Any) -> tuple[Any, float]:
    from .peers import cbf_filter

    def compiled() -> Any:
        safety_filter = cbf_filter(*arguments)
        safety_filter(np.ones(4), np.zeros(2))
        return safety_filter

    return cpu(compiled)


def tuned(world: World, walls: Walls, guided: bool) -> tuple[float, float]:
    """The barrier's rate and the speed that do best on these very trips: untouched, arrived, quick."""

    def score(settings: tuple[float, float]) -> tuple[float, ...]:
        tally = with_cbfpy(world, guided, "elastiqp", *settings)
        for task in world.tasks:
            tally.drive(world, walls, *task)
        return tally.contacts, -len(tally.times), sum(tally.times)

    return min(itertools.product((0.5, 1.0, 2.0, 4.0), (0.5, 0.7, 1.0, 1.5, 2.0)), key=score)


def with_hj(world: World) -> Tally:
    """Its cells must be small beside the gaps, so it is run only in the paper's small world."""
    from .peers import reach_avoid

    config = world.config

    @cache
    def solved(goal: Any) -> Callable[[Array], Array]:
        keep = config.robot_radius + 0.05  # a cell: with less it touches
        law = reach_avoid(world.grid, keep, goal, config.xy_goal_tolerance, (41, 41, 15, 15), 4.0)
        law(np.zeros(4))
        return law

    def aim(tally: Tally, goal: Any) -> Law:
        law = solved(goal)
        return lambda t, x: tally.timed(law, x)

    return Tally("hj_reachability", aim)


def compare(world: World, hj: bool) -> list[Tally]:
    """The contenders take turns at each trip, so that a busy machine slows them alike."""
    walls = Walls(world.grid)
    straight, guided = tuned(world, walls, False), tuned(world, walls, True)
    print(f"{world.name}: cbfpy's rate and speed are {straight} when aimed, and {guided} when guided")
    tallies = [ours(world), with_cbfpy(world, False, "qpax", *straight)]
    tallies += [with_cbfpy(world, True, backend, *guided) for backend in ("qpax", "elastiqp")]
    tallies += [with_hj(world)] if hj else []
    for task in world.tasks:
        for tally in tallies:
            tally.drive(world, walls, *task)
    return tallies


def row(world: World, tally: Tally, own: Tally) -> dict[str, Any]:
    return {
        "world": world.name,
        "": tally.name,
        "arrived": f"{len(tally.times)} of {len(tally.room)}",
        "contacts": tally.contacts,
        "trip, s": f"{np.mean(tally.times):.1f}" if tally.times else "",
        "set-up, s": f"{tally.set_up:.1f}",
        "dearest goal, s": f"{max(tally.goals):.2f}",
        "step, µs: mean": f"{1e6 * np.mean(tally.steps):.0f}",
        "median": f"{1e6 * np.median(tally.steps):.0f}",
        "times ours: mean": f"{np.mean(tally.steps) / np.mean(own.steps):.1f}",
        "times ours: median": f"{np.median(tally.steps) / np.median(own.steps):.1f}",
    }


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=20)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--no-hj", action="store_true", help="leave out hj_reachability, which takes minutes")
    options = parser.parse_args()
    if not all(map(importlib.util.find_spec, ("cbfpy", "elastiqp", "hj_reachability"))):
        print("Skipped.", __doc__.splitlines()[-1])
        return 0
    small = paper_world("problem2", options.runs, options.seed)
    worlds = [small._replace(tasks=[(start, (0.0, 0.0)) for start, _ in small.tasks])]
    worlds.append(building("depot" if "depot" in building_maps() else "office", options.runs, options.seed))
    rows, met = [], True
    for world in worlds:
        world = world._replace(config=replace(world.config, command_delay=0.0))  # neither peer knows of one
        tallies = compare(world, world.name == "problem2" and not options.no_hj)
        own, guided = tallies[0], next(tally for tally in tallies if tally.name == _GUIDED)
        rows += [row(world, tally, own) for tally in tallies]
        met &= len(own.times) == options.runs and not own.contacts
        met &= bool(np.mean(guided.steps) >= CHEAPER * np.mean(own.steps))
    print_table(rows)
    print("\nEvery target was met." if met else "\nA target was missed.")
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
