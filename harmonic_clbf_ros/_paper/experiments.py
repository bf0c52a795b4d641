"""The paper's experiments: which there are, and how each is run and counted."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from itertools import islice

import numpy as np

from .._config import Config
from .._control.paper_law import as_state, law_of
from .._field.field import Field, table_of
from .._field.solver import FieldSolver
from .._files.resources import share_path
from .._files.scenario import Scenario, read_scenario
from .._geometry.plane import NO_POINTS, Array
from .._navigation.coasting import make_core
from .._navigation.core import Core
from .._navigation.planning.route_solver import RouteSolver
from .._navigation.variants import variant_of
from .judge import ARRIVED, NO_REACH, UNSAFE, arena_of
from .published import VARIANTS, Tally
from .runs import Result, drive_by_law, drive_by_navigator, fly_by_law, fly_by_navigator

_NO_TRAIL = NO_POINTS


@dataclass(frozen=True)
class Row:
    """One row of the paper's tables, or its quadrotor experiment."""

    problem: str
    robot: str
    field: str = "harmonic"
    sigma: float = 0.0


ROWS = (
    *(
        Row(problem, robot, field, sigma)
        for problem in ("problem1", "problem2")
        for robot in ("roomba", "diffdrive", "car")
        for field, sigma in VARIANTS
    ),
    Row("quadrotor", "quadrotor"),
)


@dataclass(frozen=True)
class Experiment:
    """A row under one controller: ``paper``, ``paper_printed`` (its steering term as printed) or ``safe``."""

    row: Row
    law: str

    @property
    def scenario(self) -> Scenario:
        scenario, row = problem(self.row.problem), self.row
        config = replace(
            scenario.config,
            robot=row.robot,
            field=row.field,
            controller="safe" if self.law == "safe" else "paper",
            paper_steering="printed" if self.law == "paper_printed" else "cross",
            paper_noise=row.sigma,
            command_delay=0.0,  # these runs have none, though the quadrotor's file allows for the node's
        )
        return replace(scenario, config=config)


def experiments(row: Row, controller: str | None = None) -> dict[str, Experiment]:
    """What is measured for a row, by law. `safe` has no noise, so rows that differ in σ share its runs."""
    chosen = {}
    if controller != "safe":
        chosen["paper"] = Experiment(row, "paper")
        if row.robot != "quadrotor":
            chosen["paper_printed"] = Experiment(row, "paper_printed")
    if controller != "paper":
        chosen["safe"] = Experiment(replace(row, sigma=0.0), "safe")
    return chosen


@cache
def problem(name: str) -> Scenario:
    """The package's own file, whatever the working directory holds."""
    return read_scenario(share_path("maps", f"{name}.yaml"))


@cache
def solved(name: str, field: str) -> Field:
    """The field of a problem. The robot is a point, so all share it."""
    scenario = problem(name)
    return FieldSolver(scenario.grid, replace(scenario.config, field=field)).solve(scenario.goal)


def draw_runs(scenario: Scenario, runs: int, seed: int) -> Iterator[tuple[Array, int]]:
    """Each run's start, and the `Config.seed` of its noise. All rows of a robot get the same ones."""
    rng = np.random.default_rng(seed)
    for done in range(0, runs, 1000):  # in whole blocks, so that more runs begin with the same ones
        starts, seeds = scenario.starts(rng, 1000), rng.integers(2**62, size=1000).tolist()
        yield from zip(starts[: runs - done], seeds, strict=False)


def runner(scenario: Scenario, field: Field) -> Callable[[Array, int, Array], Result]:
    """A function that makes one run from a start and a seed, and fills a trail."""
    config, arena, table = scenario.config, arena_of(scenario), table_of(field)
    safe, tick = config.controller == "safe", 1.0 / config.controller_frequency
    solver = RouteSolver(variant_of(config).actuation.for_routes(config))

    def navigator() -> Core:
        core = make_core(config, solver=solver, senses=False)
        core.set_map(scenario.grid)
        core.set_goal(scenario.goal)
        return core

    def fly(start: Array, _: int, trail: Array) -> Result:
        if safe:
            return fly_by_navigator(arena, navigator(), tick, as_state(start), trail)
        return fly_by_law(arena, table, tick, as_state(start), trail)

    if config.robot == "quadrotor":
        return fly
    law = law_of(config)

    def run(start: Array, seed: int, trail: Array) -> Result:
        state = (start[0], start[1], start[2], start[3] if len(start) > 3 else 0.0)
        if safe:
            return drive_by_navigator(arena, navigator(), law, state, trail)
        return drive_by_law(arena, table, law, _noise(config, seed, arena.most_steps), state, trail)

    return run


def _noise(config: Config, seed: int, steps: int) -> Array:
    """The draws that a navigator with this seed would make."""
    if config.paper_noise == 0.0:
        return np.zeros((steps, 2))
    return config.paper_noise * np.random.default_rng(seed).standard_normal((steps, 2))


def measure(experiment: Experiment, runs: int, seed: int) -> Tally:
    """Make the runs and count how they end."""
    return tally_of(experiment, results_of(experiment, seed, 0, runs))


def results_of(experiment: Experiment, seed: int, first: int, end: int) -> list[Result]:
    """Of the runs with these numbers. Each depends on its number and the seed alone."""
    run = _runner_of(experiment)
    draws = islice(draw_runs(experiment.scenario, end, seed), first, None)
    return [run(start, noise_seed, _NO_TRAIL) for start, noise_seed in draws]


def tally_of(experiment: Experiment, results: list[Result]) -> Tally:
    """How they ended."""
    outcomes, steps, admissible = np.array(results).T
    flies = experiment.row.robot == "quadrotor"
    times = steps[outcomes == ARRIVED] / (experiment.scenario.config.controller_frequency if flies else 1.0)
    mean, std = (float(times.mean()), float(times.std())) if len(times) else (math.nan, math.nan)
    unsafe, no_reach = (int(np.sum(outcomes == outcome)) for outcome in (UNSAFE, NO_REACH))
    return Tally(len(results), mean, std, unsafe, no_reach, len(results) - int(admissible.sum()))


@lru_cache(maxsize=2)
def _runner_of(experiment: Experiment) -> Callable[[Array, int, Array], Result]:
    return runner(experiment.scenario, solved(experiment.row.problem, experiment.row.field))


def trails(experiment: Experiment, runs: int, seed: int) -> list[tuple[Array, bool]]:
    """The positions (N, 2) of the first runs that `measure` makes, and whether each arrived."""
    scenario, run = experiment.scenario, _runner_of(experiment)
    found = []
    for start, noise_seed in draw_runs(scenario, runs, seed):
        trail = np.empty((arena_of(scenario).most_steps, 2))
        outcome, steps, _ = run(start, noise_seed, trail)
        found.append((np.vstack([start[:2], trail[:steps]]), outcome == ARRIVED))
    return found
