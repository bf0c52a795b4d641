"""The examples of docs/systems.md."""

import importlib.util
import math
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from benchmarks.plants import Walls
from harmonic_clbf_ros import load_map, load_scenario

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_the_quadrotor_crosses_the_office(tmp_path):
    example = runpy.run_path(str(EXAMPLES / "quadrotor_in_a_building.py"))
    navigator, states = example["fly"]()
    assert navigator.status == "arrived" and math.dist(states[-1, :2], (38, 20)) < 0.25
    assert Walls(load_map(example["OFFICE"])).clearance(states[:, :2]) > 0.2
    assert (np.abs(states[:, 2:8]).max(axis=0) <= (0.5, 2, 2, 2, 0.6, 0.6)).all()
    example["draw"](states, tmp_path / "flight.png")
    assert (tmp_path / "flight.png").stat().st_size


def test_the_random_policy_comes_close_to_the_walls_and_touches_none(tmp_path):
    example = runpy.run_path(str(EXAMPLES / "guarded_policy.py"))
    states, changed = example["explore"]()
    assert 0 < Walls(load_scenario("problem2").grid).clearance(states[:, :2]) - example["RADIUS"] < 0.04
    assert 0.1 < changed.mean() < 0.9
    example["draw"](states, changed, tmp_path / "policy.png")
    assert (tmp_path / "policy.png").stat().st_size


@pytest.mark.skipif(
    not importlib.util.find_spec("cbfpy"), reason="cbfpy and JAX are not in the locked environment"
)
def test_cbfpy_arrives_only_when_the_field_guides_it():
    """In a process of its own, since JAX starts threads that later tests would fork."""
    done = subprocess.run(
        [sys.executable, EXAMPLES / "cbfpy_guide.py"], capture_output=True, text=True, check=True
    )
    aimed, guided = (float(line.split()[-5]) for line in done.stdout.splitlines()[-2:])
    assert guided < 0.1 and aimed > 0.5
