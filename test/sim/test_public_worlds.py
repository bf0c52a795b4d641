"""A few runs of the driving benchmarks, on other people's maps and worlds."""

import numpy as np
import pytest

NO_MUJOCO = "MuJoCo comes with ./run, not with the [test] extra"


@pytest.mark.parametrize("multiplier, share", [(1.5, 0.9), (1.0, 0.6)])
def test_the_skid_steer_base_turns_less_than_its_wheels_say(multiplier, share):
    pytest.importorskip("mujoco", reason=NO_MUJOCO)
    from benchmarks.skid_steer import Jackal

    jackal = Jackal(np.array([(3.0, 0.0)]), (0.0, 0.0, 0.0), multiplier, np.random.default_rng(0))
    assert jackal.scan().ranges.min() == pytest.approx(3.0 - 0.075 - 0.12, abs=0.04)
    jackal.drive((0.0, 0.0, 1.0), 2.0)
    assert jackal.pose[2] == pytest.approx(2.0 * share, rel=0.15)
    assert jackal.odometry[2] == pytest.approx(jackal.pose[2], abs=0.03) and not jackal.touched


def test_the_skid_steer_base_feels_a_post():
    pytest.importorskip("mujoco", reason=NO_MUJOCO)
    from benchmarks.skid_steer import Jackal

    jackal = Jackal(np.array([(1.0, 0.2)]), (0.0, 0.0, 0.0), 1.5, np.random.default_rng(0))
    jackal.drive((0.5, 0.0, 0.0), 1.2)
    assert not jackal.touched
    jackal.drive((0.5, 0.0, 0.0), 0.4)
    assert jackal.touched


@pytest.mark.parametrize("number", [0, 150])
def test_a_barn_world(shared_data, number):
    pytest.importorskip("mujoco", reason=NO_MUJOCO)
    from benchmarks.barn import BASES, load_worlds, run_world

    run = run_world(*load_worlds(shared_data / "barn")[number], BASES["0.05"], np.random.default_rng(0))
    assert run.outcome == "arrived" and run.clearance > 0.01 and run.score > 0.45


@pytest.mark.parametrize("name, seed", [("957", 0), ("1485", 0), ("369", 1)])
def test_trips_of_the_soak_that_are_hard_to_end(name, seed):
    from benchmarks.soak import run_case

    assert run_case(name, seed).is_true


def test_a_base_that_slides_keeps_its_tail_off_the_posts_of_a_sharp_bend():
    pytest.importorskip("mujoco", reason=NO_MUJOCO)
    from benchmarks.barn import BASES, run_world

    def row(left, right, y):
        return [(x, y) for x in np.arange(left, right, 0.15)]

    # Through a gap of 0.8 m, and at once sharply to the left round the end of a second row.
    posts = np.array(row(-6, -2.3, 5.6) + row(-1.45, 1.5, 5.6) + row(-2.6, 1.5, 6.5))
    for base in ("0.10", "turn60"):
        run = run_world(posts, 10.0, BASES[base], np.random.default_rng(0))
        assert run.outcome == "arrived" and run.clearance > 0.01


@pytest.mark.parametrize("name", ["willow", "aws_bookstore"])
def test_noisy_trips_in_a_building(shared_data, name):
    pytest.importorskip("skfmm", reason="scikit-fmm comes with ./run, not with the [test] extra")
    from benchmarks.trips import drive_trip

    trips = [drive_trip(f"roomba/{name}/{number}") for number in range(3)]
    assert [trip.result.outcome for trip in trips] == ["arrived"] * 3
    assert all(trip.result.time < 1.3 * trip.least_time + 5 for trip in trips)
