"""Each sensor's health, and the space that it vouches for."""

import math

import numpy as np
import pytest
from driving import room
from open_loop import AHEAD, Rig, in_a_room, is_seen

from harmonic_clbf_ros import Config, Grid


@pytest.mark.parametrize(
    ("reading", "code"), [(0.0, "sensor_void"), (math.nan, "sensor_void"), (0.15, "sensor_covered")]
)
def test_a_blind_laser_is_named(reading, code):
    rig = in_a_room((3, 3, 0), sensor="front", fault=lambda t, ranges: np.full(720, reading))
    view = rig.run(0.05)[-1]
    assert view.trouble.code == code and "front" in view.trouble and not is_seen(view, (3.5, 3)).any()
    rig.fault = lambda t, ranges: ranges
    assert not rig.run(0.2)[-1].trouble


def test_one_void_scan_is_no_trouble_but_many_are():
    rig = in_a_room((3, 3, 0), fault=lambda t, ranges: ranges * math.nan if t > 1 else ranges)
    assert not any(view.trouble for view in rig.run(1.4)) and rig.run(0.2)[-1].trouble.code == "sensor_void"


def test_a_laser_that_dies_is_named_while_another_talks():
    rig = in_a_room((3, 3, 0), sensor="rear")
    rig.run(0.2)
    rig.sensor = "front"
    views = rig.run(0.6)
    assert not views[5].trouble and views[-1].trouble.code == "sensor_quiet" and "rear" in views[-1].trouble


def test_sensors_that_are_required_are_waited_for():
    assert not Rig((0, 0, 0), every=0).run(0.1)[-1].trouble
    rig = Rig((0, 0, 0), every=0, config=Config(require_sensors=True), sensor="scan (laser)")
    assert rig.run(0.1)[-1].trouble.code == "sensor_missing"
    rig.every = 1
    assert not rig.run(0.1)[-1].trouble


@pytest.mark.parametrize("nothing", [0.0, math.nan, 65.5])
@pytest.mark.parametrize("told", [False, True])
def test_invalid_is_no_return_opens_a_hall(nothing, told):
    rig = in_a_room((10, 10, 0), size=(20, 20), limits=(3.5, 0.12), config=Config(invalid_is_no_return=told))
    rig.fault = lambda t, ranges: np.where(np.isinf(ranges), nothing, ranges)
    view = rig.run(0.2)[-1]
    assert is_seen(view, (12.5, 10)).all() == told and (view.trouble == "") == told


def test_but_not_where_the_map_shows_walls_in_range():
    rig = in_a_room(
        (3, 3, 0), config=Config(invalid_is_no_return=True), fault=lambda t, ranges: np.zeros(720)
    )
    assert rig.run(0.2)[-1].trouble.code == "sensor_void"


def test_no_return_from_the_maps_walls_is_a_warning():
    view = in_a_room((3, 3, 0), fault=lambda t, ranges: ranges + math.inf).run(0.2)[-1]
    assert view.warning.code == "walls_unseen" and not view.trouble


@pytest.mark.parametrize("beams", [90, 1440])
def test_open_space_is_seen_without_holes_whatever_beams_are_lost_or_stray(beams):
    def fault(t, ranges):
        ranges[7::23], ranges[17::23] = math.nan, 0.6
        return ranges

    view = in_a_room((4, 3, 0.3), beams=beams, fault=fault).run(0.05)[-1]
    points = np.random.default_rng(0).uniform(-1.7, 1.7, (20_000, 2))
    assert is_seen(view, points + (4, 3)).all()


def test_seen_space_ends_at_hits_and_at_the_range():
    view = Rig((0, 0, 0), [(1, 1.5, -0.5, 0.5)], limits=(2.0, 0.1)).run(0.2)[-1]
    assert is_seen(view, [(0.995, 0), (-1.7, 0)]).all() and not is_seen(view, [(1.1, 0), (-1.9, 0)]).any()


def test_behind_a_laser_only_the_start_and_the_way_it_came_are_seen():
    rig = in_a_room((2, 3, 0), view=math.pi, mount=(0.15, 0, 0))
    first = rig.run(0.05)[-1]
    assert is_seen(first, [(1.77, 3), (2.1, 3.23)]).all() and not is_seen(first, (1.65, 3)).any()
    before = first.seen.squares.copy()
    view = rig.run(3, AHEAD)[-1]
    assert is_seen(view, [(2.5, 3), (1.77, 3)]).all() and not is_seen(view, (1.65, 3)).any()
    assert np.array_equal(first.seen.squares, before)


def test_beside_the_start_only_what_the_map_has_free_is_presumed():
    body = ((0.4, 0.1), (-0.4, 0.1), (-0.4, -0.1), (0.4, -0.1))
    config, grid = Config(footprint=body, allow_unknown=True), room(8, 6)
    cells = grid.cells.copy()
    cells[63:, :] = -1
    view = Rig((2, 3, 0), grid=Grid(cells, 0.05), view=math.pi, config=config).run(0.1)[-1]
    assert is_seen(view, (1.9, 2.65)).all() and not is_seen(view, (1.9, 3.35)).any()


def test_a_first_scan_from_inside_a_person_leaves_no_trace():
    rig = in_a_room((3, 3, 0), fault=lambda t, ranges: np.full(720, -math.inf) if t < 1 else ranges)
    assert rig.run(0.9)[-1].trouble.code == "sensor_covered"
    view = rig.run(0.3)[-1]
    assert not view.trouble and np.hypot(*(view.hits[:, :2] - 3).T).min(initial=9) > 1
    assert is_seen(view, np.random.default_rng(0).uniform(2, 4, (2000, 2))).all()


def test_with_no_map_nothing_beside_the_body_is_presumed():
    body = ((0.3, 0.1), (-0.3, 0.1), (-0.3, -0.1), (0.3, -0.1))
    view = Rig((0, 0, 0), view=math.pi, config=Config(footprint=body, allow_unknown=True)).run(0.1)[-1]
    assert is_seen(view, body).all() and not is_seen(view, (-0.1, 0.25)).any()
