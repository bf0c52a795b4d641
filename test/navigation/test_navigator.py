"""The navigator's states, and how it fails."""

import math
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from driving import columns, drive, room

from harmonic_clbf_ros import Config, Grid, HarmonicError, Navigator
from harmonic_clbf_ros._robots.roomba import arc

ROOM = room(8, 4)


class Loop:
    """An ideal Roomba, stepped by hand."""

    def __init__(self, navigator=None, grid=ROOM, goal=(7, 2)):
        self.navigator = navigator or Navigator()
        self.t, self.pose = 0.0, (1.0, 2.0, 0.0)
        if grid is not None:
            self.navigator.set_map(grid)
        if goal is not None:
            self.navigator.set_goal(goal)

    def run(self, seconds):
        for _ in range(round(seconds / 0.05)):
            u = self.navigator.step(self.t, self.pose)
            self.t, self.pose = self.t + 0.05, arc(*self.pose, *u, 0.05)
        return u


def test_it_says_what_it_waits_for_and_takes_them_in_any_order():
    loop = Loop(grid=None, goal=None)
    assert not loop.run(0.1).any() and loop.navigator.status == "idle"
    loop.navigator.set_goal((7, 2))
    assert not loop.run(0.1).any()
    assert (loop.navigator.status, loop.navigator.reason) == ("planning", "waiting for a map")
    loop.navigator.set_map(ROOM)
    assert loop.run(2)[0] > 0.4 and loop.navigator.status == "driving"
    assert loop.navigator.distance_remaining == pytest.approx(7 - loop.pose[0], abs=0.1)
    assert not loop.run(15).any() and loop.navigator.status == "arrived"


def walled(*walls, unknown=None):
    cells = room(8, 4, *walls).cells.copy()
    if unknown:
        cells[:, round(unknown / 0.05) :] = -1
    return Grid(cells, 0.05)


@pytest.mark.parametrize(
    ("grid", "goal", "words"),
    [
        (walled((5, 7, 1, 3)), (6, 2), "wall"),
        (walled(unknown=5), (7, 2), "unknown"),
        (ROOM, (20, 2), "off the map"),
        (walled((4, 4.05, 0, 4)), (7, 2), "cut off"),
        (walled((0.5, 1.5, 1.5, 2.5)), (7, 2), "robot at (1.00, 2.00) is in a wall"),
    ],
)
def test_an_unreachable_goal_is_named_and_the_next_one_works(grid, goal, words):
    loop = Loop(grid=grid, goal=goal)
    assert not loop.run(0.05).any()
    assert loop.navigator.status == "failed" and words in loop.navigator.reason
    loop.pose = (2.5, 1.0, 0.0)
    loop.navigator.set_goal((3, 3))
    loop.run(12)
    assert loop.navigator.status == "arrived"


@pytest.mark.parametrize("state", [None, (math.nan, 2, 0), (1, 2, math.inf)])
def test_a_bad_state_stops_it_and_a_good_one_resumes(state):
    loop = Loop()
    loop.run(2)
    assert not loop.navigator.step(loop.t, state).any() and "state" in loop.navigator.reason
    loop.t += 30
    assert 0 < loop.run(0.05)[0] <= 0.05 + 1e-9 and loop.navigator.reason == ""
    loop.run(15)
    assert loop.navigator.status == "arrived"


def test_cancel_stops_it():
    loop = Loop()
    loop.run(2)
    loop.navigator.cancel()
    assert not loop.run(0.05).any() and loop.navigator.status == "idle"


def test_a_new_goal_replaces_the_old_at_once():
    loop = Loop()
    loop.run(3)
    loop.navigator.set_goal((1, 3))
    assert loop.run(0.05)[0] == pytest.approx(0.45)
    loop.run(12)
    assert loop.navigator.status == "arrived" and math.dist(loop.pose[:2], (1, 3)) < 0.25


def test_bad_input_is_refused_and_the_trip_goes_on():
    loop = Loop()
    navigator = loop.navigator
    for call in (
        lambda: navigator.set_goal((1, math.nan)),
        lambda: navigator.set_goal("kitchen"),
        lambda: navigator.set_map(np.zeros((3, 3))),
        lambda: navigator.step(0, (1, 2)),
        lambda: navigator.step(math.nan, (1, 2, 0)),
        lambda: navigator.observe(0, [1.0]),
        lambda: navigator.reconfigure(Config(footprint_padding=0.2)),
    ):
        with pytest.raises(HarmonicError):
            call()
    loop.run(16)
    assert navigator.status == "arrived"


def test_a_robot_that_does_not_move_fails_after_the_allowance():
    navigator, rng = Loop().navigator, np.random.default_rng(0)
    for tick in range(260):
        u = navigator.step(0.05 * tick, rng.normal((1, 2, 0), 0.01))
        assert navigator.status == "driving" or tick >= 200
    assert navigator.status == "failed" and "no progress" in navigator.reason and not u.any()


def test_a_clock_that_jumps_back_does_not_upset_it():
    loop = Loop()
    loop.t = 1000.0
    loop.run(3)
    loop.t = 0.0
    assert loop.run(0.05)[0] == pytest.approx(0.5)
    loop.run(12)
    assert loop.navigator.status == "arrived"


def test_limits_change_while_it_drives():
    loop = Loop()
    loop.run(2)
    loop.navigator.reconfigure(replace(loop.navigator.config, max_linear_vel=0.3, xy_goal_tolerance=0.05))
    assert loop.run(1)[0] == pytest.approx(0.3)
    loop.run(25)
    assert loop.navigator.status == "arrived" and math.dist(loop.pose[:2], (7, 2)) < 0.05


def test_the_same_map_again_keeps_the_field():
    navigator = Loop().navigator
    field = navigator.field
    navigator.set_map(room(8, 4))
    assert navigator.field is field is not None


def test_the_same_trip_twice_is_the_same():
    first, second = (drive(room(6, 4, (3, 3.2, 0, 3)), (1, 1, 0), (5, 1)) for _ in range(2))
    assert np.array_equal(columns(first), columns(second))


def test_a_growing_map_keeps_the_goal_and_the_old_field_brakes_for_new_walls():
    with ThreadPoolExecutor(1) as worker:
        loop = Loop(Navigator(worker=worker))
        navigator, deadline = loop.navigator, time.monotonic() + 200
        while navigator.status != "driving" and time.monotonic() < deadline:
            time.sleep(0.01)
            loop.run(0.05)
        old = navigator.field
        solve = threading.Event()
        worker.submit(solve.wait, 60)  # holds up the next solve
        navigator.set_map(room(10, 6, (5, 5.1, 0, 4), origin=(-1, -1, 0)))
        assert loop.run(2)[0] > 0.4
        loop.run(6)
        assert navigator.field is old and 3 < loop.pose[0] < 4 - 0.22
        solve.set()
        worker.submit(int).result()
        loop.run(30)
    assert navigator.status == "arrived" and math.dist(loop.pose[:2], (7, 2)) < 0.25


def test_a_robot_that_is_pushed_to_and_fro_gives_up():
    navigator = Loop().navigator
    for tick in range(3000):
        navigator.step(0.05 * tick, (2 + 0.3 * math.sin(tick / 10), 2, 0))
    assert navigator.status == "failed" and "no progress" in navigator.reason


@pytest.mark.parametrize("method", ["set_map", "set_keepout", "set_speed_mask", "reconfigure"])
def test_an_argument_of_the_wrong_type_is_refused_and_the_trip_goes_on(method):
    loop = Loop()
    with pytest.raises(HarmonicError, match=f"{method} needs a .* not str"):
        getattr(loop.navigator, method)("office.yaml")
    loop.run(1.0)
    assert loop.navigator.status == "driving" and loop.pose[0] > 1.1
