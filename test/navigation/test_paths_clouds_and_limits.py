"""Planning without driving, following a path, a speed limit and clouds, through the public `Navigator`."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from driving import room
from open_loop import depth_image, gaps, walls

from harmonic_clbf_ros import Config, HarmonicError, Navigator, System
from harmonic_clbf_ros._robots.roomba import arc

CONFIG = Config(robot_radius=0.2)
WALL = (3.9, 4.1, 0.0, 2.5)


def navigator_in(grid, **options):
    navigator = Navigator(CONFIG, **options)
    navigator.set_map(grid)
    return navigator


def drive(navigator, pose, each=lambda t, pose: None):
    """Rows of x, y, yaw and speed, until the trip ends."""
    rows = []
    while navigator.status in ("planning", "driving") and len(rows) < 1500:
        t = 0.05 * len(rows)
        each(t, pose)
        u = navigator.step(t, pose)
        pose = arc(*pose, *u, 0.05)
        rows.append((*pose, u[0]))
    assert navigator.status == "arrived", navigator.reason
    return np.array(rows)


def test_a_plan_goes_round_a_wall_facing_its_way_and_starts_no_trip():
    navigator = navigator_in(room(8, 4, WALL))
    path = navigator.plan((1, 1), (7, 1, 2.0))
    assert path[0, :2].tolist() == [1, 1] and math.dist(path[-1, :2], (7, 1)) <= CONFIG.xy_goal_tolerance
    assert gaps(path[:, :2], [WALL, *walls(8, 4)]).min() > 0.2 and path[-1, 2] == pytest.approx(2.0)
    dx, dy = np.diff(path[:, :2], axis=0).T
    assert np.median(np.cos(np.arctan2(dy, dx) - path[:-1, 2])) > 0.99
    assert navigator.status == "idle"


def test_a_plan_waits_for_the_worker_and_says_when_there_is_no_way():
    with ThreadPoolExecutor(1) as worker:
        navigator = navigator_in(room(8, 4, (3.9, 4.1, 0, 4)), worker=worker)
        assert navigator.plan((1, 1), (3, 3)).shape[1] == 3
        with pytest.raises(HarmonicError, match=r"\(7, 1\)"):
            navigator.plan((1, 1), (7, 1))
    with pytest.raises(HarmonicError, match="no map"):
        Navigator(CONFIG).plan((1, 1), (7, 1))


def test_a_plan_may_end_near_a_goal_where_the_robot_does_not_fit():
    navigator = navigator_in(room(8, 4, (5.7, 6.3, 1.7, 2.3)))
    with pytest.raises(HarmonicError, match=r"\(6, 2\)"):
        navigator.plan((1, 2), (6, 2))
    assert 0.5 <= math.dist(navigator.plan((1, 2), (6, 2), tolerance=0.8)[-1, :2], (6, 2)) <= 0.8


@pytest.mark.parametrize("columns", [2, 3])
def test_it_keeps_to_a_path_that_is_not_the_shortest(columns):
    x = np.linspace(1, 7, 100)
    path = np.column_stack([x, 1 + 2 * np.sin((x - 1) * math.pi / 6), np.full(100, 2.0)])
    navigator = navigator_in(room(8, 4))
    navigator.follow_path(path[:, :columns].tolist())
    rows = drive(navigator, (1.0, 1.0, 0.8))
    assert np.linalg.norm(rows[:, None, :2] - path[:, :2], axis=2).min(axis=1).max() < 0.2
    assert (abs(math.remainder(rows[-1, 2] - 2.0, math.tau)) <= CONFIG.yaw_goal_tolerance) == (columns == 3)


def test_a_speed_limit_holds_until_it_is_lifted():
    navigator = navigator_in(room(8, 4))
    navigator.set_speed_limit(0.15)
    navigator.set_goal((7, 2))
    rows = drive(navigator, (1.0, 2.0, 0.0), lambda t, pose: t > 5 and navigator.set_speed_limit(None))
    assert rows[:100, 3].max() == pytest.approx(0.15) and rows[:, 3].max() > 0.4


def test_it_drives_round_a_table_top_that_only_a_cloud_shows():
    top = (3.6, 4.4, 1.6, 2.4, 0.5, 0.54)
    solids = [top, *((*wall, 0, 2.5) for wall in walls(8, 4))]
    navigator = navigator_in(room(8, 4))

    def film(t, pose):
        if round(t / 0.05) % 4 == 0:
            points, _, mounting = depth_image(pose, solids)
            navigator.observe_cloud(t, points[..., :3], mounting)

    navigator.set_goal((7, 2))
    assert gaps(drive(navigator, (1.0, 2.0, 0.0), film)[:, :2], [top[:4]]).min() > 0.2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda it: it.plan("here", (1, 1)), "the start"),
        (lambda it: it.plan((1, 1), (1, math.nan)), "a goal"),
        (lambda it: it.plan((1, 1), (2, 2), tolerance=-1), "tolerance must be 0 or more"),
        (lambda it: it.follow_path([]), "one or more rows"),
        (lambda it: it.follow_path([(1, 1), (2, 2, 0)]), "one or more rows"),
        (lambda it: it.follow_path([(1, 1, math.nan)]), "finite"),
        (lambda it: it.set_speed_limit(0), "above 0"),
        (lambda it: it.set_speed_limit("slow"), "must be a number"),
        (lambda it: it.observe_cloud(0, np.ones((5, 2)), np.eye(4)), r"\(N, 3\)"),
        (lambda it: it.observe_cloud(0, "points", np.eye(4)), r"\(N, 3\)"),
        (lambda it: it.observe_cloud(0, np.ones((5, 3)), "front"), "4 × 4"),
        (lambda it: it.observe_cloud(0, np.ones((5, 3)), np.eye(4), sensor=1), "a name"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(HarmonicError, match=message):
        call(navigator_in(room(8, 4)))


def test_what_cannot_keep_a_limit_or_a_path_refuses_them():
    system = System(lambda x, u: np.array([u[0], u[1]]), [-1, -1], [1, 1], [0, 0], [0.15, 0.15])
    for navigator, why in (
        (Navigator(CONFIG, system=system), "not for a System"),
        (Navigator(Config(controller="paper")), "needs the controller safe"),
    ):
        with pytest.raises(HarmonicError, match=why):
            navigator.set_speed_limit(0.1)
        with pytest.raises(HarmonicError, match=why):
            navigator.follow_path([(1, 1)])
