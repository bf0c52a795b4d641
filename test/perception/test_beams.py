"""Reading scans, marking and clearing."""

import math

import numpy as np
import pytest
from driving import JACKAL_BODY, room

from harmonic_clbf_ros import Config, HarmonicError, Scan
from harmonic_clbf_ros._perception.laser import LaserView

HERE = (2.0, 2.0, 0.0)


def view_after(*scans, grid=None, config=None):
    view = LaserView(config or Config())
    for t, scan in enumerate(scans):
        view.update(2.0 * t, scan, HERE, grid, 2.0)
    return view


def fan(value, range_min=0.1):
    return Scan(HERE, -0.1, 0.01, [value] * 21, 5.0, range_min)


@pytest.mark.parametrize("reading", [math.nan, 0.0, -1.0, 0.05, 7.0])
def test_an_invalid_reading_neither_marks_nor_clears(reading):
    assert len(view_after(fan(reading)).marks.points) == 0
    before = view_after(fan(1.0)).marks.points
    assert len(before) and np.array_equal(view_after(fan(1.0), fan(reading)).marks.points, before)


@pytest.mark.parametrize("reading", [math.inf, 5.0])
def test_no_return_clears_and_marks_nothing(reading):
    assert len(view_after(fan(1.0), fan(reading)).marks.points) == 0


def test_a_nearer_hit_hides_a_mark_and_a_farther_one_clears_it():
    ranges = [np.hypot(*(view_after(fan(2.0), fan(r)).marks.points - 2).T).round(6) for r in (1.0, 3.0)]
    assert set(ranges[0]) == {1.0, 2.0} and set(ranges[1]) == {3.0}


@pytest.mark.parametrize(("range_min", "expected"), [(0.4, 0.4), (0.0, 0.23)])
def test_too_close_is_an_obstacle(range_min, expected):
    points = view_after(fan(-math.inf, range_min)).marks.points
    assert len(points) and np.hypot(*(points - 2).T) == pytest.approx(expected, abs=0.006)


def test_hits_on_the_body_are_ignored():
    corner = Scan(HERE, math.atan2(0.215, 0.254), 0.001, [0.3, 0.36], 5.0)
    points = view_after(corner, config=Config(footprint=JACKAL_BODY)).marks.points
    assert np.hypot(*(points - 2).T) == pytest.approx([0.36])


def test_a_sensor_that_is_offset_and_upside_down():
    mirrored = Scan((2.1, 2.0, math.pi), 0.0, -math.pi / 2, [math.inf, 1.0, math.inf], 5.0)
    assert view_after(mirrored).marks.points == pytest.approx(np.array([[2.1, 3.0]]))


def test_the_maps_own_walls_make_no_marks():
    grid = room(6, 4, (3, 3.2, 0, 4))
    assert len(view_after(fan(1.01), grid=grid).marks.points) == 0
    assert len(view_after(fan(0.8), grid=grid).marks.points) > 0


@pytest.mark.parametrize("allow_unknown", [False, True])
def test_hits_in_unknown_space_are_marked_only_if_it_may_drive_there(allow_unknown):
    view = view_after(fan(1.0), grid=room(6, 4, fill=-1), config=Config(allow_unknown=allow_unknown))
    assert bool(len(view.marks.points)) == allow_unknown


@pytest.mark.parametrize(
    "change",
    [
        {"pose": (0, 0)},
        {"ranges": []},
        {"ranges": "far"},
        {"angle_increment": 0},
        {"range_max": math.nan},
        {"range_min": 9},
    ],
)
def test_a_malformed_scan_is_refused_by_name(change):
    good = {"pose": HERE, "angle_min": 0, "angle_increment": 0.1, "ranges": [1, 1], "range_max": 5}
    with pytest.raises(HarmonicError, match=next(iter(change))):
        Scan(**good | change)
