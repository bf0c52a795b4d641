"""The `safe` controller on the paper's problems, against its targets; and the time of a navigator's tick."""

import argparse
import sys
from typing import Any

import numpy as np

from harmonic_clbf_ros import Navigator
from harmonic_clbf_ros._files.scenario import Scenario
from harmonic_clbf_ros._paper.experiments import Experiment, Row, draw_runs, measure
from harmonic_clbf_ros._robots.catalogue import make_robot

from .common import print_table
from .costs import timed

# The mean that must not be passed: steps, or seconds for the quadrotor.
TARGETS = {
    Row("problem1", "roomba"): 21,
    Row("problem1", "diffdrive"): 205,
    Row("problem1", "car"): 21,
    Row("problem2", "roomba"): 38,
    Row("problem2", "diffdrive"): 246,
    Row("problem2", "car"): 32,
    Row("quadrotor", "quadrotor"): 2.5,
}


def tick_times(scenario: Scenario, seed: int) -> list[float]:
    """The CPU time of each `Navigator.step` of 30 trips, in milliseconds."""
    navigator, robot = Navigator(scenario.config), make_robot(scenario.config)
    times: list[float] = []
    navigator.set_map(scenario.grid)
    tick = 1 / scenario.config.controller_frequency
    for state, _ in draw_runs(scenario, 30, seed):
        navigator.set_goal(scenario.goal)
        while navigator.status not in ("arrived", "failed"):
            u, seconds = timed(navigator.step, len(times) * tick, state)
            times.append(1e3 * seconds)
            state = robot.advance(state, u, tick)
    return times


def result(row: Row, runs: int, seed: int) -> dict[str, Any]:
    """One line of the table."""
    experiment = Experiment(row, "safe")
    tally = measure(experiment, runs, seed)
    median, slow = np.percentile(tick_times(experiment.scenario, seed), [50, 99])
    return {
        "problem": row.problem,
        "robot": row.robot,
        "arrived": f"{tally.arrived} of {runs}",
        "mean": f"{tally.mean:.2f}",
        "target": TARGETS[row],
        "met": tally.arrived == runs and not tally.inadmissible and tally.mean <= TARGETS[row],
        "tick, ms: median": f"{median:.2f}",
        "99th percentile": f"{slow:.2f}",
    }


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    lines = [result(row, options.runs, options.seed) for row in TARGETS]
    print_table(lines)
    sys.exit(not all(line["met"] for line in lines))
