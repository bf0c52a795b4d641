"""The gate alone, against distances worked out by hand.

Unless a test says otherwise the robot is a disc of 0.2 m at the origin that drives along x at 1 m/s, ticks
at 10 Hz and brakes at 1 m/s². It then stops in 0.1 + 0.09 + … + 0.01 = 0.55 m. The tube adds 3% of that, and
the margin is 0.02 m plus 0.025 s of the speed: it needs 0.6115 m.

test_gate_is_tested.py calls each of these tests on broken gates, so they take no fixture but ``gate``.
"""

import math

import numpy as np
import pytest

from harmonic_clbf_ros import Config
from harmonic_clbf_ros._geometry.body import body_of
from harmonic_clbf_ros._perception.base.motion import Motion
from harmonic_clbf_ros._perception.view import NO_SENSOR, Seen
from harmonic_clbf_ros._robots.drive import REST, Drive
from harmonic_clbf_ros._safety import gate as compiled
from harmonic_clbf_ros._safety.gate import CLEAR, OBSTACLE, TRACK, UNSEEN
from harmonic_clbf_ros._safety.values import Around

TICK, AHEAD = 0.1, (1.0, 0.0, 0.0)
DRIVE = Drive((1.0, 0.5, 1.0), (1.0, 1.0, 2.0), 1.0, 2.0)
DISC = body_of(Config(robot_radius=0.2))
BOX = body_of(Config(footprint=[(0.4, 0.2), (-0.4, 0.2), (-0.4, -0.2), (0.4, -0.2)]))


@pytest.fixture
def gate():
    return compiled


def ask(gate, wanted=AHEAD, *, sent=None, doing=None, body=DISC, smooth=True, seen=NO_SENSOR, **given):
    """``sent`` are the commands under way, and ``doing`` what a slow base was doing as each came to act."""
    sent = sent or [wanted]
    rows = np.array([(*a, *b, TICK) for a, b in zip(sent, doing or sent, strict=True)], dtype=float)
    lag, drive = TICK * (len(sent) - 1), given.pop("drive", DRIVE)
    walls, hits, tracks = (
        np.array(given.pop(name, []), dtype=float).reshape(-1, size)
        for name, size in (("walls", 4), ("hits", 2), ("tracks", 6))
    )
    pose = given.pop("pose", (0.0, 0.0, 0.0))
    held, whole = given.pop("held", 0.0), given.pop("whole", False)
    motion = Motion(drive, TICK, sent[-1], rows, lag, lag, 1.0, 0.0, 0.0, REST, REST, False)._replace(**given)
    plan, found = gate.admit(
        wanted, smooth, held, motion, Around(body, 0.02, pose, walls, hits, tracks, seen)
    )
    return plan if whole else (plan.command, found)


def verdict(gate, *arguments, **keywords):
    return ask(gate, *arguments, **keywords)[1]


def needs(gate, gap, *arguments, **keywords):
    """Is ``gap`` ahead of the disc what it needs, to 4 mm."""
    found = [verdict(gate, *arguments, hits=[(0.2 + gap + by, 0)], **keywords) for by in (-0.004, 0.004)]
    return found == [OBSTACLE, CLEAR]


def on_arc(radius, angle, outside):
    """A point beside a turn to the left."""
    return (radius + outside) * math.sin(angle), radius - (radius + outside) * math.cos(angle)


def floor_seen(rule):
    """Squares of 2 cm round the origin, seen where ``rule(x, y)`` holds for their middles."""
    x, y = np.meshgrid(*[np.arange(-1.99, 2, 0.02)] * 2)
    return Seen(rule(x, y), (-2.0, -2.0, 0.0), 0.02)


def test_in_the_open_a_command_passes_within_the_top_speeds(gate):
    assert ask(gate, (0.7, -0.2, 0.4), sent=[REST]) == ((0.7, -0.2, 0.4), CLEAR)
    assert ask(gate, (5.0, -5.0, 5.0), sent=[AHEAD]) == ((1.0, -0.5, 1.0), CLEAR)
    assert ask(gate, REST, hits=[(0.201, 0)]) == (REST, CLEAR)


def test_the_margin_grows_with_the_padding_and_is_never_none(gate):
    assert [gate.least_margin(each) for each in (0, 0.015, 0.045, 0.09)] == pytest.approx(
        [0.004, 0.01, 0.02, 0.03]
    )
    assert gate.guard_margin(0.0) == 0.045 and gate.guard_margin(0.3) == pytest.approx(0.1)


def test_it_needs_its_braking_distance_to_a_hit_and_to_the_middle_of_a_wall(gate):
    assert needs(gate, 0.6115)
    assert [verdict(gate, walls=[(x, -5, x, 5)], hits=[(0, 3)]) for x in (0.80, 0.82)] == [OBSTACLE, CLEAR]
    assert verdict(gate, walls=[(0, 3, 1, 3)], hits=[(0, -3), (0.8, 0), (0, 0.5)]) == OBSTACLE


def test_it_needs_more_for_lag_and_for_slip(gate):
    assert needs(gate, 0.75 * 1.03 + 0.045, sent=[AHEAD] * 3)
    assert needs(gate, 1.35 * 1.03 + 0.045, sent=[AHEAD] * 9)
    assert needs(gate, 0.55 * 1.23 + 0.045, slip=0.2)


def test_with_weak_brakes_it_looks_far(gate):
    assert needs(gate, 2.55 * 1.03 + 0.045, drive=DRIVE._replace(rate=(0.2, 0.2, 2.0)))


def test_it_brakes_from_the_speed_that_the_base_has_and_not_from_the_one_sent(gate):
    assert needs(gate, 0.45 * 1.03 + 0.02 + 0.0225, REST, doing=[AHEAD])


def test_a_base_that_obeys_at_once_is_allowed_for(gate):
    assert needs(gate, 0.6115, sent=[REST])


def test_commands_under_way_count_though_the_newest_is_a_stop(gate):
    assert needs(gate, 0.2 * 1.03 + 0.045, REST, sent=[AHEAD, AHEAD, REST], doing=[REST] * 3)
    assert needs(gate, 0.1 * 1.03 + 0.045, REST, sent=[REST, AHEAD, REST], doing=[REST] * 3)


def test_a_pause_among_the_commands_under_way_is_not_the_stop(gate):
    # Only a base that is as late as can be has both the first push and the second still to come.
    assert needs(gate, 0.2 * 1.03 + 0.045, REST, sent=[AHEAD, REST, AHEAD, REST], doing=[REST] * 4)


def test_every_lag_up_to_the_worst_is_allowed_for(gate):
    # Only a base that has already made the first turn, and not the second, swings left.
    left, right = (0.0, 0.0, 1.0), (0.0, 0.0, -1.0)
    turns = {"sent": [right, right, left, left, REST], "doing": [REST] * 5, "body": BOX}
    assert verdict(gate, REST, hits=[(0.36, 0.29)], **turns) == OBSTACLE
    assert verdict(gate, REST, hits=[(0.38, 0.36)], **turns) == CLEAR


def test_what_lies_between_the_slowest_base_and_the_quickest_is_not_missed(gate):
    # It drives straight, and is told to turn hard. How soon it does depends on the base.
    lazy = DRIVE._replace(rate=(0.25, 0.25, 0.2), turn_accel=0.25)
    told = {
        "sent": [(1.0, 0.0, 1.0)],
        "doing": [AHEAD],
        "drive": lazy,
        "body": body_of(Config(robot_radius=0.05)),
    }
    for place in [(2.0, 0.2), (1.9, 0.47), (1.72, 0.68), (0.9, 1.4)]:
        assert verdict(gate, (1.0, 0.0, 1.0), hits=[place], gain_doubt=0.5, **told) == OBSTACLE


def test_in_a_turn_the_tube_widens_for_a_skid(gate):
    # After 0.45 m, 0.03 × 0.45 for slip and 0.11 × Σ v ω dt = 0.039 for the skid.
    turn = (1.0, 0.0, 1.0)
    found = [verdict(gate, turn, hits=[on_arc(1.0, 0.45, 0.2 + gap)]) for gap in (0.085, 0.11)]
    assert found == [OBSTACLE, CLEAR]


def test_a_base_may_turn_less_or_more_than_it_is_told(gate):
    turn, outside, inside = (1.0, 0.0, 1.0), [on_arc(1.0, 0.5, 0.325)], [on_arc(1.0, 0.5, -0.325)]
    assert verdict(gate, turn, hits=outside + inside) == CLEAR
    assert verdict(gate, turn, hits=outside, gain_doubt=0.5) == OBSTACLE
    assert verdict(gate, turn, hits=outside, gain=0.5) == OBSTACLE
    assert verdict(gate, turn, hits=inside, gain=1.5) == OBSTACLE
    # What was measured does not rule out a base that does just as it is told.
    assert verdict(gate, turn, hits=[on_arc(1.0, 0.5, -0.26)], gain=0.5) == OBSTACLE
    assert verdict(gate, turn, hits=[on_arc(1.0, 0.5, 0.26)], gain=1.5) == OBSTACLE


def test_a_polygon_that_turns_sweeps_its_corners_and_a_disc_nothing(gate):
    spin, behind_a_corner = (0.0, 0.0, 1.0), [(-0.34, -0.28)]
    assert verdict(gate, spin, body=BOX, hits=behind_a_corner) == OBSTACLE
    assert verdict(gate, (0.0, 0.0, -1.0), body=BOX, hits=behind_a_corner) == CLEAR
    assert verdict(gate, spin, hits=[(0.201, 0)]) == CLEAR
    assert verdict(gate, REST, doing=[spin], body=BOX, hits=behind_a_corner) == OBSTACLE


def test_a_long_body_that_is_slow_to_stop_turning_looks_far(gate):
    lazy, spin = DRIVE._replace(rate=(1.0, 1.0, 0.1), turn_accel=0.1), (0.0, 0.0, 1.0)
    # It turns by 5 rad more, so its corners go 2.3 m, and the tube grows by 0.07 m.
    for state in ({"wanted": spin, "sent": [REST]}, {"wanted": REST, "doing": [spin]}):
        assert verdict(gate, body=BOX, drive=lazy, hits=[(0.0, 0.52)], **state) == OBSTACLE


def test_inside_its_margin_it_may_leave_or_slide_along_but_come_no_closer(gate):
    near = [(-5, 0.21, 5, 0.21)]
    assert verdict(gate, (0.0, -0.1, 0.0), walls=near) == CLEAR
    assert verdict(gate, (0.3, 0.0, 0.0), walls=near) == CLEAR
    assert verdict(gate, (0.0, 0.02, 0.0), walls=near) == OBSTACLE
    assert verdict(gate, AHEAD, walls=near) == OBSTACLE  # the tube would touch


def test_only_a_wall_of_the_map_may_overlap_and_it_excuses_nothing_else(gate):
    along, overlapping = (0.3, 0.0, 0.0), [(-5, 0.1, 5, 0.1)]
    assert verdict(gate, along, walls=overlapping) == CLEAR
    assert verdict(gate, (0.0, 0.05, 0.0), walls=overlapping) == OBSTACLE
    assert verdict(gate, along, walls=overlapping, hits=[(0.27, 0)]) == OBSTACLE
    assert verdict(gate, along, body=BOX, hits=[(0.0, 0.19)]) == OBSTACLE


def test_a_thin_post_between_two_ticks_is_not_stepped_over(gate):
    assert verdict(gate, body=body_of(Config(robot_radius=0.0)), hits=[(0.05, 0.0)]) == OBSTACLE


def test_the_pose_places_the_body(gate):
    assert verdict(gate, pose=(5.0, 5.0, math.pi / 2), hits=[(5.0, 5.8)]) == OBSTACLE
    assert verdict(gate, pose=(5.0, 5.0, math.pi / 2), hits=[(5.8, 5.0)]) == CLEAR


def test_the_command_is_changed_as_little_as_it_must(gate):
    # 0.95 m/s needs 0.56 m; full braking, 0.9 m/s, needs 0.51 m.
    assert ask(gate, hits=[(0.77, 0)]) == (pytest.approx((0.95, 0.0, 0.0)), OBSTACLE)
    assert ask(gate, hits=[(0.3, 0)]) == (pytest.approx((0.9, 0.0, 0.0)), OBSTACLE)


def test_a_turn_into_a_wall_is_dropped_and_the_speed_kept(gate):
    command, _ = ask(gate, (1.0, 0.0, 1.0), sent=[AHEAD], smooth=False, walls=[(-5, 0.27, 5, 0.27)])
    assert command == AHEAD
    command, _ = ask(gate, (1.0, 0.0, 1.0), sent=[AHEAD], smooth=False, walls=[(-5, 0.385, 5, 0.385)])
    assert command == (1.0, 0.0, 0.5)


def test_what_replaces_a_controllers_command_keeps_the_rate_limits_and_a_persons_need_not(gate):
    assert ask(gate, sent=[REST], hits=[(0.7, 0)])[0] == pytest.approx((0.1, 0.0, 0.0))
    assert ask(gate, sent=[REST], hits=[(0.7, 0)], smooth=False)[0] == pytest.approx((0.75, 0.0, 0.0))


def test_if_nothing_passes_it_brakes_along_its_arc(gate):
    command, _ = ask(gate, (1.0, 0.0, -1.0), sent=[(1.0, 0.0, 0.5)], hits=[(0.3, 0)])
    assert command == pytest.approx((0.9, 0.0, 0.45))


def test_while_it_brakes_for_a_track_it_may_turn_away(gate):
    meeting = {"sent": [AHEAD], "tracks": [(0.6, 0, -1, 0, 0.25, 0)]}
    assert ask(gate, (1.0, 0.0, 1.0), **meeting) == (pytest.approx((0.9, 0.0, 0.2)), TRACK)
    assert ask(gate, (1.0, 0.0, 1.0), smooth=False, **meeting) == (pytest.approx((0.9, 0.0, 1.0)), TRACK)


def test_but_not_towards_it(gate):
    meeting = {"sent": [AHEAD], "tracks": [(0.7, 0.2, -1, 0, 0.25, 0)]}
    assert ask(gate, (1.0, 0.0, 1.0), **meeting)[0] == pytest.approx((0.9, 0.0, 0.0))
    assert ask(gate, (1.0, 0.0, -1.0), **meeting)[0] == pytest.approx((0.9, 0.0, -0.2))
    assert ask(gate, (1.0, 0.0, -1.0), walls=[(-5, -0.26, 5, -0.26)], **meeting)[0] == pytest.approx(
        (0.9, 0.0, 0.0)
    )


def test_a_track_is_met_by_the_bodys_nearest_point(gate):
    spin, beside_the_nose = (0.0, 0.0, 1.0), [(0.35, 0.52, 0, 0, 0.25, 0)]
    assert verdict(gate, spin, body=BOX, tracks=beside_the_nose) == TRACK
    assert verdict(gate, (0.0, 0.0, -1.0), body=BOX, tracks=beside_the_nose) == CLEAR
    assert verdict(gate, spin, tracks=[(0.0, 0.46, 0, 0, 0.25, 0)]) == CLEAR
    assert [verdict(gate, body=BOX, tracks=[(0.9, y, 0, 0, 0.25, 0)]) for y in (0.48, 0.51)] == [TRACK, CLEAR]


def test_a_getaway_is_a_plan_that_must_be_free_too(gate):
    crossing = {"tracks": [(0.6, -1.2, 0, 1, 0.25, 0)]}
    assert ask(gate, whole=True) == (AHEAD, 0.0) and ask(gate, whole=True, **crossing) == (AHEAD, 0.6)
    assert verdict(gate, hits=[(1.3, 0)], **crossing) == TRACK
    assert verdict(gate, seen=floor_seen(lambda x, y: x < 1.2), **crossing) == TRACK


def test_a_getaway_looks_further_than_braking_would(gate):
    crossing = {"drive": DRIVE._replace(rate=(3.0, 3.0, 2.0)), "tracks": [(0.3, -0.8, 0, 1, 0.25, 0)]}
    assert verdict(gate, **crossing) == CLEAR and verdict(gate, hits=[(1.05, 0)], **crossing) == TRACK


def test_a_getaway_that_was_admitted_goes_on_if_nothing_else_passes(gate):
    crossing = {"tracks": [(0.6, -1.2, 0, 1, 0.25, 0)], "hits": [(1.3, 0)], "whole": True}
    assert ask(gate, held=0.45, **crossing) == (AHEAD, pytest.approx(0.35))
    assert ask(gate, **crossing) == (pytest.approx((0.9, 0.0, 0.0)), 0.0)
    crossing["tracks"] = [(0.6, -1.5, 0, 1, 0.25, 0.1)]  # only by its doubt does braking meet it
    assert ask(gate, held=0.45, **crossing) == (AHEAD, pytest.approx(0.35))


def test_a_getaway_in_doubt_goes_on_only_where_braking_would_surely_be_worse(gate):
    braking, given = (pytest.approx((0.9, 0.0, 0.0)), 0.0), {"held": 0.45, "whole": True}
    crossing = [(0.6, -1.2, 0, 1, 0.25, 0.6)]
    assert ask(gate, tracks=crossing, hits=[(1.3, 0)], **given) == (AHEAD, pytest.approx(0.35))
    assert ask(gate, tracks=crossing, hits=[(0.95, 0)], **given) == braking
    assert ask(gate, tracks=[(1.5, 0, 0, 0, 0.25, 0.9)], **given) == braking


def test_a_base_that_slides_as_it_turns_is_allowed_for(gate):
    spin, beside = (0.0, 0.0, 1.0), [(0.0, 0.25)]
    assert verdict(gate, spin, hits=beside, slide=0.15) == OBSTACLE
    assert verdict(gate, spin, hits=beside, slide=-0.15) == CLEAR
    assert verdict(gate, spin, hits=[(0.0, 0.22)], gain_doubt=0.4) == OBSTACLE


def test_it_moves_into_no_track_where_that_will_be_or_may_be(gate):
    assert [verdict(gate, tracks=[(x, 0, 0, 0, 0.25, 0)]) for x in (1.035, 1.055)] == [TRACK, CLEAR]
    assert [verdict(gate, tracks=[(x, 0, -1, 0, 0.25, 0)]) for x in (2.035, 2.055)] == [TRACK, CLEAR]
    assert [verdict(gate, tracks=[(x, 0, 0, 0, 0.25, 0.3)]) for x in (1.335, 1.355)] == [TRACK, CLEAR]
    assert verdict(gate, tracks=[(0.9, -0.8, 0, 1, 0.25, 0)]) == TRACK


def test_it_may_flee_and_need_not_stop_in_the_way_of_one_who_crosses(gate):
    assert verdict(gate, tracks=[(-0.3, 0, 0, 0, 0.25, 0)]) == CLEAR
    assert verdict(gate, tracks=[(0.6, -1.2, 0, 1, 0.25, 0), (1.8, 0, 0, 0, 0.25, 0)]) == CLEAR
    weak = DRIVE._replace(rate=(0.4, 0.4, 2.0))
    assert verdict(gate, drive=weak, tracks=[(1.7, -2.3, 0, 1, 0.25, 0)]) == CLEAR


def test_it_stops_within_what_has_been_seen(gate):
    found = [verdict(gate, seen=floor_seen(lambda x, y, end=end: x < end)) for end in (0.74, 0.76)]
    assert found == [UNSEEN, CLEAR]
    found = [verdict(gate, body=BOX, seen=floor_seen(lambda x, y, end=end: x < end)) for end in (0.94, 0.96)]
    assert found == [UNSEEN, CLEAR]


def test_someone_elses_commands_keep_the_margin_from_the_unseen_too(gate):
    found = [
        verdict(gate, smooth=False, seen=floor_seen(lambda x, y, end=end: x < end)) for end in (0.76, 0.78)
    ]
    assert found == [UNSEEN, CLEAR]


def test_nor_does_any_part_of_it_pass_over_what_has_not(gate):
    for body in (DISC, BOX):
        for side in (1, -1):
            speck = floor_seen(lambda x, y, side=side: np.hypot(x - 0.45, y - 0.1 * side) > 0.07)
            assert verdict(gate, body=body, seen=speck) == UNSEEN
        assert verdict(gate, body=body, seen=floor_seen(lambda x, y: abs(y) < 0.23)) == CLEAR


def test_where_it_stands_needs_no_seeing_and_a_creep_out_of_it_does(gate):
    ahead = floor_seen(lambda x, y: x > -0.02)
    assert verdict(gate, (0.1, 0.0, 0.0), seen=ahead) == CLEAR
    assert verdict(gate, (-0.05, 0.0, 0.0), seen=ahead) == UNSEEN


def test_nothing_beyond_the_squares_has_been_seen(gate):
    everything = floor_seen(lambda x, y: x < 9)
    for heading in np.arange(4) * math.pi / 2:
        for away, expected in ((1.2, CLEAR), (1.3, UNSEEN)):
            pose = away * math.cos(heading), away * math.sin(heading), heading
            assert verdict(gate, pose=pose, seen=everything) == expected
