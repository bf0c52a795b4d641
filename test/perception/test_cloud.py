"""Depth cameras, alone and beside a laser."""

import numpy as np
import pytest
from open_loop import AHEAD, REST, depth_image, gaps, in_a_room, is_seen, walls

from harmonic_clbf_ros import Config, HarmonicError
from harmonic_clbf_ros._perception.sensors.cloud import reduce_cloud

WALLS = [(*wall, 0, 2.5) for wall in walls(8, 6)]
TOP = (4.0, 4.8, 2.4, 3.6, 0.70, 0.74)
CONFIG = Config(robot_radius=0.2)


def film(rig, seconds, twist, solids, spoil=lambda points: points, **camera):
    """The last view, after clouds at 5 Hz."""
    for _ in range(round(5 * seconds)):
        rig.run(0.15, twist)
        points, layout, mounting = depth_image(rig.pose, [*WALLS, *solids], **camera)
        rig.perception.receive(
            rig.t, reduce_cloud(spoil(points).tobytes(), layout, mounting, CONFIG, "depth")
        )
        view = rig.run(0.05, twist)[-1]
    return view


@pytest.mark.parametrize("pitch", [0.0, 0.4])
def test_the_floor_and_a_high_beam_are_no_obstacles_and_the_wedge_is_seen(pitch):
    view = film(in_a_room((2, 3, 0), every=0), 1, REST, [(4.5, 4.6, 0, 6, 2.05, 2.2)], pitch=pitch)
    assert not len(view.obstacles) and not len(view.hits) and not view.trouble
    lane = np.random.default_rng(0).uniform((2, 2.77), (4.5, 3.23), (2000, 2))
    assert is_seen(view, lane).all() and not is_seen(view, [(2.5, 4), (1.5, 3)]).any()


@pytest.mark.parametrize("speed", [0.5, 0.08])
def test_a_table_top_stays_though_the_laser_passes_under_it_and_the_camera_loses_it(speed):
    rig = in_a_room(
        (3.75 - 1.5 * min(1, 7 * speed), 3, 0), config=Config(robot_radius=0.2, obstacle_lifetime=3)
    )
    film(rig, (3.75 - rig.pose[0]) / speed, (speed, 0, 0), [TOP])
    view = film(rig, 4, REST, [TOP])
    edge = np.column_stack([np.full(9, 4.0), np.linspace(2.8, 3.2, 9)])
    assert np.linalg.norm(edge[:, None] - view.hits[:, :2], axis=2).min(axis=1).max() < 0.04
    assert gaps(view.obstacles, [TOP[:4]]).max() < 0.03 and not len(view.tracks)


@pytest.mark.parametrize("solid", [TOP, (3.5, 3.8, 2.8, 3.2, 0, 0.1), (3.5, 3.8, 2.8, 3.2, 0, 1.2)])
def test_what_is_taken_away_is_cleared(solid):
    rig = in_a_room((2, 3, 0))
    assert len(film(rig, 1, REST, [solid]).obstacles)
    view = film(rig, 0.8, REST, [])
    assert not len(view.obstacles) and gaps(view.hits[:, :2], walls(8, 6)).max(initial=0) < 0.05


def test_speckle_is_not_believed():
    rng = np.random.default_rng(0)

    def spoil(points):
        return points * np.where(rng.random((480, 640, 1)) < 0.005, rng.random((480, 640, 1)), 1).astype("f4")

    view = film(in_a_room((2, 3, 0), every=0), 0.6, AHEAD, [], spoil, size=(640, 480))
    assert gaps(view.hits[:, :2], walls(8, 6)).max(initial=0) < 0.1


def test_a_person_whom_the_laser_tracks_leaves_no_trail_in_the_camera():
    rig = in_a_room((2, 3, 0), discs=lambda t: [(4, 1 + t, 0.25)])
    for _ in range(15):
        y = 1.15 + rig.t
        view = film(rig, 0.2, REST, [(3.82, 4.18, y - 0.18, y + 0.18, 0, 1.8)])
        assert not len(view.obstacles)
    assert len(view.tracks) == 1 and gaps(view.hits[:, :2], walls(8, 6)).max(initial=0) < 0.05


def test_a_covered_camera_is_named():
    view = film(in_a_room((2, 3, 0)), 0.2, REST, [], lambda points: points * np.float32("nan"))
    assert view.trouble.code == "sensor_void" and "depth" in view.trouble


def test_every_layout_of_the_same_points_gives_the_same_obstacles():
    points, layout, mounting = depth_image((2, 3, 0), [TOP])
    plain = reduce_cloud(points.tobytes(), layout, mounting, CONFIG).columns
    odd = np.zeros(
        (120, 161), {"names": [*"xyz"], "formats": [">f8"] * 3, "offsets": [17, 9, 1], "itemsize": 27}
    )
    odd["x"][:, :160], odd["y"][:, :160], odd["z"][:, :160] = points[..., :3].transpose(2, 0, 1)
    layout = layout._make((160, 120, 27, 27 * 161, {"x": (17, 8), "y": (9, 8), "z": (1, 8)}, True))
    assert len(plain) and np.array_equal(reduce_cloud(odd.tobytes(), layout, mounting, CONFIG).columns, plain)


def test_points_in_no_order_and_a_cloud_of_none():
    points, layout, mounting = depth_image((2, 3, 0), [TOP])
    shuffled = np.random.default_rng(0).permutation(points.reshape(-1, 4))
    columns = reduce_cloud(
        shuffled.tobytes(), layout._replace(width=19200, height=1), mounting, CONFIG
    ).columns
    assert np.ptp(columns[:, 1]) > 1.15 and columns[:, 0].min() == pytest.approx(2, abs=0.02)
    empty = reduce_cloud(b"", layout._replace(width=0), mounting, CONFIG)
    assert not empty.void and not len(empty.columns) and (empty.empty < 0).all()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"height": 121}, "bytes of data"),
        ({"width": 40_000}, "limit"),
        ({"row_step": 100}, "row_step"),
        ({"point_step": 0}, "point_step"),
        ({"fields": {"x": (0, 7), "y": (4, 7)}}, "x, y and z"),
        ({"fields": {"x": (0, 7), "y": (4, 7), "z": (8, 2)}}, "FLOAT32"),
        ({"fields": {"x": (0, 7), "y": (4, 7), "z": (14, 7)}}, "offset 14"),
    ],
)
def test_a_malformed_cloud_is_refused_with_its_cause(change, cause):
    points, layout, mounting = depth_image((2, 3, 0), [])
    with pytest.raises(HarmonicError, match=cause):
        reduce_cloud(points.tobytes(), layout._replace(**change), mounting, CONFIG)
