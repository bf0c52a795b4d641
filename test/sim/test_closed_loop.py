"""The loop without ROS, the demo scenario, and the example that uses another simulator."""

import runpy
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from harmonic_clbf_ros import Config, Grid
from harmonic_clbf_ros._files.faults import Imperfections
from harmonic_clbf_ros._files.scenario import Scenario, read_scenario
from harmonic_clbf_ros._files.unmapped import Obstacle
from harmonic_clbf_ros._geometry.regions import Box
from harmonic_clbf_ros._sim.loop import Referee, simulate
from harmonic_clbf_ros._sim.world import World

ROOM = Scenario(Grid(np.zeros((40, 80)), 0.05), (3.0, 1.0), Config(), time_limit=30.0)


def test_each_way_for_a_trip_to_end():
    unseen = (Obstacle(Box((2.0, 2.1), (0.0, 2.0))),)
    for change, outcome in [
        ({}, "arrived"),
        ({"time_limit": 1.0}, "timeout"),
        ({"obstacles": unseen}, "unsafe"),
        ({"goal": (9.0, 1.0)}, "failed"),
    ]:
        assert simulate(replace(ROOM, **change), (1, 1, 0)).outcome == outcome


def test_the_navigators_word_is_not_taken_for_arrival():
    world = World(ROOM, (1, 1, 0))
    world.advance((0, 0), 0.05)
    result = Referee(world).verdict("arrived", "")
    assert (result.outcome, result.reason) == ("failed", "it stopped outside the goal")


def test_a_seed_fixes_the_trip():
    faults = Imperfections(delay_ticks=1, slip=0.05, pose_noise=0.01)
    first, again, other = (simulate(ROOM, (1, 1, 1), seed, faults).trajectory for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.array_equal(first, other)


def test_the_demo_takes_the_other_door_and_touches_nothing():
    scenario = read_scenario("demo")
    result = simulate(scenario, scenario.start(np.random.default_rng(0)))
    assert result.outcome == "arrived" and result.min_clearance > 0
    x, y = result.trajectory[:, 1:3].T
    assert 5.6 < y[np.argmax(x > 8.1)] < 7


def test_the_example_drives_a_robot_in_irsim(monkeypatch, capsys):
    pytest.importorskip("irsim", reason="ir-sim comes with ./run, not with the [test] extra")
    monkeypatch.setattr(sys, "argv", ["drive_irsim.py"])
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "drive_irsim.py"))
    assert example["main"]() == 0
    words = capsys.readouterr().out.splitlines()[-1].split()
    assert words[0] == "arrived" and float(words[4]) <= 0.25  # metres from the goal, by ir-sim's own state
