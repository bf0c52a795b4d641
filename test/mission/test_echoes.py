"""Sonars, cliff sensors and bumpers, beside a laser that sees none of what they do."""

import math

import numpy as np
import pytest
from pilot_rig import Rig, ranges_from, sweep

from harmonic_clbf_ros._mission.localisation import Transform
from harmonic_clbf_ros._mission.ranges import RangeMessage
from harmonic_clbf_ros._mission.sensors import CloudMessage
from harmonic_clbf_ros._mission.settings import NavigatorSettings
from harmonic_clbf_ros._perception.sensors.cloud import Layout

OPENING, REACH = 0.5, 2.0
SONARS = {"left": 0.7, "front": 0.0, "right": -0.7}  # their headings, on the rim


def mounted(x, y, yaw=0.0, pitch=0.0):
    (c, s), (cp, sp) = ((math.cos(angle / 2), math.sin(angle / 2)) for angle in (yaw, pitch))
    return Transform((x, y, yaw), in_space=(x, y, 0.1, -s * sp, c * sp, s * cp, c * cp))


def rig_with(sense, laser=True, optional=(), **topics):
    frames = {name: mounted(0.2 * math.cos(yaw), 0.2 * math.sin(yaw), yaw) for name, yaw in SONARS.items()}
    frames["down"] = mounted(0.4, 0.0, pitch=math.pi / 2)
    settings = NavigatorSettings(scan_topics=("scan",) * laser, optional_topics=optional, **topics)
    transforms = {("base_link", name): frame for name, frame in frames.items()}
    rig = Rig(settings=settings, transforms=transforms, require_sensors=laser)

    def on_tick():
        if round(rig.t * 20) % 2 == 0:
            if laser:
                rig.pilot.hear_reading("scan", sweep(rig.t, ranges_from(rig.pose)), rig.t)
            for topic, reading in sense(rig):
                rig.pilot.hear_reading(topic, reading, rig.t)

    rig.on_tick = on_tick
    return rig


def sonars(posts):
    def sense(rig):
        for name, yaw in SONARS.items():
            heading = rig.pose[2] + yaw
            place = (rig.pose[0] + 0.2 * math.cos(heading), rig.pose[1] + 0.2 * math.sin(heading), heading)
            nearest = ranges_from(place, posts)[180 - 14 : 180 + 15].min()
            yield "sonar", RangeMessage(rig.t, name, OPENING, 0.02, REACH, min(nearest, REACH))

    return sense


def gap(rig, post):
    return min(math.dist(row[:2], post[:2]) for row in rig.log) - post[2] - 0.22


@pytest.mark.parametrize("laser", [True, False])
def test_it_goes_round_glass_that_only_the_sonars_hear(laser):
    glass = (2.8, 1.0, 0.25)
    rig = rig_with(sonars([glass]), laser, range_topics=("sonar",))
    rig.go((4.6, 1.0))
    rig.run(40, until=lambda: not rig.pilot.busy)
    assert rig.is_at(4.6, 1.0) and gap(rig, glass) > 0


def test_an_echo_of_a_known_wall_adds_nothing_and_one_that_ceases_is_cleared():
    posts = [(5.0, 1.0, 0.1)]
    rig = rig_with(sonars(posts), range_topics=("sonar",))
    rig.pose[0] = 4.2
    rig.run(1)
    assert np.hypot(*(rig.pilot.navigator.view.obstacles - posts[0][:2]).T).max() < 0.2
    posts.clear()
    rig.run(1)
    assert not len(rig.pilot.navigator.view.obstacles)


@pytest.mark.parametrize("optional", [(), ("sonar",)])
def test_a_sonar_is_waited_for_and_must_keep_speaking_unless_it_is_optional(optional):
    alive = []
    rig = rig_with(lambda rig: sonars([])(rig) if alive else (), optional=optional, range_topics=("sonar",))
    rig.go((4.6, 1.0))
    for speaks, code in ((False, "sensor_missing"), (True, ""), (False, "stale_reading")):
        alive[:] = [True] * speaks
        rig.run(1.5)
        assert (rig.code, rig.stands()) == (("", False) if optional else (code, not speaks))


@pytest.mark.parametrize(
    ("limits", "floor", "drop"), [((0.02, 0.3), 0.1, math.inf), ((0.1, 0.1), math.inf, -math.inf)]
)
def test_it_stops_at_a_drop(limits, floor, drop):
    def sense(rig):
        yield "cliff", RangeMessage(rig.t, "down", 0.1, *limits, drop if rig.pose[0] + 0.4 > 2.0 else floor)

    rig = rig_with(sense, range_topics=("cliff",))
    for _ in range(120):
        rig.pilot.hear_teleop((0.2, 0.0, 0.0), rig.t, "behavior")
        rig.run(0.05)
    assert 1.6 < rig.pose[0] < 2.0 - 0.22


def test_a_bumper_is_not_waited_for_and_one_touch_is_enough():
    kerb, touches = (2.5, 1.0, 0.05), []

    def sense(rig):
        away = complex(*(kerb[:2] - rig.pose[:2])) * np.exp(-1j * rig.pose[2])
        if abs(away) < 0.22 + kerb[2] + 0.1 and not touches:
            touches.append(rig.t)
            points = np.float32([[away.real - kerb[2], away.imag, 0.04], [100, 0, 0.04]])
            layout = Layout(2, 1, 12, 24, {"x": (0, 7), "y": (4, 7), "z": (8, 7)})
            yield "bumper", CloudMessage(rig.t, "", layout, points.tobytes())

    rig = rig_with(sense, optional=("bumper",), cloud_topics=("bumper",))
    rig.pilot.navigator.set_speed_limit(0.2)
    rig.go((3.6, 1.0))
    rig.run(50, until=lambda: not rig.pilot.busy)
    assert touches and rig.is_at(3.6, 1.0) and gap(rig, kerb) > -0.01


def test_a_single_word_from_an_optional_sensor_waits_for_its_mounting():
    rig = rig_with(lambda rig: (), optional=("sonar",), range_topics=("sonar",))
    rig.go((4.6, 1.0))
    rig.pilot.hear_reading("sonar", RangeMessage(rig.t, "late", OPENING, 0.02, REACH, REACH), rig.t)
    rig.run(1)
    assert rig.code == "no_mounting" and rig.stands()
    rig.transforms["base_link", "late"] = mounted(0.2, 0.0)
    rig.run(1)
    assert rig.code == "" and not rig.stands()
