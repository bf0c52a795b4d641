"""Each fault of the simulator has the size and the form that its scenario asks for."""

import math
from pathlib import Path

import numpy as np
import pytest

from harmonic_clbf_ros import Config, Grid
from harmonic_clbf_ros._files.faults import DeadLaser, Imperfections
from harmonic_clbf_ros._files.scenario import Scenario, read_scenario
from harmonic_clbf_ros._files.unmapped import Laser
from harmonic_clbf_ros._geometry.regions import Box
from harmonic_clbf_ros._sim.world import World

ROOM = Grid(np.pad(np.zeros((100, 100)), 1, constant_values=100), 0.1, (-5.1, -5.1))


def world(robot="roomba", lasers=(), unsafe=(), seed=0, **faults):
    parts = {"lasers": tuple(lasers)}
    scenario = Scenario(
        ROOM, (4, 4), Config(robot=robot), unsafe=unsafe, faults=Imperfections(**faults), **parts
    )
    return World(scenario, (0, 0, 0), seed)


def errors(truth, u, ticks):
    """The measured pose less the true one, after each tick."""
    rows = []
    for _ in range(ticks):
        truth.advance(u, 0.05)
        rows.append(truth.measured() - truth.state)
    rows = np.array(rows)
    return rows[:, 0] + 1j * rows[:, 1], np.angle(np.exp(1j * rows[:, 2]))


def test_a_seed_gives_the_noise_that_it_gave_in_the_first_release():
    scenario = read_scenario(Path(__file__).parents[1] / "data" / "v1" / "drawn.yaml", robot="roomba")
    truth = World(
        scenario, scenario.start(np.random.default_rng(3)), 3, Imperfections(1, True, 0.05, 0.01, 0.01)
    )
    scans = []
    for _ in range(60):
        scans += [scan for _, scan in truth.readings(truth.measured())]
        truth.advance((0.3, 0.2), 0.05)
    np.testing.assert_allclose(truth.measured(), (0.983494018, 3.670830751, 1.204031513), atol=1e-8)
    np.testing.assert_allclose(scans[-1].ranges[[10, 80]], (2.01367808, 0.428418385), atol=1e-8)


def test_lag_turn_gain_and_dead_band():
    truth, twists = world(lag=0.1, turn_gain=0.6, dead_band=(0.05, 0.2)), []
    for u in [(0.3, 1.0), (0.04, 0.5), (-0.3, 0.1), (0, 0), (0, 0)]:
        truth.advance(u, 0.05)
        twists.append(truth.twist)
    np.testing.assert_allclose(twists, [(0, 0, 0), (0, 0, 0), (0.3, 0, 0.6), (0, 0, 0.3), (-0.3, 0, 0)])


def test_an_omni_base_moves_sideways_within_its_limits():
    truth = world("omni", limit_acceleration=True)
    for _ in range(10):
        truth.advance((0.0, 0.3, 0.0), 0.1)
    assert truth.pose == pytest.approx((0.0, 0.01 + 0.02 + 8 * 0.03, 0.0)) and not truth.at_rest
    assert truth.trajectory.shape == (11, 7)


@pytest.mark.parametrize("jumps", [True, False])
def test_the_pose_error_wanders_within_its_bounds(jumps):
    truth = world(pose_error=0.1, heading_error=0.05, pose_period=0.5, pose_jumps=jumps)
    place, heading = errors(truth, (0.5, 1.0), 1500)
    assert abs(place).max() == pytest.approx(0.1, abs=0.02) and abs(heading).max() == pytest.approx(0.05)
    assert 0.05 < abs(place).mean() < 0.09
    steps = abs(np.diff(place))
    assert np.count_nonzero(abs(np.diff(heading)) > 1e-9) <= 150 if jumps else steps.max() < 0.021
    assert steps.max() > 0.08 or not jumps
    assert np.ptp(errors(truth, (0, 0), 40)[1]) == 0  # as with AMCL, nothing changes while it stands


def test_odometry_drifts_with_the_distance_unless_it_is_corrected():
    drifts = np.array([errors(world(seed=seed, odometry_drift=0.05), (1, 0), 80)[0] for seed in range(20)])
    assert 0.15 < abs(drifts[:, -1].real).max() < 0.23  # of 4 m
    np.testing.assert_allclose(drifts[:, -1].imag, 4 * drifts[:, 39].imag, rtol=0.02)  # it veers
    corrected = world(odometry_drift=0.05, pose_jumps=True, pose_period=0.5)
    assert 0 < abs(errors(corrected, (1, 0), 80)[0]).max() < 0.03
    assert math.dist(corrected.localiser.odometry[:2], corrected.pose[:2]) > 0.05


@pytest.mark.parametrize(("v", "omega"), [(0.0, 1.0), (1.0, -1.5), (0.0, -40.0)])
def test_each_beam_of_a_sweep_is_from_the_pose_of_its_own_time(v, omega):
    truth = world(lasers=[Laser(frequency=5.0, pose=(0.1, 0.0, 0.3))], swept_laser=True)
    for _ in range(10):
        truth.advance((v, omega), 0.04)
    ((first, scan),) = truth.readings(truth.measured())
    assert (first, scan.time_increment) == pytest.approx((0.4 - 0.2 * 359 / 360, 0.2 / 360))
    yaw = omega * (first + scan.time_increment * np.arange(360))
    sensor = -1j * v / omega * (np.exp(1j * yaw) - 1) + 0.1 * np.exp(1j * yaw)
    assert complex(*scan.pose[:2]) == pytest.approx(sensor[0], abs=1e-3)
    ends = sensor + scan.ranges * np.exp(
        1j * (yaw + 0.3 + scan.angle_min + scan.angle_increment * np.arange(360))
    )
    np.testing.assert_allclose(np.maximum(abs(ends.real), abs(ends.imag)), 5.0, atol=0.006)


def test_stray_and_lost_beams_and_mixed_pixels():
    def ranges(**faults):
        return world(lasers=[Laser(beams=10_000)], unsafe=(Box((1, 2), (-1, 1)),), **faults).scan().ranges

    true = ranges()
    assert np.mean(ranges(stray_beams=0.1) < true) == pytest.approx(0.1, abs=0.01)
    assert np.mean(ranges(lost_beams=0.2) == math.inf) == pytest.approx(0.2, abs=0.015)
    mixed = ranges(mixed_pixels=1.0)
    changed = np.flatnonzero(mixed != true)
    assert abs(changed - 5000).tolist() == [1251, 1251]  # beside the box's two edges, at ±45°
    assert (mixed[changed] > math.sqrt(2)).all() and (mixed[changed] < true[changed]).all()


@pytest.mark.parametrize("void", [False, True])
def test_one_of_two_lasers_dies_and_revives(void):
    truth = world(lasers=[Laser(), Laser(frequency=5.0)], dead_laser=DeadLaser(0.4, 0.8, 2, void))
    heard = {"scan": [], "scan2": []}
    for _ in range(21):
        for t, scan in truth.readings(truth.measured()):
            heard[scan.sensor].append((round(t, 6), bool(np.isnan(scan.ranges).all())))
        truth.advance((0, 0), 0.05)
    assert heard["scan"] == [(round(0.1 * k, 6), False) for k in range(11)]
    dead = [(0.4, True), (0.6, True)] * void
    assert heard["scan2"] == [(0, False), (0.2, False), *dead, (0.8, False), (1.0, False)]


def test_a_robot_is_put_down_only_where_it_fits():
    truth = world(unsafe=(Box((1, 3), (1, 3)),))
    assert not truth.place((2, 2, 0)) and not truth.place((0.9, 2, 0)) and not truth.place((9, 0, 0))
    assert truth.place((4, 2, 1)) and truth.measured().tolist() == [4, 2, 1]
    truth.advance((0, 0), 0.05)
    assert truth.outcome is None
