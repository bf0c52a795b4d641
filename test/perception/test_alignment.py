"""The pose: smoothed, aligned to the map, and doubted."""

import math

import numpy as np
import pytest
from driving import room
from open_loop import AHEAD, Rig, in_a_room, is_seen, walls, wandering

from harmonic_clbf_ros import Config, Grid
from harmonic_clbf_ros._geometry.plane import compose, transform

FURNITURE = [(x, x + 0.6, y, y + 0.5) for x in (1.0, 3.5, 6.0) for y in (0.8, 4.6)]


def errors(rig, views):
    """The largest in position and in heading."""
    off = np.array([view.pose for view in views]) - rig.truths
    return np.hypot(*off[:, :2].T).max(), np.abs(np.sin(off[:, 2])).max()


@pytest.mark.parametrize("robot", ["roomba", "quadrotor"])
def test_exact_poses_pass_unchanged(robot):
    rig = Rig((1, 1, 3), every=0, config=Config(robot=robot))
    for twist in (AHEAD, (1, 0, -2), (0, 0, 2), (-1, 0.5, 0)):
        views = rig.run(1, twist)
        assert np.array([view.pose for view in views]) == pytest.approx(np.array(rig.truths), abs=1e-9)
        assert all(view.shift == (0, 0, 0) for view in views)


def test_white_noise_is_smoothed_and_a_jump_is_followed_at_once():
    rig = Rig((1, 1, 0), every=0)
    rig.error = lambda t: rig.rng.normal(0, 0.01, 3) + (0, 0.2 * (t > 10.01), 0)
    rig.run(2, AHEAD)
    views = rig.run(8, (0.5, 0, 0.3))
    assert (np.array([view.pose for view in views]) - rig.truths).std(axis=0).max() < 0.0055
    after = rig.run(0.05)[0]
    assert after.pose[1] - rig.pose[1] == pytest.approx(0.2, abs=0.035)
    assert compose(after.shift, views[-1].pose) == pytest.approx(after.pose, abs=1e-6)


@pytest.mark.parametrize(
    "error", [lambda t: (0.0, 0.12, 0.0), lambda t: (0.2, -0.2, 0.07), wandering(0.12, 0.06)]
)
def test_a_wrong_pose_is_corrected_so_that_a_wall_is_there_once(error):
    rig = in_a_room((1.5, 3, 0), [*FURNITURE, (4, 4.05, 3.6, 6)], error=error)
    rig.run(0.3, AHEAD)
    views = rig.run(8, AHEAD)
    shift, turn = errors(rig, views)
    assert shift < 0.015 and turn < 0.005
    assert views[-1].correction == pytest.approx(-np.array(error(rig.t)), abs=0.015)
    assert not any(len(view.obstacles) or len(view.tracks) or view.trouble or view.warning for view in views)


def test_a_map_that_is_turned():
    origin, grid = (3.0, -2.0, 0.7), room(8, 6)
    rig = Rig((2, 3, 0), walls(8, 6), grid=Grid(grid.cells, grid.resolution, origin))
    rig.error = lambda t: np.subtract(compose(origin, rig.pose), rig.pose) + (0.1, -0.08, 0.04)
    view = rig.run(1)[-1]
    assert view.pose == pytest.approx(compose(origin, rig.pose), abs=0.01) and not len(view.obstacles)


def test_along_a_bare_corridor_the_pose_is_left_alone():
    rig = in_a_room((20, 1, 0), size=(40, 2), error=lambda t: (0.1, 0.1, 0.0))
    view = rig.run(8, AHEAD)[-1]
    assert view.correction == pytest.approx((0, -0.1, 0), abs=0.01)


def test_a_crowd_that_hides_the_walls_does_not_drag_the_pose():
    angles = np.linspace(0, math.tau, 16, endpoint=False)
    rig = in_a_room((2, 1.9, 0), size=(4, 3.8))
    rig.discs = lambda t: [
        (2 + 1.4 * math.cos(a + 0.4 * t), 1.9 + 1.4 * math.sin(a + 0.4 * t), 0.25) for a in angles
    ]
    shift, turn = errors(rig, rig.run(6))
    assert shift < 0.02 and turn < 0.01


def test_furniture_that_has_moved_does_not_drag_the_pose():
    rig = in_a_room((1.5, 3, 0), FURNITURE)
    rig.boxes[-2:] = np.add(FURNITURE[-2:], (0.2, 0.2, 0.15, 0.15)).tolist()
    views = rig.run(10, AHEAD)
    assert errors(rig, views)[0] < 0.015 and not any(view.trouble for view in views)


@pytest.mark.parametrize("error", [(1.2, 0.9, 0.0), (0.0, 0.0, 0.6)])
def test_a_gross_error_is_not_corrected_but_told(error):
    rig = in_a_room((3, 3, 0), FURNITURE, error=lambda t: error)
    view = rig.run(1.5)[-1]
    assert view.trouble.code == "mislocalised" and math.hypot(*view.correction[:2]) <= 0.501
    rig.error = lambda t: (0, 0, 0)
    view = rig.run(1)[-1]
    assert not view.trouble and not len(view.obstacles) and view.pose == pytest.approx(rig.pose, abs=0.02)


def test_a_localiser_that_drifts_is_outlasted_without_bound_and_named():
    drift = np.array([0.05, -0.06, 0.025])
    rig = in_a_room((1.5, 3, 0), FURNITURE, error=lambda t: drift * math.floor(2 * t) / 2)
    assert not rig.run(5, (0.2, 0, 0))[-1].warning
    views = rig.run(17, (0.2, 0, 0))
    assert errors(rig, views)[0] < 0.03 and not any(view.trouble or len(view.tracks) for view in views)
    assert views[-1].warning.code == "localiser_astray" and "by 1.7" in views[-1].warning
    views = rig.run(40)
    assert (
        errors(rig, views)[0] < 0.03 and not views[-1].trouble and math.hypot(*views[-1].correction[:2]) > 4
    )


def test_a_localiser_that_strays_is_outlasted_where_clutter_hides_most_of_the_map():
    screens = [(0.3, 7.7, 4.0, 4.1), (2.5, 7.7, 2.0, 2.1)]
    rig = in_a_room(
        (1.5, 3, 0), unmapped=screens, error=lambda t: (0.1 * t, -0.06 * t, 0) if t < 13 else (0.6, -0.3, 0)
    )
    views = rig.run(15, (0.04, 0, 0))
    assert rig.perception._place._fit.share < 0.5
    assert errors(rig, views)[0] < 0.05 and not any(view.trouble for view in views)


@pytest.mark.parametrize("error", [lambda t: 0.15 * math.floor(2 * t), lambda t: 4.0 * (t > 2)])
def test_a_pose_that_has_left_a_fit_is_not_believed_even_where_no_beam_passes_through_a_wall(error):
    corner = [(0, 6, 0, 0.2), (0, 0.2, 0, 6)]
    rig = Rig((2, 2, 0), corner, grid=room(40, 40, *corner), error=lambda t: (error(t), error(t), 0))
    views = rig.run(8)
    assert errors(rig, views)[0] < 0.03 and views[-1].warning.code == "localiser_astray" and views[-1].sure
    rig.error = lambda t: (0, 0, 0)
    assert not rig.run(1)[-1].trouble


@pytest.mark.parametrize("second_at", [6.0, 6.05])  # with a scan, and between two
@pytest.mark.parametrize("first", [(11, 0, 0), (12, 3, 0.7)])
def test_a_leap_to_a_room_that_shares_some_walls_is_not_believed(first, second_at):
    rooms = [(0, 20, 0, 0.2), (0, 9, 5.8, 6), (0, 0.2, 0, 6), (9, 9.2, 0, 6), (9, 20, 4, 4.2)]
    rig = Rig((3, 3, 0), rooms, grid=room(20, 9, *rooms), error=lambda t: np.multiply(first, t > 2))
    rig.run(second_at)
    rig.error = lambda t: (11, 0, 0)
    rig.run(0.3)
    views = rig.run(4)
    assert errors(rig, views)[0] < 0.03 and all(view.warning.code == "localiser_astray" for view in views)
    rig.error = lambda t: (0, 0, 0)
    assert not rig.run(1)[-1].trouble


def test_a_pose_that_leaps_is_not_driven_on_before_a_scan_has_checked_it():
    rig = in_a_room((3, 3, 0), FURNITURE, every=4, error=lambda t: (1.2, 0.9, 0) if t > 1.07 else (0, 0, 0))
    rig.run(1.05)
    assert [view.trouble.code for view in rig.run(0.25)] == ["pose_leapt"] * 3 + [""] * 2


def test_clutter_is_no_sign_of_a_wrong_pose():
    view = in_a_room((3, 3, 0), unmapped=[(2, 4, 2, 2.1), (2, 4, 3.9, 4), (2, 2.1, 2, 4)]).run(2)[-1]
    assert not view.trouble and not view.warning


def test_one_bad_pose_costs_no_obstacle():
    rig = in_a_room((3, 3, 0), unmapped=[(4, 4.4, 2.6, 3.4)], view=math.pi)
    rig.error = lambda t: (0, 2.9 * (abs(t - 3.25) < 0.01), 0)
    rig.run(1)
    rig.run(2, (0, 0, 1.5))
    view = rig.run(1)[-1]
    assert not view.trouble and len(view.obstacles) and np.abs(view.obstacles[:, 0] - 4).max() < 0.05


def test_a_robot_that_is_carried_elsewhere_starts_afresh():
    rig = in_a_room((3, 3, 0), unmapped=[(4, 4.4, 2.6, 3.4)], view=math.pi)
    rig.run(1)
    rig.pose = (6.5, 1.0, -0.8)
    view = rig.run(1)[-1]
    behind = transform(rig.pose, np.array([-0.22, 0.0]))
    assert not len(view.obstacles) and is_seen(view, behind).all()
