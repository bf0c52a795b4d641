"""Movers are found soon and followed truly, and still things are never taken for them."""

import math

import numpy as np
import pytest
from open_loop import AHEAD, Rig, gaps, in_a_room, is_seen, walls, wandering

from harmonic_clbf_ros._perception.view import DOUBT, RADIUS

WAYS = {"coming": ((7, 3.5), (-1.2, 0)), "going": ((3, 3.2), (1.2, 0)), "crossing": ((4.5, 0.8), (0, 1.2))}


def walker(start, velocity, legs=False, until=math.inf):
    """Where someone is, and the discs that the laser sees."""

    def place(t):
        return np.add(start, np.multiply(min(t, until), velocity))

    def discs(t):
        if not legs:
            return [(*place(t), 0.25)]
        along = np.divide(velocity, math.hypot(*velocity))
        offset = 0.3 * math.sin(5.5 * min(t, until)) * along + 0.1 * along[::-1] * (-1, 1)
        return [(*(place(t) + side * offset), 0.06) for side in (1, -1)]

    return place, discs


@pytest.mark.parametrize("legs", [False, True])
@pytest.mark.parametrize("way", WAYS)
def test_a_walker_is_tracked_and_leaves_no_trail(way, legs):
    place, discs = walker(*WAYS[way], legs)
    views = in_a_room((2, 3, 0), discs=discs).run(3, (0.3, 0, 0))
    assert all(len(view.tracks) == 1 for view in views[8:])
    tracks = np.array([view.tracks[0] for view in views[12:]])
    assert np.median(np.hypot(*(tracks[:, :2] - [place(view.t) for view in views[12:]]).T)) < 0.06
    assert np.median(np.hypot(*(tracks[:, 2:4] - WAYS[way][1]).T)) < 0.2
    assert tracks[:, RADIUS] == pytest.approx(0.25, abs=0.04)
    assert not any(len(view.obstacles) for view in views)
    assert all(
        len(view.moving_hits) and gaps(view.hits[:, :2], walls(8, 6)).max(initial=0) < 0.05
        for view in views[10:20]
    )


def test_a_track_coasts_behind_a_pillar_with_growing_doubt():
    place, discs = walker((5, 1), (0, 1.2))
    views = in_a_room((2, 3, 0), [(3.4, 3.6, 2.7, 3.3)], discs=discs).run(3.2)[8:]
    assert all(len(view.tracks) == 1 and math.dist(view.tracks[0, :2], place(view.t)) < 0.3 for view in views)
    doubts = [view.tracks[0, DOUBT] for view in views]
    assert max(doubts) > 1.5 * doubts[-1]


def test_someone_who_stops_stays_a_track_for_a_while_and_is_then_an_obstacle():
    rig = in_a_room((2, 3, 0), discs=walker((4, 1), (0, 1), until=2)[1])
    resting = rig.run(9)[-1]
    assert (
        len(resting.tracks) == 1 and math.hypot(*resting.tracks[0, 2:4]) < 0.1 and not len(resting.obstacles)
    )
    later = rig.run(3)[-1]
    assert not len(later.tracks) and len(later.obstacles)


def test_an_obstacle_that_walks_off_becomes_a_track():
    rig = in_a_room((2, 3, 0), discs=lambda t: [(3.5 + 0.4 * max(0, t - 2), 3, 0.25)])
    assert len(rig.run(2)[-1].obstacles)
    view = rig.run(1)[-1]
    assert not len(view.obstacles) and view.tracks[:, 2:4] == pytest.approx(np.array([[0.4, 0]]), abs=0.1)


def test_a_box_that_drives_is_tracked_by_a_disc_that_holds_its_hits():
    rig = Rig((2, 3, 0))
    for _ in range(40):
        rig.boxes = [(4, 4.5, 1.5 + 0.8 * rig.t, 2.2 + 0.8 * rig.t)]
        view = rig.run(0.05)[-1]
    (track,) = view.tracks
    assert track[2:4] == pytest.approx((0, 0.8), abs=0.2)
    assert np.hypot(*(view.moving_hits - track[:2]).T).max() < track[RADIUS] + 0.08


def test_a_post_that_someone_brushes_past_stays_an_obstacle():
    post, discs = (4.0, 3.0, 0.06), walker((4.3, 0.5), (0, 1.2), legs=True)[1]
    views = in_a_room((2, 3, 0), discs=lambda t: [post, *discs(t)]).run(4)
    assert all(np.abs(gaps(view.hits[:, :2], discs=[post])).min() < 0.03 for view in views)
    assert len(views[-1].tracks) == 1 and gaps(views[-1].obstacles, discs=[post]).max() < 0.05


@pytest.mark.parametrize("mapped", [False, True])
def test_clutter_never_moves_however_the_pose_errs(mapped):
    rng, jumps = np.random.default_rng(1), wandering(0.1, 0.05)
    posts = [
        (x, y, r) for x, y, r in rng.uniform((0.5, 0.5, 0.01), (7.5, 5.5, 0.2), (50, 3)) if abs(y - 3) > 0.5
    ]
    rig = in_a_room((1, 3, 0), discs=lambda t: posts)
    if not mapped:
        rig = Rig(rig.pose, rig.boxes, rig.discs)
    rig.error = lambda t: jumps(t) + rng.normal(0, 0.01, 3)
    assert not any(len(view.tracks) for view in rig.run(11, AHEAD) + rig.run(2, (0, 0, 1.5)))


def test_a_box_that_is_put_down_does_not_move():
    rig = in_a_room((2, 3, 0))
    rig.run(1, AHEAD)
    rig.boxes.append((4, 4.5, 2.7, 3.3))
    views = rig.run(1.5, AHEAD)
    assert gaps(views[0].hits[:, :2], rig.boxes[-1:]).min() < 0.02 and len(views[-1].obstacles)
    assert not any(len(view.tracks) for view in views)


def test_a_slow_track_that_the_laser_turns_away_from_is_not_taken_to_have_gone():
    place, discs = walker((3, 2.2), (0, 0.4), until=2)
    rig = in_a_room((2, 3, 0), discs=discs, view=math.pi)
    assert len(rig.run(3)[-1].tracks) == 1
    rig.run(2, (0, 0, 1.5))
    view = rig.run(3)[-1]
    assert not len(view.tracks) and not is_seen(view, [(3, 3), (2.76, 3), (3, 3.2)]).any()


def test_in_a_crowd_a_box_that_people_hide_and_show_does_not_move():
    box = (5.5, 6.3, 2.7, 3.3)
    rig = in_a_room((2, 3, 0), unmapped=[box])
    rig.discs = lambda t: [(3 + 0.5 * n, 0.5 + (0.9 * t + 1.3 * n) % 5, 0.25) for n in range(4)]
    views = rig.run(10)
    assert max(len(view.tracks) for view in views) >= 4
    assert all(gaps(view.tracks[:, :2], [box]).min() > 0.2 for view in views if len(view.tracks))
