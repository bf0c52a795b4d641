"""A few runs of the driving benchmarks, on other people's maps and worlds."""

import pytest

from benchmarks.barn import load_worlds, run_world
from benchmarks.common import load_building
from harmonic_clbf_ros import Config


@pytest.mark.parametrize("number", [0, 150, 282])
def test_a_barn_world(shared_data, number):
    run = run_world(*load_worlds(shared_data / "barn")[number], seed=0)
    assert run.outcome == "arrived" and run.clearance > 0.01 and run.score > 0.45


@pytest.mark.parametrize("name", ["willow", "aws_bookstore"])
def test_noisy_trips_in_a_building(shared_data, name):
    pytest.importorskip("skfmm", reason="scikit-fmm comes with ./run, not with the [test] extra")
    from benchmarks.trips import drive_trips

    trips = list(drive_trips(load_building(name)[0], Config(), 3, seed=0))
    assert [trip.result.outcome for trip in trips] == ["arrived"] * 3
    assert all(trip.result.time < 1.3 * trip.least_time + 5 for trip in trips)
