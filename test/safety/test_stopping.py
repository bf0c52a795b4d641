"""Every way of stopping plays out the plan that the gate admitted last."""

import math

import numpy as np
import pytest
from driving import room
from pilot_rig import Rig

from harmonic_clbf_ros import Config, Navigator
from harmonic_clbf_ros._navigation.awareness import Awareness
from harmonic_clbf_ros._navigation.trip import Trip
from harmonic_clbf_ros._robots.drive import glide

# A base that is told zero stops turning in 0.2 s, and then slides straight on for 1.8 s more.
HEAVY = Config(robot_radius=0.2, max_linear_vel=1.0, max_linear_accel=0.5, max_angular_accel=4.0)
WALL = 5.95


def broken(*_):
    raise ZeroDivisionError("a bug")


def round_a_bend(stop, stops_at):
    """A robot circles past the east wall until ``stop`` takes over. Its least gap, and its commands."""
    navigator, pose, twist, gaps, sent = Navigator(HEAVY), (3.3, 3.0, -2.0), np.zeros(2), [], []
    navigator.set_map(room(6, 6, origin=(0.0, -0.5, 0.0)))
    for tick in range(stops_at + 60):
        t = 0.05 * tick
        sent.append(navigator.guard(t, pose, (1.0, 0.8)) if tick < stops_at else stop(navigator, t, pose))
        twist += np.clip(sent[-1] - twist, (-0.025, -0.2), (0.025, 0.2))
        pose = glide(pose, twist[0], 0.0, twist[1], 0.05)
        gaps.append(WALL - 0.2 - pose[0])
    return min(gaps), sent


STOPS = {
    "hold": lambda navigator, t, pose: navigator.hold(t, "odometry is stale"),
    "no state": lambda navigator, t, pose: navigator.step(t, [math.nan] * 3),
    "no goal": lambda navigator, t, pose: navigator.step(t, pose),
    "bad command": lambda navigator, t, pose: navigator.guard(t, pose, (math.nan, 0.0)),
}
MOMENTS = range(62, 82, 4)


def test_a_plain_zero_would_leave_the_bend_and_touch():
    assert min(round_a_bend(lambda *_: np.zeros(2), moment)[0] for moment in MOMENTS) < 0


@pytest.mark.parametrize("stop", STOPS)
def test_it_brakes_along_its_arc(stop):
    runs = [round_a_bend(STOPS[stop], moment) for moment in MOMENTS]
    assert all(gap > 0 and not sent[-1].any() for gap, sent in runs)


def test_so_it_does_after_an_internal_error(monkeypatch, caplog):
    def fails(navigator, t, pose):
        with monkeypatch.context() as patch:
            patch.setattr(Awareness, "look", broken)
            return navigator.guard(t, pose, (1.0, 0.8))

    assert all(gap > 0 and not sent[-1].any() for gap, sent in (round_a_bend(fails, one) for one in MOMENTS))
    assert len(caplog.records) == len(MOMENTS) and "a bug" in caplog.text


def test_on_a_straight_the_stop_is_zero_at_once():
    navigator = Navigator(HEAVY)
    navigator.set_map(room(9, 3))
    for tick in range(10):
        assert navigator.guard(0.05 * tick, (1 + 0.025 * tick, 1.5, 0), (0.5, 0))[0] == 0.5
    assert not navigator.hold(0.5, "odometry is stale").any()


def test_an_error_in_one_tick_ends_that_trip_and_not_the_next(monkeypatch):
    navigator = Navigator()
    navigator.set_map(room(5, 3))
    navigator.set_goal((4, 1.5))
    with monkeypatch.context() as patch:
        patch.setattr(Trip, "step", broken)
        assert not navigator.step(0.0, (1, 1.5, 0)).any()
    assert (
        navigator.status == "failed" and navigator.reason.code == "internal" and "a bug" in navigator.reason
    )
    navigator.set_goal((4, 1.5))
    assert navigator.step(0.05, (1, 1.5, 0))[0] > 0 and navigator.status == "driving"


@pytest.mark.parametrize("end", ["cancel", "stand down", "halt"])
def test_the_node_does_not_fall_silent_while_the_gate_still_brakes(end):
    rig = Rig(robot_radius=0.2, max_linear_vel=1.0, max_linear_accel=0.5, max_angular_accel=4.0)
    rig.pose[:] = 2.85, 2.6, -2.0
    rig.on_tick = lambda: rig.pilot.hear_teleop((1.0, 0.0, 0.8), rig.t)
    rig.run(3.6)
    rig.on_tick, rig.pilot.active, ticks = lambda: None, end != "stand down", len(rig.log)
    rig.pilot.cancel()
    if end == "halt":
        sent = [rig.pilot.halt() for _ in range(60)]
    else:
        rig.run(3.0)
        sent = [row[2] for row in rig.log[ticks:] if row[2] is not None]
        assert rig.pilot.quiet
    assert sum(command[0] > 0 for command in sent) > 5 and sent[-5:] == [(0.0, 0.0, 0.0)] * 5
