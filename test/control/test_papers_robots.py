"""The `safe` controller without acceleration limits, driven through the navigator by an Euler simulator."""

import math
from dataclasses import replace

import numpy as np
import pytest
import shapely
from point_simulator import drive, in_paper_set, navigator_for, shape, walls

from harmonic_clbf_ros import HarmonicError, Scan
from harmonic_clbf_ros._files.scenario import read_scenario

ROBOTS = ("roomba", "diffdrive", "car")
OWN_PROBLEM = """
version: 1
domain: {x: [0, 6], y: [0, 4]}
unsafe:
  - disc: {centre: [1.5, 2], radius: 0.5}
  - polygon: [[3, 0], [3.3, 0], [3.3, 3.2], [2.6, 3.2], [2.6, 3.0], [3, 3.0]]
  - box: {x: [4.2, 6], y: [1.5, 1.6]}
goal: [5.2, 0.7, 2.0]
config: {controller_frequency: 10, robot_radius: 0.15, max_linear_vel: 1, max_linear_accel: inf,
  max_angular_accel: inf, allow_reversing: true, command_delay: 0, paper_input_set: true,
  xy_goal_tolerance: 0.1}
"""


def full(robot, pose):
    return [*pose, 0.0] if robot == "car" else pose


def assert_arrives(scenario, navigator, start, **options):
    run, config = (
        drive(navigator, scenario.goal, full(scenario.config.robot, start), **options),
        scenario.config,
    )
    assert run.status == "arrived", (start, run.reason)
    assert run.clearance(walls(scenario), config) > 0, start
    assert not config.paper_input_set or all(in_paper_set(config.robot, u) for u in run.inputs)
    assert not run.inputs[run.ticks :].any()
    x, y, theta = run.states[-1, :3]
    if isinstance(scenario.goal, tuple):
        assert math.dist((x, y), scenario.goal[:2]) < config.xy_goal_tolerance
        assert abs(math.remainder(theta - scenario.goal[2], math.tau)) < config.yaw_goal_tolerance
    else:
        assert shape(scenario.goal).contains(shapely.Point(x, y))
    return run


@pytest.mark.parametrize("robot", ROBOTS)
@pytest.mark.parametrize(
    ("problem", "starts"),
    [
        ("problem1", [(0.75, 0.75, math.pi / 4), (-0.6, 0.6, -math.pi / 4), (-0.9, -0.9, -math.pi / 4)]),
        ("problem2", [(0.75, 0.0, math.pi), (-0.6, 0.0, 0.0), (0.9, 0.0, math.pi / 2)]),
    ],
)
def test_starts_on_a_line_of_symmetry_arrive_without_noise(problem, starts, robot):
    scenario = read_scenario(problem, robot=robot)
    navigator = navigator_for(scenario)
    for start in starts:
        assert assert_arrives(scenario, navigator, start).clearance(walls(scenario), scenario.config) > 0.01


@pytest.mark.parametrize("robot", ["roomba", "car"])
@pytest.mark.parametrize("reversing", [True, False])
def test_it_leaves_a_wall_that_it_starts_against(robot, reversing):
    scenario = read_scenario("problem2", robot=robot, allow_reversing=reversing)
    navigator = navigator_for(scenario)
    for start in [(0.503, 0.1, math.pi), (0.505, -0.2, math.pi / 2), (0.995, 0.995, math.pi / 4)]:
        assert_arrives(scenario, navigator, start)


@pytest.mark.parametrize("robot", ["roomba", "car"])
@pytest.mark.parametrize(("declared", "delay"), [(0.2, 0.2), (0.2, 0.0), (0.0, 0.03)])
def test_any_delay_up_to_the_declared_one_and_a_little_more(robot, declared, delay):
    scenario = read_scenario("problem2", robot=robot, command_delay=declared)
    navigator = navigator_for(scenario)
    for start in scenario.starts(np.random.default_rng(3), 3):
        assert_arrives(scenario, navigator, start[:3], delay=lambda: delay)


@pytest.mark.parametrize("reverses", [False, True])
def test_a_car_whose_turning_circle_fits_in_the_goal_turns_round_there(tmp_path, reverses):
    (tmp_path / "own.yaml").write_text(OWN_PROBLEM)
    scenario = read_scenario(tmp_path / "own.yaml", robot="car", allow_reversing=reverses)
    for start in np.random.default_rng(0).uniform((3.6, 0.4, -3), (4.6, 1.1, 3), (8, 3)):
        x, y, yaw = assert_arrives(scenario, navigator_for(scenario), start).states[-1, :3]
        assert math.dist((x, y), (5.2, 0.7)) <= 0.1 and abs(math.remainder(yaw - 2.0, math.tau)) <= 0.25


@pytest.mark.parametrize("robot", ["roomba", "car"])
@pytest.mark.parametrize(
    "values",
    [
        {"allow_reversing": False},
        {"footprint": [(0.3, 0.15), (-0.1, 0.15), (-0.1, -0.15), (0.3, -0.15)]},
        {"robot_radius": 0.35, "wheelbase": 0.3},
        {"controller_frequency": 40, "max_linear_vel": 0.6},
    ],
    ids=lambda values: next(iter(values)),
)
def test_a_problem_of_ones_own_with_a_goal_heading(tmp_path, robot, values):
    (tmp_path / "own.yaml").write_text(OWN_PROBLEM)
    scenario = read_scenario(tmp_path / "own.yaml", robot=robot, **values)
    run = assert_arrives(scenario, navigator_for(scenario), (0.5, 1.9, 3.0))
    assert np.abs(run.inputs[:, 0]).max() <= scenario.config.max_linear_vel
    if robot == "roomba" and not scenario.config.allow_reversing:
        assert run.inputs[:, 0].min() >= 0


def test_outside_the_papers_set_the_cars_steering_limit_holds():
    scenario = read_scenario("problem2", robot="car", paper_input_set=False)
    run = assert_arrives(scenario, navigator_for(scenario), (0.75, 0.1, 0.3))
    assert np.abs(run.states[:, 3]).max() <= scenario.config.max_steering_angle + 1e-6


def test_it_looks_past_a_local_minimum_of_the_poisson_field():
    scenario = read_scenario("problem2", field="poisson")
    navigator = navigator_for(scenario)
    assert_arrives(scenario, navigator, (0.75, 0.2, 1.0))
    with pytest.raises(HarmonicError, match="local minimum"):
        navigator.field.path((0.75, 0.2))


def test_a_minimum_that_it_cannot_see_past_is_named(tmp_path):
    (tmp_path / "own.yaml").write_text(OWN_PROBLEM)
    scenario = read_scenario(tmp_path / "own.yaml", field="poisson")
    run = drive(navigator_for(scenario), scenario.goal, (0.5, 1.9, 3.0))
    assert run.status == "failed" and "local minimum" in run.reason
    assert run.clearance(walls(scenario), scenario.config) > 0


def test_a_laser_hit_ahead_counts_on_the_very_next_tick():
    scenario = read_scenario("problem1", robot_radius=0.05)
    navigator = navigator_for(replace(scenario, config=replace(scenario.config, allow_reversing=False)))
    navigator.set_goal(scenario.goal)
    state = (0.0, -0.8, math.pi / 2)
    assert navigator.step(0.0, state)[0] == 1.0
    angles = np.linspace(-0.6, 0.6, 61)
    navigator.observe(0.1, Scan(state, -0.6, 0.02, 0.1 / np.cos(angles), 5.0))
    assert navigator.step(0.1, state)[0] * 0.1 < 0.1 - 0.05
