"""What the node says of a laser whose driver departs from REP 117, and of a base that falls short."""

import math
import re

import numpy as np
import pytest
from pilot_rig import Rig, ranges_from, sweep

from harmonic_clbf_ros import Config
from harmonic_clbf_ros._files.faults import Imperfections
from harmonic_clbf_ros._mission.settings import NavigatorSettings
from harmonic_clbf_ros._robots.catalogue import make_robot
from harmonic_clbf_ros._sim.base import SimulatedBase


def trip(spoil, settings=None, time_increment=0.0, **config):
    rig = Rig(settings=settings, **config)

    def on_tick():
        scan = sweep(rig.t, spoil(ranges_from(rig.pose)), time_increment=time_increment)
        rig.pilot.hear_reading("scan", scan._replace(range_max=3.5), rig.t)

    rig.on_tick = on_tick
    rig.go((4.5, 1.0))
    rig.run(5)
    return rig


@pytest.mark.parametrize(("value", "word"), [(0.0, "0"), (math.nan, "NaN"), (4.5, "4.5")])
def test_the_reason_says_what_to_set_for_a_laser_that_sends_no_infinity(value, word):
    def spoil(ranges):
        return np.where(ranges > 3.5, value, ranges)

    reason = trip(spoil).reason
    assert f"send {word} where" in reason and "set invalid_is_no_return to true" in reason
    assert trip(spoil, invalid_is_no_return=True).reason == ""


@pytest.mark.parametrize("void", [slice(0, 40), slice(None, None, 17)], ids=["masked", "lost"])
@pytest.mark.parametrize("far", [math.inf, 3.4])
def test_masked_and_lost_beams_get_no_such_hint(void, far):
    def spoil(ranges):
        ranges = np.where(ranges > 3.4, far, ranges)
        ranges[void] = math.nan
        return ranges

    assert "invalid_is_no_return" not in trip(spoil).reason


@pytest.mark.parametrize(("stamp", "told"), [("first", True), ("auto", False), ("last", False)])
def test_a_scan_stamp_that_the_scans_contradict_is_named(stamp, told):
    rig = trip(
        lambda ranges: np.where(ranges > 3.5, math.inf, ranges), NavigatorSettings(scan_stamp=stamp), 1e-4
    )
    assert ("set scan_stamp to last" in rig.reason) == told


LIMITS = {"max_linear_accel": 1.0, "max_angular_accel": 2.0}


def on_a_base(truly=None, faults=None, **config):
    """A rig whose base ``truly`` has other limits than the node is told."""
    rig, robot = Rig(**LIMITS, **config), make_robot(Config(**LIMITS | (truly or {})))
    faults = Imperfections(**{"limit_acceleration": True, "lag": 0.05, "slip": 0.02} | (faults or {}))
    base = SimulatedBase(robot, faults, np.random.default_rng(0))

    def act(twist):
        state = np.zeros(3)
        return tuple(
            map(float, robot.twist(state, base.act(state, robot.inputs(state, twist, 0.05), 0.05), 0.05))
        )

    rig.base = act
    return rig


def start_and_stop(rig, twist, times=2):
    for sign in [1, -1, 1][:times]:
        for sent in np.multiply(sign, twist).tolist(), (0.0, 0.0, 0.0):
            rig.on_tick = lambda sent=sent: rig.pilot.hear_teleop(tuple(sent), rig.t, "behavior")
            rig.run(3)
    rig.on_tick = lambda: None


def errands(rig):
    for goal in (4, 3, -2.0), (1.5, 1, 1.0), (4, 1.5, 3.0):
        mission = rig.go(goal)
        rig.run(60, until=lambda mission=mission: mission.outcome)
        assert mission.outcome == "arrived"


def codes(rig):
    return {hint.code for hint in rig.pilot.navigator.hints()}


@pytest.mark.parametrize(
    ("name", "twist", "truth"),
    [("max_linear_accel", (0.5, 0, 0), 0.5), ("max_angular_accel", (0, 0, 1.0), 0.8)],
)
def test_weak_braking_is_named_after_two_stops_until_the_limit_is_lowered(name, twist, truth):
    rig = on_a_base({name: truth})
    start_and_stop(rig, twist, 1)
    assert not codes(rig)
    start_and_stop(rig, twist, 1)
    found = re.search(rf"the base brakes at (\S+) \S+, but the gate counts on {name}", rig.reason)
    assert float(found[1]) == pytest.approx(truth, rel=0.12)
    rig.pilot.reconfigure(Config(**LIMITS | {name: truth}))
    assert not codes(rig)


def test_weak_braking_shows_on_the_nodes_own_trips():
    errands(rig := on_a_base({"max_linear_accel": 0.18}))
    assert "counts on max_linear_accel, which is 1" in rig.reason


def test_the_hint_goes_when_the_brakes_have_recovered():
    start_and_stop(rig := on_a_base({"max_linear_accel": 0.5}), (0.5, 0, 0))
    assert codes(rig) == {"weak_braking"}
    rig.base = on_a_base().base
    start_and_stop(rig, (0.5, 0, 0), 1)
    assert not codes(rig)


@pytest.mark.parametrize("faults", [{}, {"lag": 0.3}, {"turn_gain": 0.6}, {"slip": 0.1}], ids=str)
def test_a_base_that_is_only_late_or_slips_gets_neither_hint(faults):
    rig = on_a_base(faults=faults)
    start_and_stop(rig, (0.5, 0, 0))
    start_and_stop(rig, (0, 0, 1.0))
    errands(rig)
    assert not codes(rig)


def test_a_dead_band_that_the_node_has_met_is_named_and_not_overstated():
    errands(
        rig := on_a_base(faults={"dead_band": (0.08, 0.35)}, xy_goal_tolerance=0.05, yaw_goal_tolerance=0.05)
    )
    found = re.findall(r"the base ignores commands below (\S+) (m/s|rad/s)", rig.reason)
    assert codes(rig) == {"dead_band"}
    assert found and all(float(size) <= {"m/s": 0.08, "rad/s": 0.35}[unit] for size, unit in found)


def test_an_emergency_stop_is_not_taken_for_a_dead_band():
    rig = on_a_base()
    rig.go((4.5, 1.0))
    free, rig.base = rig.base, lambda twist: (0.0, 0.0, 0.0)
    rig.run(4)
    assert not codes(rig)
    rig.base = free
    rig.run(20)
    assert rig.is_at(4.5, 1.0) and not codes(rig)


@pytest.mark.parametrize("seconds", [0.4, 0.6])
def test_a_base_that_stalls_once_as_it_sets_off_has_no_dead_band(seconds):
    rig = on_a_base(max_linear_vel=1.0)
    for goal, stall in ((3, 3, 0), 0), ((1, 1, 0), 0), ((4.5, 1), seconds), ((1, 2), 0):
        free, rig.base, mission = rig.base, lambda twist: (0.0, 0.0, 0.0), rig.go(goal)
        rig.run(stall)
        rig.base = free
        rig.run(30, until=lambda mission=mission: mission.outcome or codes(rig))
        assert mission.outcome == "arrived" and not codes(rig)
        rig.run(1)
