"""Among people, and among robots that see each other only by laser. The benchmarks run more of each."""

import numpy as np
import pytest

from benchmarks import crowd, robots
from benchmarks.runs import X, Y
from harmonic_clbf_ros._control.manoeuvres.recovery import Recovery

TIMES = np.arange(1200)[:, None, None] * 0.05


def among(*people, shape="discs", robot="roomba"):
    """From (−5, 0) to (5, 0), among people who each keep a velocity from a place: (x, y, v_x, v_y)."""
    people = np.array(people, dtype=float)
    places = people[:, :2] + TIMES * people[:, 2:]
    places[(np.abs(places) > (8.8, 6.8)).any(axis=2)] = np.nan
    run = crowd.cross(places, "with", shape, np.random.default_rng(0), robot)
    assert run.arrived and run.touched is None
    return run, run.record.table[:, [X, Y]], places[: len(run.record.rows)]


@pytest.mark.parametrize("shape", ["discs", "legs"])
@pytest.mark.parametrize("robot", ["roomba", "omni"])
def test_it_dodges_to_the_right_of_someone_who_comes_head_on(shape, robot):
    run, path, people = among((6, 0, -1.2, 0), shape=shape, robot=robot)
    assert path[np.argmax(path[:, 0] > people[:, 0, 0]), 1] < -0.6 and run.time < 13.5


@pytest.mark.parametrize("side", [1, -1])
def test_it_passes_behind_someone_who_would_meet_it_at_a_crossing(side):
    run, path, people = among((0, -5.7 * side, 0, side))
    at = np.argmax(path[:, 0] > 0)
    assert side * (people[at, 0, 1] - path[at, 1]) > 0.6 and run.time < 13.5


def test_it_overtakes_in_the_open():
    assert among((-3.5, 0, 0.4, 0))[0].time < 14


def test_it_gets_out_of_the_way_of_someone_quicker_from_behind():
    among((-8.5, 0, 1.7, 0))


def test_it_goes_round_three_who_walk_abreast():
    assert among(*[(7, y, -1, 0) for y in (-0.7, 0, 0.7)])[0].time < 15


def test_it_does_not_wait_its_turn_at_a_gap_between_people_while_a_crowd_streams_by():
    standing = [(-2.5, y, 0, 0) for y in (-0.75, 0.75)]
    passers = [(1 + 1.5 * k, y, -0.3, 0) for k in range(5) for y in (-2.5, 2.5)]
    assert among(*standing, (0.5, 0, -1, 0), *passers)[0].time < 20


@pytest.mark.parametrize("case", ["corridor2.0", "corridor1.3", "door", "passage", "four", "walker"])
def test_robots_sort_themselves_out(case):
    assert robots.run_case(f"{case}/0").faults == []


def test_the_wait_for_its_turn_does_not_count_as_a_lack_of_progress(monkeypatch):
    attempts, attempt = [], Recovery.attempt
    monkeypatch.setattr(Recovery, "attempt", lambda *given: attempts.append(given) or attempt(*given))
    run = robots.run_case("door/2")
    assert max(record.longest_stand() for record in run.records) > 3.5
    assert run.faults == [] and not attempts
