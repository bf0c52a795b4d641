"""Systems in the paper's worlds and in buildings; and the paper's quadrotor in a draught."""

import argparse
import math
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from harmonic_clbf_ros import Config, Grid, Navigator, System
from harmonic_clbf_ros._files.scenario import read_scenario

from . import plants
from .common import building_maps, load_building, print_table, roomy_places
from .plants import Array, Flight, Plant, Walls, at_rest, system_of

DYNAMICS = (plants.double_integrator, plants.planar_quadrotor, plants.quadrotor, plants.ballbot, plants.boat)
BUILDINGS = ("office", "depot", "willow")
LANDING = 2.5  # s, the mean that the paper's quadrotor must not pass
_PAPER_MASS = 0.033


class World(NamedTuple):
    name: str
    grid: Grid
    config: Config
    tasks: list[tuple[Array, Any]]  # each a start and a goal


def paper_world(name: str, runs: int, seed: int) -> World:
    """With the paper's starts and goal region, and a small disc."""
    scenario = read_scenario(name)
    starts = scenario.starts(np.random.default_rng(seed), runs)[:, :2]
    config = Config(robot_radius=0.02, footprint_padding=0.01, xy_goal_tolerance=0.1)
    return World(name, scenario.grid, config, [(start, scenario.goal) for start in starts])


def building(name: str, runs: int, seed: int) -> World:
    """Between random places that have room for the body and for the tube."""
    grid = load_building(name)[0]
    places = np.random.default_rng(seed).choice(roomy_places(grid, 0.33), (runs, 2))
    return World(name, grid, Config(robot_radius=0.2), [(start, tuple(goal)) for start, goal in places])


def gusts(system: System, rng: np.random.Generator) -> Iterator[Array]:
    """For each tick: a corner of the declared bounds, which changes about once in 20."""
    while True:
        yield from [system.disturbance * rng.choice([-1, 1], len(system.disturbance))] * rng.integers(1, 40)


def is_in(goal: Any, place: Array, tolerance: float) -> bool:
    """A point goal, or one of the paper's boxes."""
    if isinstance(goal, tuple):
        return math.dist(goal, place) <= tolerance
    return bool(goal.x[0] <= place[0] <= goal.x[1] and goal.y[0] <= place[1] <= goal.y[1])


def trip(
    system: System, world: World, start: Array, goal: Any, seed: int
) -> tuple[bool, Flight, list[float]]:
    """Did it say that it arrived and was it there; what it did; and the CPU time of each step."""
    config, times = world.config, []
    navigator = Navigator(config, system=system)
    navigator.set_map(world.grid)
    navigator.set_goal(goal)
    period = 1 / config.controller_frequency
    plant = Plant(system.dynamics, at_rest(system, start), system.rest_input, period, config.command_delay)
    for gust in gusts(system, np.random.default_rng(seed)):
        before = time.process_time()
        u = navigator.step(plant.t, plant.x)
        times.append(time.process_time() - before)
        if navigator.status in ("arrived", "failed") or plant.t > 1000:
            break
        plant.tick(u, gust)
    is_there = is_in(goal, plant.x[list(system.position)], config.xy_goal_tolerance)
    plant.tick(u)
    return navigator.status == "arrived" and is_there, plant.flight, times


def trips(dynamics: Callable[..., Array], disturbed: bool, worlds: list[World]) -> dict[str, Any]:
    """One line of the first table."""
    system, arrived, room, within, times = system_of(dynamics, disturbed), [], [], [], []
    for world in worlds:
        walls = Walls(world.grid)
        for seed, (start, goal) in enumerate(world.tasks):
            has_arrived, flight, steps = trip(system, world, start, goal, seed)
            arrived.append(has_arrived)
            room.append(walls.clearance(flight.states[:, list(system.position)]) - world.config.robot_radius)
            within.append(flight.is_within_bounds(system))
            times += steps
    return {
        "system": dynamics.__name__,
        "gusts": "yes" if disturbed else "no",
        "arrived": f"{sum(arrived)} of {len(arrived)}",
        "contacts": sum(gap <= 0 for gap in room),
        "past a bound": len(within) - sum(within),
        "least room, m": f"{min(room):.3f}",
        "a step, ms": f"{1e3 * np.mean(times):.2f}",
        "met": all(arrived) and all(within) and min(room) > 0,
    }


def paper_quadrotor(x: Array, u: Array) -> Array:
    push = u[0] / _PAPER_MASS
    return np.array(
        [x[3], x[4], x[5], -push * math.sin(x[2]), push * math.cos(x[2]) - plants.G, u[1] / 2.31e-5]
    )


def landings(mass: float, draught: tuple[float, float], delay: float, runs: int, seed: int) -> dict[str, Any]:
    """The paper's problem, with a share of the paper's mass. A flight has landed when it enters the goal."""
    scenario = read_scenario("quadrotor")
    walls, period, times, room = Walls(scenario.grid), 1 / scenario.config.controller_frequency, [], []
    for start in scenario.starts(np.random.default_rng(seed), runs):
        navigator = Navigator(scenario.config)
        navigator.set_map(scenario.grid)
        navigator.set_goal(scenario.goal)
        plant = Plant(paper_quadrotor, start, [_PAPER_MASS * plants.G / mass, 0], period, delay)
        while plant.t < 20 and not is_in(scenario.goal, plant.x, 0.0):
            plant.tick(navigator.step(plant.t, plant.x) / (mass, 1), np.array([0, 0, 0, *draught, 0]))
        times += [plant.t] * (plant.t < 20)
        room.append(walls.clearance(plant.flight.states[:, :2]))
    return {
        "mass": f"{mass:.0%}",
        "draught, m/s²": draught,
        "delay, s": delay,
        "landed": f"{len(times)} of {runs}",
        "mean, s": f"{np.mean(times):.2f}",
        "least room, m": f"{min(room):.3f}",
        "met": len(times) == runs and min(room) > 0 and np.mean(times) <= LANDING,
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=10, help="trips in each world")
    parser.add_argument("--flights", type=int, default=50, help="of the paper's quadrotor, in each row")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    sites = [paper_world(name, options.runs, options.seed) for name in ("problem1", "problem2", "quadrotor")]
    sites += [building(name, options.runs, options.seed) for name in BUILDINGS if name in building_maps()]
    print("Worlds:", ", ".join(world.name for world in sites))
    first = [
        trips(dynamics, gusty, sites) for dynamics in DYNAMICS for gusty in (False, True) if options.runs
    ]
    print_table(first)
    cases = [(1.0, (0.0, 0.0), delay) for delay in (0.03, 0.0)]
    cases += [(mass, (side, 0.0), 0.03) for mass in (0.85, 1.2) for side in (-1.0, 1.0)]
    cases += [(0.85, (0.0, 1.0), 0.03), (1.2, (0.0, -1.0), 0.03)]
    second = [landings(*case, options.flights, options.seed) for case in cases if options.flights]
    print_table(second)
    sys.exit(not all(row["met"] for row in first + second))
