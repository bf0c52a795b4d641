"""What the navigator learns of its base from the poses."""

import math
from collections import deque

import numpy as np
import pytest

from harmonic_clbf_ros import Config
from harmonic_clbf_ros._perception.base.motion import MotionEstimator
from harmonic_clbf_ros._perception.view import Steady
from harmonic_clbf_ros._robots.catalogue import make_robot

CONFIG, TICK = Config(), 0.05


def weaving(t):
    return 0.3 + 0.2 * math.sin(1.5 * t), 0.0, 0.8 * math.sin(2 * t)


def stepping(t):
    return 0.5 * (t % 2 < 1), 0.0, 1.0 if t % 1.4 < 0.7 else -1.0


def measured(commands=weaving, late=1, gain=1.0, sliding=0.0, error=lambda t: 0.0, seconds=8.0, obeys=None):
    """The estimator, and all that it made of a base that obeys them, or others, ``late`` ticks later."""
    estimator, drive, motions = MotionEstimator(CONFIG), make_robot(CONFIG).drive(), []
    place, heading, queue = 0j, 0.0, deque([(0.0, 0.0, 0.0)] * late)
    for t in np.arange(0, seconds, TICK):
        told = place + error(t)
        estimator.expect(t, drive)
        motions.append(estimator.measure(Steady((told.real, told.imag, heading)), drive))
        queue.append((obeys or commands)(t))
        estimator.record(commands(t))
        v, _, omega = queue.popleft()
        place += TICK * v * (1 + 1j * sliding) * np.exp(1j * (heading + TICK * gain * omega / 2))
        heading += TICK * gain * omega
    return estimator, motions


@pytest.mark.parametrize("late", [0, 2, 5, 10])
def test_the_lag_is_the_worse_of_the_measured_and_the_configured(late):
    estimator, motions = measured(late=late)
    assert motions[-1].lag == pytest.approx(max(CONFIG.command_delay, late * TICK), abs=0.026)
    assert estimator.warning.code == ("base_late" if late > 2 else "")
    assert (estimator.caution < 1) == (late > 2)


@pytest.mark.parametrize("rate", [0.5, 1.1, 1.4, 2.9])
def test_a_base_that_someone_else_drives_is_seldom_taken_for_late(rate):
    def theirs(t):
        return 0.3 + 0.2 * math.sin(rate * t), 0.0, 0.8 * math.cos(1.3 * rate * t)

    motions = measured(obeys=theirs, seconds=30.0)[1]
    assert np.mean([motion.lag > CONFIG.command_delay for motion in motions]) < 0.2


@pytest.mark.parametrize("commands", [weaving, stepping])
@pytest.mark.parametrize("gain", [0.6, 1.0, 1.3])
def test_the_turn_gain_also_of_a_base_that_is_quicker_than_its_limits(commands, gain):
    estimator, motions = measured(commands, gain=gain)
    assert motions[0].gain_doubt > 0.3 and motions[-1].gain_doubt < 0.05
    assert motions[-1].gain == pytest.approx(gain, abs=0.04)
    assert estimator.warning.code == ("" if gain == 1 else "base_turns_off")


def test_sliding_sideways_is_slip():
    assert measured()[1][-1].slip < 0.01 < 0.05 < measured(sliding=0.2)[1][-1].slip


def test_noise_of_the_pose_is_neither_lag_nor_speed():
    rng = np.random.default_rng(0)
    estimator, motions = measured(error=lambda t: complex(*rng.normal(0, 0.005, 2)))
    assert not estimator.warning and max(abs(motion.twist[1]) for motion in motions) < 0.05


def test_a_robot_that_moves_unbidden_must_brake_from_that_speed():
    _, motions = measured(lambda t: (0.0, 0.0, 0.0), error=lambda t: 0.8 * t, seconds=0.2)
    assert not motions[-1].at_rest and motions[-1].in_flight[:, 3] == pytest.approx(0.8)
