"""The quadrotor's `safe` controller, driven through the navigator by an Euler simulator."""

import numpy as np
import pytest
import shapely
from point_simulator import drive, in_paper_set, navigator_for, shape, walls

from benchmarks.plants import Plant, Walls
from benchmarks.systems import landings, paper_quadrotor
from harmonic_clbf_ros import Config, Grid, Navigator, Scan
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


def test_a_fast_one_stops_at_a_point_goal_beyond_a_gap():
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
    assert 3.0 < np.hypot(*run.states[:, 3:5].T).max() <= config.max_linear_vel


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
    for k in range(100):
        navigator.set_goal(scenario.goal)
        state = (*rng.uniform((1.1, 0.3), (1.9, 1.9)), *rng.normal(0, (3, 10, 10, 50)))
        assert in_paper_set("quadrotor", navigator.step(0.005 * k, state))


def test_in_a_local_minimum_of_the_poisson_field_it_says_so_and_hovers():
    scenario = read_scenario("quadrotor", field="poisson")
    run = drive(navigator_for(scenario), scenario.goal, LOW_START, linger=3.0, substeps=2)
    assert run.status == "failed" and "local minimum" in run.reason
    assert run.clearance(walls(scenario), scenario.config) > 0.04
    assert np.hypot(*run.states[-1, 3:5]) < 0.01


@pytest.mark.parametrize(("mass", "draught"), [(0.85, (1.0, 0.0)), (1.2, (-1.0, 0.0)), (1.2, (0.0, -1.0))])
def test_it_lands_with_another_mass_and_in_a_draught(mass, draught):
    """The mean time needs many flights, and is the benchmark's to judge."""
    result = landings(mass, draught, 0.03, runs=2, seed=0)
    assert result["landed"] == "2 of 2" and float(result["least room, m"]) > 0.02


def test_guard_passes_a_gentle_input_and_keeps_wild_ones_off_the_walls():
    scenario, rng, hover = read_scenario("quadrotor"), np.random.default_rng(0), (0.033 * 9.81, 0.0)
    navigator, plant = (
        navigator_for(scenario),
        Plant(paper_quadrotor, (1.5, 1, 0, 0, 0, 0), hover, 0.005, 0.03),
    )
    gentle = (0.33, 1e-5)
    plant.tick(u := navigator.guard(0.0, plant.x, gentle))
    assert tuple(u) == gentle and not navigator.reason
    for wish in rng.uniform((-0.5, -0.01), (1.0, 0.01), (8, 2)):
        for _ in range(200):
            plant.tick(navigator.guard(plant.t, plant.x, wish), np.array([0, 0, 0, -1.0, 0, 0]))
    assert 0 < Walls(scenario.grid).clearance(plant.flight.states[:, :2]) < 0.15
    assert all(in_paper_set("quadrotor", u) for u in plant.flight.inputs)


def test_it_flies_round_what_only_its_laser_sees():
    config = Config(robot="quadrotor", robot_radius=0.1, controller_frequency=50, command_delay=0.02)
    navigator, plant = (
        Navigator(config),
        Plant(paper_quadrotor, (1, 2, 0, 0, 0, 0), (0.033 * 9.81, 0), 0.02, 0.02),
    )
    navigator.set_map(Grid(np.zeros((80, 100)), 0.05))
    navigator.set_goal((4, 2))
    post, angles = shapely.Point(2.5, 2).buffer(0.3), np.linspace(-np.pi, np.pi, 180, endpoint=False)
    solid = shapely.union(post.exterior, shapely.box(0, 0, 5, 4).exterior)
    while navigator.status != "arrived" and plant.t < 30:
        if round(plant.t / 0.02) % 10 == 0:
            x, z, theta = plant.x[:3]
            ends = (x, z) + 9 * np.column_stack([np.cos(theta + angles), np.sin(theta + angles)])
            beams = shapely.linestrings(np.stack([np.broadcast_to((x, z), ends.shape), ends], 1))
            ranges = shapely.distance(shapely.Point(x, z), shapely.intersection(beams, solid))
            navigator.observe(plant.t, Scan((x, z, theta), angles[0], angles[1] - angles[0], ranges, 9.0))
        plant.tick(navigator.step(plant.t, plant.x))
    assert (
        navigator.status == "arrived" and shapely.LineString(plant.flight.states[:, :2]).distance(post) > 0.1
    )


def test_a_speed_mask_slows_it():
    scenario = read_scenario("quadrotor")
    navigator = navigator_for(scenario)
    navigator.set_speed_mask(Grid(np.full((2, 3), 50), 1.0, (-1, 0, 0)))
    run = drive(navigator, scenario.goal, LOW_START, delay=lambda: 0.03, substeps=5)
    assert run.status == "arrived" and 0.4 < np.hypot(*run.states[:, 3:5].T).max() <= 0.5
