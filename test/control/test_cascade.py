"""The quadrotor's `safe` controller, driven through the navigator by an Euler simulator."""

import numpy as np
import pytest
import shapely
from point_simulator import drive, in_paper_set, navigator_for, shape, walls

from harmonic_clbf_ros import Config, Grid, Navigator
from harmonic_clbf_ros._files.scenario import read_scenario

LOW_START = (1.6, 0.3, 0.05, 0.05, -0.05, 0.05)


@pytest.mark.parametrize(
    ("values", "delays"),
    [
        ({}, (0.0, 0.0)),
        ({}, (0.01, 0.03)),
        ({}, (0.05, 0.06)),
        ({"controller_frequency": 50}, (0.01, 0.03)),
        ({"controller_frequency": 20, "command_delay": 0.1, "robot_radius": 0.02}, (0.1, 0.1)),
    ],
)
def test_it_lands_with_delay_and_jitter_and_holds_its_place(values, delays):
    scenario, rng = read_scenario("quadrotor", **values), np.random.default_rng(0)
    substeps = round(1000 / scenario.config.controller_frequency)
    navigator = navigator_for(scenario)
    run = drive(navigator, scenario.goal, LOW_START, 60.0, lambda: rng.uniform(*delays), 6.0, substeps)
    assert run.status == "arrived"
    assert run.clearance(walls(scenario), scenario.config) > 0.005
    assert all(in_paper_set("quadrotor", u) for u in run.inputs)
    assert shape(scenario.goal).contains(shapely.LineString(run.states[-6000:, :2]))
    assert np.hypot(*run.states[-1, 3:5]) < 0.01
    assert np.hypot(*run.states[:, 3:5].T).max() <= scenario.config.max_linear_vel


def test_a_fast_one_stops_at_a_point_goal_and_slows_in_a_gap():
    cells = np.zeros((80, 200))
    cells[:34, 100:104] = cells[46:, 100:104] = 100
    config = Config(
        robot="quadrotor",
        robot_radius=0.1,
        max_linear_vel=4.0,
        controller_frequency=100,
        command_delay=0.02,
        xy_goal_tolerance=0.1,
    )
    navigator = Navigator(config)
    navigator.set_map(Grid(cells, 0.05))
    run = drive(navigator, (8.5, 3.0), (1.0, 1.0, 0, 0, 0, 0), linger=2.0)
    assert run.status == "arrived" and np.hypot(*(run.states[-1, :2] - (8.5, 3.0))) < 0.1
    wall = shapely.box(5.0, 0.0, 5.2, 4.0).difference(shapely.box(5.0, 1.7, 5.2, 2.3))
    assert run.clearance(wall, config) > 0.05
    speeds = np.hypot(*run.states[:, 3:5].T)
    assert speeds[np.abs(run.states[:, 0] - 5.1) < 0.1].max() < 0.5 * speeds.max()


@pytest.mark.parametrize("controller", ["safe", "paper"])
@pytest.mark.parametrize("goal", [None, (3.0, 3.0)], ids=["no goal", "no map"])
def test_with_nothing_to_fly_it_hovers_in_place(controller, goal):
    navigator = Navigator(Config(robot="quadrotor", controller=controller))
    run = drive(navigator, goal, (1.0, 1.0, 0.02, 0.1, -0.1, 0.0), 20.0, lambda: 0.1)
    assert np.abs(run.states[:, :2] - 1.0).max() < 0.25
    assert np.ptp(run.states[-400:, :2], axis=0).max() < 0.002
    assert all(in_paper_set("quadrotor", u) for u in run.inputs)


def test_the_inputs_are_admissible_and_the_thrust_is_never_zero_in_any_state():
    scenario = read_scenario("quadrotor")
    navigator, rng = navigator_for(scenario), np.random.default_rng(1)
    for k in range(300):
        navigator.set_goal(scenario.goal)
        state = (*rng.uniform((1.1, 0.3), (1.9, 1.9)), *rng.normal(0, (3, 10, 10, 50)))
        assert in_paper_set("quadrotor", navigator.step(0.005 * k, state))


def test_in_a_local_minimum_of_the_poisson_field_it_says_so_and_hovers():
    scenario = read_scenario("quadrotor", field="poisson")
    run = drive(navigator_for(scenario), scenario.goal, LOW_START, linger=3.0, substeps=2)
    assert run.status == "failed" and "local minimum" in run.reason
    assert run.clearance(walls(scenario), scenario.config) > 0.04
    assert np.hypot(*run.states[-1, 3:5]) < 0.01
