"""The evidence for the corrections in docs/paper.md: the paper's formulas, changed one thing at a time.

The laws and the dynamics are written out again here in plain NumPy, with ∇V by finite differences. So the
unchanged variants also check the `paper` command, with which they share only the field and the starts.
"""

import argparse
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from harmonic_clbf_ros import FieldSolver
from harmonic_clbf_ros._files.scenario import Scenario, read_scenario
from harmonic_clbf_ros._geometry.plane import Array
from harmonic_clbf_ros._geometry.regions import Box
from harmonic_clbf_ros._paper.experiments import draw_runs
from harmonic_clbf_ros._robots.quadrotor import GRAVITY

from .common import print_table

Value = Callable[[Array], Array]
Rates = Callable[[Array], Array]  # of states (size, N), under the inputs of one tick
Law = Callable[[Array, Array, Array], Rates]  # from the states, V_x and V_y


def field_of(scenario: Scenario, kind: str = "harmonic") -> Value:
    """V; ``printed`` solves ∇²V = −6, which by linearity mirrors the Poisson field in the harmonic one."""
    if kind == "printed":
        harmonic, poisson = field_of(scenario), field_of(scenario, "poisson")
        return lambda points: 2 * harmonic(points) - poisson(points)
    return FieldSolver(scenario.grid, replace(scenario.config, field=kind)).solve(scenario.goal).value


def ground_law(car: str = "", printed: bool = False) -> Law:
    """The Roomba's law; or the car's, ``as printed``, ``saturated``, or ``projected`` into its set."""

    def law(state: Array, vx: Array, vy: Array) -> Rates:
        cos, sin = np.cos(state[2]), np.sin(state[2])
        v, s = -np.sign(vx * cos + vy * sin), np.sign(vy * sin - vx * cos if printed else vx * sin - vy * cos)
        if not car:
            return lambda now: np.array([v * np.cos(now[2]), v * np.sin(now[2]), s])
        w = v * s - np.sign(state[3].round(9))
        w = w if car == "as printed" else np.clip(w, -1, 1)
        v = v * np.abs(w) if car == "projected" else v
        return lambda now: np.array([v * np.cos(now[2]), v * np.sin(now[2]), 10 * v * np.tan(now[3]), w])

    return law


def quadrotor_law(*faults: str) -> Law:
    """The corrected law, but for the named faults of the printed one."""

    def law(state: Array, vx: Array, vz: Array) -> Rates:
        scale = (0.1 if "climbs V" in faults else -0.1) / np.maximum(np.hypot(vx, vz), 1e-300)
        phi = (state[3] - scale * vx) / GRAVITY
        push = np.maximum(GRAVITY + scale * (vx if "V_x for V_z" in faults else vz) - state[4], 0)
        spin = -15 * state[5] + 18 * (phi - state[1 if "z for θ" in faults else 2])
        return lambda now: np.array([*now[3:], -push * np.sin(now[2]), push * np.cos(now[2]) - GRAVITY, spin])

    return law


def run(
    scenario: Scenario, value: Value, law: Law, runs: int, *, euler: bool = False, along: bool = True
) -> dict[str, Any]:
    """Midpoint steps of at most 0.01 s, or one Euler step a tick; judged ``along`` a tick or at its end."""
    tick, domain = 1 / scenario.config.controller_frequency, scenario.domain
    assert domain is not None
    pieces = 1 if euler else max(1, round(tick / 0.01))
    state = np.array([start for start, _ in draw_runs(scenario, runs, 0)]).T
    times, unsafe = [], 0
    for step in range(1, round(scenario.time_limit / tick) + 1):
        here, east, north = (value(state[:2].T + shift) for shift in ((0, 0), (1e-7, 0), (0, 1e-7)))
        rates, touched = law(state, east - here, north - here), np.zeros(state.shape[1], bool)
        for piece in range(pieces):
            state = state + tick / pieces * rates(
                state if euler else state + tick / pieces / 2 * rates(state)
            )
            if along or piece == pieces - 1:
                touched |= domain.distance(state[:2].T) >= 0
                touched |= np.any([box.distance(state[:2].T) <= 0 for box in scenario.unsafe], axis=0)
        arrived = ~touched & (scenario.goal.distance(state[:2].T) <= 0)
        times += [step * tick] * int(arrived.sum())
        unsafe, state = unsafe + int(touched.sum()), state[:, ~(touched | arrived)]
        if not state.size:
            break
    spread = f"{np.mean(times):.1f} ± {np.std(times):.1f}" if times else "none"
    return {"time, s": spread, "unsafe": unsafe, "not arrived": state.shape[1]}


def variants(runs: int) -> Iterator[tuple[str, dict[str, Any]]]:
    """Each variant's name and result."""
    one = read_scenario("problem1")
    two = read_scenario("problem2")
    car = read_scenario("problem1", robot="car")
    value = field_of(one)
    yield "I, Roomba", run(one, value, ground_law(), runs)
    yield "I, Roomba, Euler steps", run(one, value, ground_law(), runs, euler=True)
    for printed, term in ((False, "cross"), (True, "printed")):
        yield f"I, car, {term} s", run(car, value, ground_law("as printed", printed), runs)
        for treatment in ("as printed", "saturated", "projected"):
            result = run(car, value, ground_law(treatment, printed), runs, euler=True)
            yield f"I, car, {term} s, Euler steps, w {treatment}", result

    lifted = field_of(one, "printed")
    peak = lifted(np.mgrid[-1:1:401j, -1:1:401j].reshape(2, -1).T).max()
    yield f"I, Roomba, ∇²V = −6 (V peaks at {peak:.2f})", run(one, lifted, ground_law(), runs)
    yield "I, Roomba, −∇²V = −6", run(one, field_of(one, "poisson"), ground_law(), runs)

    value = field_of(two)
    yield "II, Roomba", run(two, value, ground_law(), runs)
    yield "II, Roomba, judged at the ticks only", run(two, value, ground_law(), runs, along=False)
    fast = read_scenario("problem2", controller_frequency=100)
    yield "II, Roomba, Δt = 0.01", run(fast, value, ground_law(), runs)

    air = read_scenario("quadrotor")
    value, faults = field_of(air), ("climbs V", "V_x for V_z", "z for θ")
    for chosen in ((), *((fault,) for fault in faults), faults):
        yield f"quadrotor, {', '.join(chosen) or 'corrected'}", run(air, value, quadrotor_law(*chosen), runs)
    air = replace(air, goal=Box((-1.0, 0.4), (0.35, 0.75)))
    yield (
        "quadrotor, corrected, the goal of the authors' code",
        run(air, field_of(air), quadrotor_law(), runs),
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    print_table({"variant": name, **result} for name, result in variants(parser.parse_args().runs))
