"""Reading scans: what is believed, how true it is, and when it is forgotten."""

import math

import numpy as np
import pytest
from driving import JACKAL_BODY, room
from open_loop import AHEAD, Rig, gaps, in_a_room, is_seen, walls, wandering

from harmonic_clbf_ros import Config, HarmonicError, Scan
from harmonic_clbf_ros._perception.perception import Perception

HERE = (2.0, 2.0, 0.0)
CRATE = (4.0, 4.4, 2.6, 3.4)


def view_after(*scans, grid=None, config=None):
    perception = Perception(config or Config())
    if grid is not None:
        perception.set_map(grid)
    for tick, scan in enumerate(scans):
        perception.receive(0.1 * tick, scan)
        perception.move(0.1 * tick, HERE)
        view = perception.look(4.0)
    return view


def fan(value, range_min=0.1):
    return Scan(HERE, -0.1, 0.01, [value] * 21, 5.0, range_min)


def ranges_of(view):
    return np.hypot(*(view.hits[:, :2] - 2).T)


@pytest.mark.parametrize("reading", [math.nan, 0.0, -1.0, 0.05, 7.0])
def test_an_invalid_reading_neither_marks_nor_clears(reading):
    assert len(view_after(fan(reading)).hits) == 0
    before = view_after(fan(1.0)).hits[:, :2]
    assert len(before) and np.array_equal(view_after(fan(1.0), fan(reading)).hits[:, :2], before)


@pytest.mark.parametrize("reading", [math.inf, 5.0])
def test_no_return_clears_and_marks_nothing(reading):
    wide = Scan(HERE, -0.2, 0.01, [reading] * 41, 5.0)
    assert len(view_after(fan(1.0), wide).hits) == 0


def test_a_nearer_hit_hides_an_older_one_and_a_farther_one_clears_it():
    near, far = (Scan(HERE, -0.2, 0.01, [value] * 41, 5.0) for value in (1.0, 3.0))
    assert set(ranges_of(view_after(fan(2.0), near)).round(3)) == {1.0, 2.0}
    assert set(ranges_of(view_after(fan(2.0), far)).round(3)) == {3.0}


@pytest.mark.parametrize(("range_min", "expected"), [(0.4, 0.4), (0.0, 0.23)])
def test_too_close_is_an_obstacle(range_min, expected):
    ranges = ranges_of(view_after(fan(-math.inf, range_min)))
    assert len(ranges) and ranges == pytest.approx(expected, abs=0.006)


def test_hits_on_the_body_are_ignored():
    corner = Scan(HERE, math.atan2(0.215, 0.254), 0.001, [0.3, 0.3, 0.36, 0.36], 5.0)
    ranges = ranges_of(view_after(corner, config=Config(footprint=JACKAL_BODY)))
    assert len(ranges) and ranges == pytest.approx(0.36)


def test_a_sensor_that_is_offset_and_upside_down():
    mirrored = Scan((2.1, 2.0, math.pi), 0.0, -math.pi / 2, [math.inf, 1.0, math.inf], 5.0)
    assert view_after(mirrored, mirrored).hits[:, :2] == pytest.approx(np.array([[2.1, 3.0]]))


@pytest.mark.parametrize("allow_unknown", [False, True])
def test_hits_in_unknown_space_are_obstacles_only_if_it_may_drive_there(allow_unknown):
    view = view_after(*[fan(1.0)] * 5, grid=room(6, 4, fill=-1), config=Config(allow_unknown=allow_unknown))
    assert bool(len(view.obstacles)) == allow_unknown


@pytest.mark.parametrize(
    "change",
    [
        {"pose": (0, 0)},
        {"ranges": []},
        {"ranges": "far"},
        {"angle_increment": 0},
        {"range_max": math.nan},
        {"range_max": -math.inf},
        {"range_min": 9},
        {"time_increment": 3},
        {"time_increment": math.nan},
        {"sensor": 1},
    ],
)
def test_a_malformed_scan_is_refused_by_name(change):
    good = {"pose": HERE, "angle_min": 0, "angle_increment": 0.1, "ranges": [1, 1], "range_max": 5}
    with pytest.raises(HarmonicError, match=next(iter(change))):
        Scan(**good | change)


def test_a_scan_with_no_greatest_range_is_used():
    view = in_a_room((3, 3, 0), unmapped=[CRATE], limits=(math.inf, 0.0)).run(0.5)[-1]
    assert not view.trouble and len(view.obstacles) and is_seen(view, (3.9, 3)).all()


def test_only_what_has_stood_off_the_map_is_an_obstacle_and_the_set_keeps_its_identity():
    views = in_a_room((2, 3, 0), unmapped=[CRATE]).run(3, AHEAD)
    assert not len(views[3].obstacles) and np.abs(gaps(views[-1].obstacles, [CRATE])).max() < 0.04
    assert np.ptp(views[-1].obstacles[:, 1]) > 0.7 and len({id(view.obstacles) for view in views[10:]}) <= 2


@pytest.mark.parametrize("beams", [360, 1440])
def test_a_surface_beside_the_body_loses_most_of_its_noise(beams):
    side = [(0, 8, 3.23, 3.5)]
    rig, nearest = Rig((1, 3, 0), side, beams=beams), []
    for _ in range(30):
        view = rig.run(0.1, (0.1, 0, 0))[-1]
        nearest.append(np.hypot(*(view.hits[:, :2] - view.pose[:2]).T).min())
    assert np.mean(nearest) == pytest.approx(0.23, abs=0.005) and min(nearest) > 0.218
    assert len(view.hits) <= 600


def test_a_corner_that_points_at_the_robot_is_not_rounded_off():
    view = Rig((2, 2, 0.3), [(2.2, 3, 2.2, 3)], noise=0.0).run(0.2)[-1]
    assert np.hypot(*(view.hits[:, :2] - 2.2).T).min() < 0.003


@pytest.mark.parametrize("stamp", ["first", "last"])
def test_a_sweep_is_undone_whichever_beam_is_stamped(stamp):
    rig = Rig((2, 2, 0), walls(4, 4), swept=True, every=4, stamp=stamp, mount=(0.1, 0, 0), noise=0.0)
    rig.run(0.3)
    rig.run(1, (0.4, 0, 1.0))
    views = rig.run(2, (0.4, 0, 1.0))
    newest = views[-1].hits[views[-1].hits[:, 2] < 0.4]
    assert len(newest) > 50 and np.abs(gaps(rig.truly(views[-1], newest), walls(4, 4))).max() < 0.02
    assert not any(len(view.tracks) for view in views)


def test_stray_beams_and_mixed_pixels_are_not_believed():
    def fault(t, ranges):
        edges = np.flatnonzero(np.abs(np.diff(ranges)) > 0.3)
        ranges[edges] = 0.5 * (ranges[edges] + ranges[edges + 1])
        stray = rig.rng.random(720) < 0.01
        return np.where(stray, rig.rng.uniform(0.1, ranges), ranges)

    rig = in_a_room((2, 3, 0), unmapped=[CRATE], fault=fault)
    views = rig.run(2) + rig.run(3, AHEAD)
    false = [(gaps(view.hits[:, :2], rig.boxes) > 0.2).any() for view in views]
    assert np.mean(false) < 0.05 and not any(len(view.tracks) for view in views)
    assert all(gaps(view.obstacles, rig.boxes).max(initial=0) < 0.1 for view in views)


def test_a_short_beam_that_wanders_is_never_believed():
    def fault(t, ranges):
        ranges[175 + int(t * 30) % 11] = 0.3
        return ranges

    views = in_a_room((3, 3, 0), beams=360, fault=fault).run(3)
    assert all(np.hypot(*(view.hits[:, :2] - 3).T).min(initial=9) > 1 for view in views)


@pytest.mark.parametrize("aside", [0.0, 0.013, 0.05, 0.11])
def test_a_pole_that_beams_often_miss_is_believed_in_time_and_stays(aside):
    pole = (5.0, 3 + aside, 0.0075)
    rig = in_a_room((2, 3, 0.003), discs=lambda t: [pole], beams=360)
    rig.run(4.2, AHEAD)
    for view in rig.run(1, AHEAD):  # from 0.9 m on
        assert np.abs(gaps(view.hits[:, :2], discs=[pole])).min() < 0.03


def test_the_robots_own_posts_seen_with_noise_are_the_robot():
    posts = [(3 + 0.215 * math.cos(a), 3 + 0.215 * math.sin(a), 0.015) for a in (0.0, 2.0, 4.0)]
    views = in_a_room((3, 3, 0), discs=lambda t: posts, config=Config(robot_radius=0.215)).run(5)
    assert all(np.hypot(*(view.hits[:, :2] - 3).T).min(initial=9) > 1 for view in views)
    assert is_seen(views[-1], (4.5, 3)).all()


def test_a_pole_that_the_robot_has_come_up_to_is_not_its_own():
    rig = in_a_room((3, 3, 0), discs=lambda t: [(3.73, 3, 0.015)])
    rig.run(1, AHEAD)
    assert all(np.hypot(*(view.hits[:, :2] - (3.715, 3)).T).min() < 0.02 for view in rig.run(20)[::10])


@pytest.mark.parametrize("inside", [math.inf, 0.0, math.nan])
def test_what_comes_nearer_than_the_least_range_is_remembered(inside):
    post, config = (
        (3.0, 3.1, 2.95, 3.05),
        Config(robot_radius=0.2, obstacle_lifetime=1, invalid_is_no_return=True),
    )
    rig = in_a_room((2, 3, 0), unmapped=[post], config=config, limits=(12, 0.5))
    rig.fault = lambda t, ranges: np.where(ranges < 0.5, inside, ranges)
    rig.run(1.4, AHEAD)
    rig.perception.forget()
    view = rig.run(3)[-1]
    assert np.hypot(*(view.hits[:, :2] - (3, 3)).T).min() < 0.03 and not is_seen(view, (3.4, 3)).any()


def test_a_jump_of_the_pose_does_not_move_what_is_behind_the_laser():
    post = (2.5, 3.3, 0.05)
    rig = Rig((2, 3, 0), walls(8, 6), lambda t: [post], view=math.radians(270), error=wandering(0.1, 0.05))
    view = rig.run(2.4, AHEAD)[-1]
    behind = view.hits[np.hypot(*(rig.truly(view, view.hits) - post[:2]).T) < 0.4]
    assert behind[:, 2].min() > 0.4 and np.abs(gaps(rig.truly(view, behind), discs=[post])).max() < 0.025


def test_matching_scans_undoes_a_slide_that_odometry_misses():
    posts = [(x, y, 0.1) for x in (1.5, 2.5, 3.5, 4.5) for y in (2.3, 3.6)]
    rig = Rig((2, 3, 0), walls(6, 5), lambda t: posts, view=math.radians(180))
    rig.error = lambda t: (0.0, -0.04 * max(0.0, t - 0.6), 0.0)
    rig.run(0.6)
    view = rig.run(3, (0.5, 0.04, 0))[-1]
    assert np.abs(gaps(rig.truly(view, view.hits), rig.boxes, posts)).max() < 0.04


@pytest.mark.parametrize(
    ("keep", "forget", "stays"), [(False, False, False), (True, False, True), (True, True, False)]
)
def test_an_obstacle_out_of_view_fades_unless_it_is_kept(keep, forget, stays):
    rig = in_a_room((2, 3, 0), unmapped=[CRATE], view=math.pi, config=Config(obstacle_lifetime=1))
    rig.perception.keep_obstacles(keep)
    assert len(rig.run(1)[-1].obstacles)
    rig.run(2, (0, 0, 1.5))
    if forget:
        rig.perception.forget()
    assert bool(len(rig.run(1)[-1].obstacles)) == stays


def test_an_obstacle_is_remembered_as_it_passes_out_of_range():
    rig = in_a_room((3, 3, 0), unmapped=[CRATE], limits=(2.0, 0.1))
    rig.run(1)
    view = rig.run(4, (-0.5, 0, 0))[-1]
    assert len(view.obstacles) and np.ptp(view.obstacles[:, 1]) > 0.7


def test_like_jumps_of_the_pose_during_sweeps_are_not_taken_for_a_laser_that_has_moved():
    rig = in_a_room((1.5, 3, 0), [CRATE], every=4, swept=True)
    rig.run(1.1)
    rig.error = lambda t: (0.0, 0.1 * (round(t / 0.05 - 2.6) // 20 % 2), 0.0)
    for _ in range(100):
        view = rig.run(0.05, (0.2, 0, 0))[-1]
        assert math.dist(view.pose[:2], rig.pose[:2]) < 0.03


def test_two_lasers_with_no_names_keep_their_own_mountings():
    rig = in_a_room((2, 2, 0), size=(4, 4), view=math.pi, every=0)
    for tick in range(20):
        rig.mount = (0.15, 0, 0) if tick % 2 else (-0.15, 0, math.pi)
        rig.perception.receive(*rig.scan())
        view = rig.run(0.05)[-1]
    assert np.abs(gaps(view.hits[:, :2], rig.boxes)).max() < 0.04 and np.ptp(view.hits[:, 0]) > 3.8
