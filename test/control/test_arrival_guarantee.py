"""The arrival guarantee: a disc that sets off arrives, and V falls round by round on the way."""

import math

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from harmonic_clbf_ros import Config, FieldSolver, Grid, HarmonicError, Navigator
from harmonic_clbf_ros._control.driver import Driver
from harmonic_clbf_ros._field.field import Field
from harmonic_clbf_ros._files.scenario import Scenario
from harmonic_clbf_ros._sim.loop import simulate

START, GOAL = (0.5, 1.5), (4.5, 1.5)
# A round of the look-ahead; a stop; and the fallback's half turn and stride, at a crawl.
LONGEST_ROUND = (1.65 + math.pi) + 1.0 + (1.5 + math.pi + 2.0)


def thicket(seed, posts=16):
    """A room of 5 × 3 m, with posts between its two ends."""
    rng, cells = np.random.default_rng(seed), np.zeros((60, 100))
    for column, row, width, height in rng.integers((20, 0, 1, 1), (76, 58, 6, 6), (posts, 4)):
        cells[row : row + height, column : column + width] = 100
    return Grid(cells, 0.05)


def has_padding_all_the_way(grid, config):
    try:
        FieldSolver(grid, Config(robot_radius=config.robot_radius + config.footprint_padding)).solve(
            GOAL
        ).path(START)
    except HarmonicError:
        return False
    return True


def descend(grid, config, heading=0.0):
    """The result, and the longest time for which V reached no new low."""
    lows = [(0.0, -math.inf)]

    def watch(world, navigator):
        if (
            navigator.field is not None
            and (level := navigator.field.log_h([world.pose[:2]])[0]) > lows[-1][1]
        ):
            lows.append((world.t, level))

    result = simulate(Scenario(grid, GOAL, config, time_limit=150.0), (*START, heading), watch=watch)
    return result, np.diff([t for t, _ in lows], append=result.time).max()


@settings(max_examples=40, deadline=None, derandomize=True, suppress_health_check=list(HealthCheck))
@given(
    seed=st.integers(0, 10**6),
    radius=st.floats(0.12, 0.24),
    heading=st.floats(-3.1, 3.1),
    field=st.sampled_from(["harmonic", "screened"]),
)
def test_a_disc_that_sets_off_arrives_and_v_keeps_falling(seed, radius, heading, field):
    grid, config = thicket(seed), Config(robot_radius=radius, field=field)
    result, longest = descend(grid, config, heading)
    if result.outcome == "arrived":
        assert longest < LONGEST_ROUND and result.min_clearance > 0
    else:
        assert result.outcome == "failed" and result.time < 1, result.reason
        assert not has_padding_all_the_way(grid, config)


@pytest.mark.parametrize("seed", [1, 2, 5])
def test_the_fallback_alone_arrives(seed, monkeypatch):
    monkeypatch.setattr(Driver, "_look_ahead", lambda *_: None)
    result, longest = descend(thicket(seed, 12), Config(robot_radius=0.15), 2.0)
    assert result.outcome == "arrived" and longest < LONGEST_ROUND


@pytest.mark.parametrize("seed", [13, 14, 25])
def test_the_fallback_never_turns_back_on_its_way(seed, monkeypatch):
    monkeypatch.setattr(Driver, "_look_ahead", lambda *_: None)
    _, x, _, yaw, v, _ = descend(thicket(seed, 30), Config(robot_radius=0.2))[0].trajectory.T
    assert x.max() > 4 and np.abs(np.diff(yaw[v > 0])).max() < 2.0


@pytest.mark.parametrize(("door", "opens"), [(0.45, True), (0.4, False)])
def test_the_field_offers_a_door_exactly_if_the_gate_admits_it(door, opens):
    cells = np.zeros((60, 100))
    cells[:, 45:55] = 100
    cells[10 : 10 + round(door / 0.05), 45:55] = 0
    result, _ = descend(Grid(cells, 0.05), Config(robot_radius=0.2))
    assert result.outcome == "arrived" if opens else result.reason.code == "cut_off" and result.time < 1


def test_on_a_fine_map_a_door_within_the_gates_margin_is_refused_at_once():
    cells = np.zeros((300, 500))
    cells[:, 240:260] = 100
    cells[130:173, 240:260] = 0  # 15 mm to spare on each side, where the gate asks for 20
    result, _ = descend(Grid(cells, 0.01), Config(robot_radius=0.2))
    assert result.reason.code == "cut_off" and result.time < 1


def test_the_controller_goes_by_the_value_of_v(monkeypatch):
    """Where V's value says that the line leads uphill, the look-ahead is dropped again and again."""

    def stops():
        result = simulate(Scenario(thicket(0, 0), GOAL, Config(), time_limit=60.0), (*START, 0.0))
        return np.count_nonzero(np.diff((result.trajectory[:, -2] > 0).astype(int)) < 0)

    honest, log_h = stops(), Field.log_h
    monkeypatch.setattr(Field, "log_h", lambda field, points: -100 - log_h(field, points))
    assert honest == 1 and stops() >= 3


def test_a_holonomic_base_goes_sideways_without_turning():
    result = simulate(Scenario(thicket(0, 0), (2.5, 2.5, 0.0), Config(robot="omni")), (2.5, 0.5, 0.0))
    assert result.outcome == "arrived" and np.abs(result.trajectory[:, 3]).max() < 0.05


def test_a_holonomic_base_turns_where_that_is_quicker():
    config = Config(robot="omni", max_lateral_vel=0.1)
    result = simulate(Scenario(thicket(0, 0), GOAL, config), (*START, math.pi / 2))
    assert result.outcome == "arrived" and result.time < 13


@pytest.mark.parametrize("yaw", [1.6, -2.8])
def test_arrival_holds_though_the_last_turn_swings_the_frame_out_of_the_tolerance(yaw):
    navigator, axle, turned = Navigator(Config(xy_goal_tolerance=0.1)), np.array([*START, 0.0]), 0.0
    navigator.set_map(thicket(0, 0))
    navigator.set_goal((3.0, 1.5, yaw))
    for tick in range(400):
        ahead = np.array([math.cos(axle[2]), math.sin(axle[2]), 0.0])
        v, omega = navigator.step(0.05 * tick, axle + 0.18 * ahead)
        axle, turned = axle + 0.05 * (v * ahead + (0, 0, omega)), turned + 0.05 * abs(omega)
    assert navigator.status == "arrived" and turned < abs(yaw) + 0.3
    assert abs(math.remainder(axle[2] - yaw, math.tau)) < 0.25
