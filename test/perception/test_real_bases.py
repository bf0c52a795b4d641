"""Bases whose wheels do not tell the truth, and robots with nothing but a start pose."""

import math
from collections import deque

import numpy as np
import pytest
from driving import JACKAL_BODY, room
from open_loop import DT, walls
from sensing_loop import Loop, loop_in_a_room

from harmonic_clbf_ros import Config, Grid, Navigator
from harmonic_clbf_ros._geometry.plane import between, compose
from harmonic_clbf_ros._navigation.navigator import core_of
from harmonic_clbf_ros._robots.drive import glide


def on_wheels_alone(loop, said):
    """The pose that it is given is dead reckoning, and ``said`` is what the wheels make of a true step."""
    state = {"true": loop.pose, "told": loop.pose}

    def error(t):
        state["told"] = compose(state["told"], said(*between(state["true"], loop.pose)))
        state["true"] = loop.pose
        return np.subtract(state["told"], loop.pose)

    loop.error = error


@pytest.mark.parametrize(("gain", "slide"), [(1.35, -0.12), (0.7, 0.08)])
def test_a_skid_steer_base_is_measured_against_the_scans_and_no_post_seems_to_move(gain, slide):
    posts = [(x, y + 0.55 * (x % 2), 0.075) for x in range(3, 8) for y in np.arange(0.6, 5.2, 1.1)]
    config = Config(footprint=JACKAL_BODY, max_linear_vel=1.0, max_angular_vel=1.5)
    loop = loop_in_a_room((1.2, 3, 0.5), config=config, size=(10, 6), discs=lambda t: posts, beams=720)
    loop.motors = lambda v, turn: (v, slide * gain * turn, gain * turn)
    on_wheels_alone(loop, lambda x, y, turn: (x, x * turn / gain / 2, turn / gain))
    ending = loop.drive((9, 3))
    motion = loop.navigator._actuation.motion
    assert ending.outcome == "arrived" and not ending.tracked
    assert motion.gain == pytest.approx(gain, abs=0.1) and motion.slide == pytest.approx(slide, abs=0.04)


@pytest.mark.parametrize("grid", [None, Grid(np.full((120, 200), -1), 0.05)])
def test_with_no_map_a_goal_stays_in_its_place_while_the_wheels_miscount_the_turns(grid):
    boxes = [*walls(10, 6), (3, 3.3, 0, 3.5), (6, 6.3, 2.5, 6)]
    loop = Loop((1.2, 1, -1.0), boxes, grid, Config(robot_radius=0.2, allow_unknown=True))
    loop.motors = lambda v, turn: (v, 0.0, 1.35 * turn)
    on_wheels_alone(loop, lambda x, y, turn: (x, x * turn / 2.7, turn / 1.35))
    assert loop.drive((8.5, 4), 90).outcome == "arrived"
    assert math.hypot(*loop.error(loop.t)[:2]) > 1


def test_walls_that_are_all_close_by_still_tell_how_far_it_turns():
    loop = Loop((0.55, 0.55, 0.0), walls(1.1, 1.1), None, Config(robot_radius=0.2, allow_unknown=True))
    loop.motors = lambda v, turn: (v, 0.0, 1.35 * turn)
    on_wheels_alone(loop, lambda x, y, turn: (x, y, turn / 1.35))
    loop.steer((0.0, 0.8), 6.0)
    assert loop.navigator._actuation.motion.gain == pytest.approx(1.35, abs=0.1)


def test_with_only_a_start_pose_drift_is_corrected_without_bound():
    loop, worst = (
        loop_in_a_room((1, 1, 0), [(2, 6, 2, 4)], config=Config(robot_radius=0.2, max_linear_vel=1.0)),
        [],
    )
    on_wheels_alone(loop, lambda x, y, turn: (1.05 * x, y, 1.05 * turn + 0.05 * x))
    for goal in [(7, 1), (7, 5), (1, 5), (1, 1)] * 2:
        assert loop.drive(goal).outcome == "arrived"
        worst.append(math.dist(loop.navigator.view.pose[:2], loop.pose[:2]))
    assert max(worst) < 0.05 and abs(loop.navigator.view.correction[2]) > 2


def test_down_a_bare_corridor_it_says_that_it_cannot_know_and_recovers_at_the_end():
    loop = loop_in_a_room(
        (1, 1, 0), size=(40, 2), config=Config(robot_radius=0.2, max_linear_vel=1.5), limits=(3.5, 0.1)
    )
    # The floor changes under way, so that nothing learnt at the start holds.
    on_wheels_alone(loop, lambda x, y, turn: (x * (1.03 if loop.pose[0] < 5 else 0.98), y, turn + 0.01 * x))
    ending = loop.drive((38.5, 1))
    assert ending.outcome == "arrived" and "pose_uncertain" in ending.codes
    assert math.dist(loop.navigator.view.pose[:2], loop.pose[:2]) < 0.05 and loop.navigator.view.sure


@pytest.mark.parametrize(("seconds", "outcome"), [(6.0, "arrived"), (20.0, "failed")])
def test_a_base_that_is_held_is_named_and_the_way_is_not_blamed(seconds, outcome):
    loop = loop_in_a_room((1, 3, 0))
    loop.motors = lambda v, turn: (0.0, 0.0, 0.0) if 2 < loop.t < 2 + seconds else (v, 0.0, turn)
    ending = loop.drive((7, 3))
    assert ending.outcome == outcome and ending.codes - {"no_progress"} == {"", "base_held"}
    assert outcome == "arrived" or "does not move as commanded" in loop.navigator.reason


@pytest.mark.parametrize("joystick", [(0.3, 0.0, 0.5), (-0.2, 0.0, -0.3), (0.0, 0.0, 0.8)])
def test_nothing_is_learnt_while_a_joystick_drives(joystick):
    loop = loop_in_a_room((3, 4, 0), size=(12, 9))
    loop.motors = lambda v, turn: joystick if 2 < loop.t < 6 else (v, 0.0, turn)
    assert "base_overridden" in loop.drive((11, 4), 7.5).codes
    ending = loop.drive(None)
    assert ending.outcome == "arrived" and not ending.codes & {"base_turns_off", "base_late"}


@pytest.mark.parametrize(("delay", "lag"), [(0.0, 0.0), (1.0, 0.0), (0.0, 1.0)])
def test_steering_that_is_late_is_noticed_and_the_car_touches_nothing(delay, lag):
    """The navigator is told the steering angle that it has commanded, as in the node."""
    config = Config(robot="car", robot_radius=0.3, wheelbase=0.4, max_linear_vel=1.0)
    blocks = [(4, 4.2, 0, 4), (8, 8.2, 3, 7)]
    loop, navigator = Loop((1.5, 1.5, 0), [*walls(12, 7), *blocks], None, config), Navigator(config)
    navigator.set_map(room(12, 7, *blocks))
    navigator.set_goal((10.5, 5))
    commanded, angle, late, codes = 0.0, 0.0, deque([0.0] * round(delay / DT)), set()
    while navigator.status not in ("arrived", "failed") and loop.t < 120:
        speed, rate = navigator.step(loop.t, (*loop.pose, commanded))
        commanded += rate * DT
        late.append(commanded)
        angle += (late.popleft() - angle) * DT / max(lag, DT)
        loop.t, loop.pose = loop.t + DT, glide(loop.pose, speed, 0.0, speed * math.tan(angle) / 0.4, DT)
        codes.add(core_of(navigator).warning.code)
        assert not loop.touches()
    assert navigator.status == "arrived" and ("steering_late" in codes) == bool(delay or lag)
