"""The paper's laws against their formulas, with ∇V by finite differences."""

import math

import numpy as np
import pytest
from point_simulator import GRAVITY, INERTIA, MASS, in_paper_set, navigator_for

from harmonic_clbf_ros._control.paper_law import ground_law, law_of
from harmonic_clbf_ros._files.scenario import read_scenario


def started(name, **values):
    scenario = read_scenario(name, controller="paper", **values)
    navigator = navigator_for(scenario)
    navigator.set_goal(scenario.goal)
    return scenario, navigator


def slope(navigator, state):
    offsets = 1e-7 * np.array([[1, 0], [-1, 0], [0, 1], [0, -1]])
    values = navigator.field.value(state[:2] + offsets)
    return (values[0] - values[1]) / 2e-7, (values[2] - values[3]) / 2e-7


@pytest.mark.parametrize("steering", ["cross", "printed"])
@pytest.mark.parametrize("robot", ["roomba", "diffdrive", "car"])
def test_the_ground_laws(robot, steering):
    scenario, navigator = started("problem1", robot=robot, paper_steering=steering)
    rng = np.random.default_rng(0)
    for k, state in enumerate(scenario.starts(rng, 40)):
        state[3:] = rng.choice([-0.1, 0.0, 0.1])
        u = navigator.step(0.1 * k, state)
        (vx, vy), cos, sin = slope(navigator, state), math.cos(state[2]), math.sin(state[2])
        a = np.sign(vx * cos + vy * sin)
        s = np.sign(vx * sin - vy * cos if steering == "cross" else -vx * cos + vy * sin)
        expected = {
            "roomba": (-a, s),
            "diffdrive": ((-s - a) / 2, (s - a) / 2),
            "car": (-a, -a * s - np.sign(state[-1])),
        }
        assert u == pytest.approx(expected[robot], abs=1e-12)


def test_the_quadrotors_law():
    scenario, navigator = started("quadrotor")
    for k, state in enumerate(scenario.starts(np.random.default_rng(0), 20)):
        u = navigator.step(0.005 * k, state)
        wanted = -0.1 * np.array(slope(navigator, state)) / np.hypot(*slope(navigator, state))
        phi = (state[3] - wanted[0]) / GRAVITY
        assert u[0] == pytest.approx(MASS * (GRAVITY + wanted[1] - state[4]), rel=1e-5)
        assert u[1] / INERTIA == pytest.approx(-15 * state[5] + 18 * (phi - state[2]), abs=1e-3)


@pytest.mark.parametrize("robot", ["roomba", "diffdrive"])
def test_the_noise_follows_the_seed_and_stays_in_the_input_set(robot):
    def inputs(seed):
        navigator = started("problem1", robot=robot, paper_noise=0.1, seed=seed)[1]
        return np.array([navigator.step(0.1 * k, (0.7, 0.8, 1.0)) for k in range(30)])

    assert np.array_equal(inputs(4), inputs(4))
    assert not np.array_equal(inputs(4), inputs(5))
    assert all(in_paper_set(robot, u) for u in inputs(4))


def test_a_draw_past_the_bound_is_cut_down_to_it():
    law = law_of(read_scenario("problem1").config)
    value, vx, vy = 0.999, 0.02, 0.5  # beside a wall, heading along it
    plain = np.array(ground_law(law, (value, vx, vy), 0.0, 0.0, 0.0, 0.0))
    assert plain.tolist() == [-1.0, -1.0]
    bound = ((1 - value) / 0.1 + vx) / math.hypot(vx, vy)
    large = np.array(ground_law(law, (value, vx, vy), 0.0, 0.0, 0.3, 0.4)) - plain
    assert large == pytest.approx(bound * np.array([0.6, 0.8]))
    small = np.array(ground_law(law, (value, vx, vy), 0.0, 0.0, 0.03, 0.04)) - plain
    assert small == pytest.approx([0.03, 0.04])
