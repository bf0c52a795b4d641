"""Systems behind `Navigator`, judged by an integrator and a geometry that are not the package's."""

import math
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import plants
from benchmarks.plants import INF, Plant, Walls, at_rest, double_integrator
from benchmarks.systems import DYNAMICS, building, paper_world, trips
from harmonic_clbf_ros import Config, Grid, HarmonicError, Navigator, Scan

system_of = cache(plants.system_of)
CONFIG = Config(robot_radius=0.2)


def floor(*boxes, value=100):
    """10 m by 6 m, with boxes (x from, x to, y from, y to)."""
    cells = np.zeros((120, 200))
    for left, right, low, high in (np.round(np.array(box) / 0.05).astype(int) for box in boxes):
        cells[low:high, left:right] = value
    return Grid(cells, 0.05)


class Rig:
    def __init__(self, grid=None, goal=None, start=(1, 3, 0, 0), system=None, config=CONFIG, worker=None):
        system, self.codes = system or system_of(double_integrator), []
        self.navigator = Navigator(config, system=system, worker=worker)
        period = 1 / config.controller_frequency
        self.plant = Plant(system.dynamics, start, system.rest_input, period, config.command_delay)
        self.navigator.set_map(grid or floor())
        if goal is not None:
            self.navigator.set_goal(goal)

    def run(self, seconds, call=None, wind=0.0):
        plant, end = self.plant, self.plant.t + seconds
        while plant.t < end - 1e-9:
            plant.tick((call or self.navigator.step)(plant.t, plant.x), np.array(wind))
            self.codes.append(self.navigator.reason.code)
        return self.navigator.status

    def room(self, grid):
        return Walls(grid).clearance(self.plant.flight.states[:, :2]) - CONFIG.robot_radius

    @property
    def speed(self):
        return math.hypot(*self.plant.x[2:])


@pytest.mark.parametrize("dynamics", DYNAMICS, ids=lambda dynamics: dynamics.__name__)
def test_each_system_arrives_untouched_and_within_its_bounds_in_gusts(dynamics):
    worlds = [paper_world(name, 1, 0) for name in ("problem1", "problem2", "quadrotor")]
    assert trips(dynamics, True, [*worlds, building("office", 1, 0)])["met"]


def test_trips_in_public_buildings(shared_data):
    worlds = [building(name, 1, 0) for name in ("depot", "willow")]
    assert trips(plants.quadrotor, False, worlds)["met"]


shares = st.sampled_from([-1.0, 1.0]) | st.floats(-1, 1)


@settings(max_examples=40, deadline=None, derandomize=True, database=None)
@given(
    st.sampled_from([double_integrator, plants.planar_quadrotor, plants.quadrotor, plants.ballbot]),
    st.sampled_from([0.0, 0.03, 0.1]),
    st.lists(
        st.tuples(st.integers(1, 60), st.lists(shares, min_size=16, max_size=16)), min_size=3, max_size=8
    ),
)
def test_no_input_and_no_declared_disturbance_takes_a_guarded_system_into_a_wall(dynamics, delay, script):
    system, grid = system_of(dynamics, True), floor((2, 2.05, 0, 2), (0.5, 0.55, 1.8, 1.85))
    config = replace(CONFIG, footprint_padding=0.0, command_delay=delay)
    rig = Rig(grid, None, at_rest(system, (1, 1)), system, config)
    for ticks, numbers in script:
        wish = system.rest_input + np.array(numbers[12:])[: len(system.rest_input)] * 1.2 * system.input_max
        gust = system.disturbance * numbers[: len(system.disturbance)]
        rig.run(0.05 * ticks, lambda t, x, wish=wish: rig.navigator.guard(t, x, wish), gust)
    flight = rig.plant.flight
    assert Walls(grid).clearance(flight.states[:, list(system.position)]) > config.robot_radius
    assert flight.is_within_bounds(system)


def test_the_worst_input_with_the_worst_wind_comes_close_and_touches_nothing():
    config = replace(CONFIG, footprint_padding=0.0, command_delay=0.23)
    rig = Rig(system=system_of(double_integrator, True), config=config)
    rig.run(12, lambda t, x: rig.navigator.guard(t, x, (1, 0)), (0, 0, 0.2, 0))
    assert 0 < rig.room(floor()) < 0.06 and set(rig.codes) == {"", "guarded"}
    assert 1.7 < rig.plant.flight.states[:, 2].max() <= 2


@pytest.mark.parametrize("dynamics", [double_integrator, plants.quadrotor], ids=lambda one: one.__name__)
def test_a_harmless_input_passes_unchanged(dynamics):
    system, rng = system_of(dynamics, True), np.random.default_rng(0)
    rig = Rig(None, None, at_rest(system, (5, 3)), system)
    wishes = system.rest_input + rng.uniform(-0.02, 0.02, (20, len(system.rest_input))) * system.input_max
    rig.run(1, lambda t, x: rig.navigator.guard(t, x, wishes[round(t / 0.05)]))
    assert (rig.plant.flight.inputs == wishes).all() and set(rig.codes) == {""}


def test_guard_may_follow_step_on_the_same_tick_and_refuses_nonsense():
    rig = Rig(goal=(9, 3))
    navigator = rig.navigator
    assert (
        rig.run(15, lambda t, x: navigator.guard(t, x, navigator.step(t, x) + 0.1 * math.sin(9 * t)))
        == "arrived"
    )
    assert "off_model" not in rig.codes
    assert np.isfinite(navigator.guard(rig.plant.t, rig.plant.x, (math.nan, 0))).all()
    assert navigator.reason.code == "bad_command"


def test_a_new_goal_turns_it_round_and_cancel_stops_it():
    rig = Rig(goal=(9, 3))
    assert rig.run(3) == "driving" and rig.speed > 1.5
    assert rig.navigator.distance_remaining == pytest.approx(9 - rig.plant.x[0], abs=0.15)
    rig.navigator.set_goal((1, 5))
    assert rig.run(15) == "arrived" and math.dist(rig.plant.x[:2], (1, 5)) < 0.01
    rig.navigator.set_goal((9, 5))
    rig.run(1.5)
    rig.navigator.cancel()
    assert rig.run(4) == "idle" and rig.speed < 0.01 and rig.plant.x[0] < 4.5 and rig.codes[-1] == "no_goal"


@pytest.mark.parametrize("blind", [False, True])
def test_hold_brings_it_to_rest_and_keeps_the_goal(blind):
    rig = Rig(goal=(9, 3))
    rig.run(2)
    rig.run(15, lambda t, x: rig.navigator.hold(t, "lost", None if blind else x))
    assert rig.speed < 0.01 and rig.plant.x[0] < 5.5 and rig.navigator.reason == "lost"
    assert rig.run(10) == "arrived"


@pytest.mark.parametrize("setter", ["set_map", "set_keepout"])
def test_it_goes_round_a_wall_or_zone_that_appears_on_the_way(setter):
    rig, wall = Rig(goal=(9, 3)), floor((5.5, 5.6, 1, 6))
    rig.run(2)
    getattr(rig.navigator, setter)(wall)
    assert rig.run(25) == "arrived" and rig.room(wall) > 0


def test_with_a_worker_it_waits_and_then_arrives():
    with ThreadPoolExecutor(1) as worker:
        rig = Rig(goal=(9, 3), worker=worker)
        rig.run(0.1)
        worker.submit(int).result()
        rig.run(0.1)
        worker.submit(int).result()
        assert rig.run(15) == "arrived"


def test_it_leaves_a_zone_that_it_starts_in():
    rig = Rig(goal=(9, 3))
    rig.navigator.set_keepout(floor((0.5, 1.5, 2.5, 3.5)))
    assert rig.run(25) == "arrived"


def test_a_larger_body_takes_effect_at_once():
    rig = Rig()
    push = lambda t, x: rig.navigator.guard(t, x, (0, 1))  # noqa: E731
    rig.run(0.5, push)
    rig.navigator.reconfigure(replace(CONFIG, robot_radius=0.6))
    rig.run(6, push)
    assert 0.4 < rig.room(floor()) < 0.45


@pytest.mark.parametrize("start", [(0.15, 3, 0, 0), (1, 3, -1.8, 0), (3, 3, 2.5, 0)])
def test_a_start_that_is_not_safe_is_said_and_met_as_well_as_can_be(start):
    rig = Rig(goal=(9, 3), start=start)
    rig.run(0.05)
    assert rig.codes == ["not_safe"] and rig.plant.flight.inputs[0, 0] * (start[2] or -1) < 0
    assert start[2] < 0 or rig.run(15) == "arrived"


def test_a_start_in_a_wall_fails():
    rig = Rig(floor((0, 2, 2, 4)), (9, 3))
    assert rig.run(0.1) == "failed" and rig.codes[-1] == "start_occupied"


def test_a_wind_that_was_not_declared_is_said_and_it_comes_to_rest():
    rig = Rig(goal=(9, 3))
    rig.run(1)
    rig.run(7, wind=(0, 0, 0, 0.5))
    assert set(rig.codes[40:]) == {"off_model"} and "state 3" in rig.navigator.reason and rig.speed < 0.01
    assert rig.run(10) == "arrived"
    rig.navigator.set_goal((1, 3))
    assert rig.run(15, wind=(0, 0, 0, 0.5)) == "failed" and "left what the model" in rig.navigator.reason


def test_noise_on_the_state_is_borne():
    rig, rng = Rig(floor((5, 5.1, 1, 6)), (9, 3)), np.random.default_rng(0)
    assert rig.run(25, lambda t, x: rig.navigator.step(t, x + rng.normal(0, 0.01, 4))) == "arrived"
    assert rig.room(floor((5, 5.1, 1, 6))) > 0


def test_a_steady_wind_is_estimated_so_that_it_rests_on_the_goal():
    config = replace(CONFIG, xy_goal_tolerance=0.02)  # the wind alone would hold it twice as far off
    rig = Rig(goal=(4, 3), system=system_of(double_integrator, True), config=config)
    assert rig.run(15, wind=(0, 0, 0.2, -0.2)) == "arrived" and math.dist(rig.plant.x[:2], (4, 3)) < 0.005


def test_a_disturbance_too_large_for_the_way_or_for_the_inputs_is_said():
    door = floor((5, 5.1, 0, 2.7), (5, 5.1, 3.3, 6))
    assert Rig(door, (9, 3)).run(20) == "arrived"
    rig = Rig(door, (9, 3), system=system_of(double_integrator, disturbance=(0, 0, 0.4, 0.4)))
    assert rig.run(1) == "failed" and "declared disturbance takes 0.15 m" in rig.navigator.reason
    rig = Rig(goal=(9, 3), system=system_of(double_integrator, disturbance=(0, 0, 1.5, 0)))
    assert (
        rig.run(1) == "failed" and "too large" in rig.navigator.reason and "input 0" in rig.navigator.reason
    )
    rig.navigator.cancel()
    assert abs(rig.navigator.guard(1.0, rig.plant.x, (1, 1))).max() < 0.01
    assert rig.navigator.reason.code == "overwhelmed"


def test_a_bound_on_the_position_that_shuts_the_goal_out_ends_the_trip():
    rig = Rig(goal=(9, 3), system=system_of(double_integrator, state_max=(5, INF, 2, 2)))
    assert (
        rig.run(30) == "failed" and rig.codes[-1] == "no_progress" and rig.plant.flight.states[:, 0].max() < 5
    )


def test_a_missed_tick_is_said():
    rig = Rig(goal=(9, 3))
    rig.run(1)
    rig.plant.tick(rig.plant.flight.inputs[-1])
    rig.run(0.1)
    assert rig.codes[-2:] == ["tick_late", ""]


def test_sensors_and_speed_masks_are_refused_by_name():
    navigator = Rig().navigator
    with pytest.raises(HarmonicError, match="observe is not for a System"):
        navigator.observe(0.0, Scan((1, 1, 0), 0.0, 0.1, [1.0, 1.0], 5.0))
    with pytest.raises(HarmonicError, match="set_speed_mask is not for a System"):
        navigator.set_speed_mask(floor())


PROGRAM = """
from test_trips import *

rig = Rig(floor((5, 5.1, 1, 6)), (9, 3), system=system_of(double_integrator, True))
modules = [module for name, module in sys.modules.items() if name.startswith("harmonic_clbf_ros._")]
kernels = {value for module in modules for value in vars(module).values() if hasattr(value, "overloads")}
before = {kernel: len(kernel.overloads) for kernel in kernels}
rig.run(1, lambda t, x: rig.navigator.guard(t, x, (1, 1)))
rig.run(1, lambda t, x: rig.navigator.hold(t, "lost"))
print(rig.run(30), [kernel.__name__ for kernel in kernels if len(kernel.overloads) > before[kernel]])
"""


def test_no_tick_waits_for_numba():
    here = Path(__file__)
    setup = f"import sys; sys.path[:0] = {[str(here.parent), str(here.parents[2])]!r}"
    done = subprocess.run([sys.executable, "-c", setup + PROGRAM], capture_output=True, text=True)
    assert done.stdout.split() == ["arrived", "[]"], done.stderr
