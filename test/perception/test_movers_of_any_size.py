"""From a pole on a toy to a truck."""

import math

import numpy as np
import pytest
from open_loop import AHEAD, DT, REST, gaps, in_a_room, walls
from sensing_loop import loop_in_a_room

from harmonic_clbf_ros import Config


def box_at(t, size, start, velocity):
    x, y = np.add(start, np.multiply(t, velocity))
    return x - size[0] / 2, x + size[0] / 2, y - size[1] / 2, y + size[1] / 2


@pytest.mark.parametrize("twist", [REST, AHEAD])
@pytest.mark.parametrize(
    ("size", "start", "velocity"),
    [
        ((0.9, 2.5), (6, 2), (0, 1.0)),
        ((2.0, 2.0), (9, 6), (-0.8, 0)),
        ((1.6, 1.6), (5, 5.5), (0.4, 0.3)),
        ((0.06, 0.06), (4, 3), (0, 1.0)),
    ],
)
def test_its_velocity_is_found_and_its_near_side_covered(size, start, velocity, twist):
    rig = in_a_room((2, 6, 0), size=(12, 12))
    for _ in range(40):
        box = box_at(rig.t + DT, size, start, velocity)
        rig.boxes = [*walls(12, 12), box]
        view = rig.run(DT, twist)[0]
    assert np.median(view.tracks[:, 2:4], axis=0) == pytest.approx(velocity, abs=0.15)
    nearest = np.clip(rig.pose[:2], box[::2], box[1::2])
    assert (np.hypot(*(view.tracks[:, :2] - nearest).T) - view.tracks[:, 4]).min() < 0.05
    assert not len(view.obstacles) or gaps(view.obstacles, [box]).min() > 0


def test_a_wide_thing_that_stands_or_suddenly_appears_is_no_track():
    rig = in_a_room((2, 3, 0), unmapped=[(4, 6.5, 3.8, 4.2)])
    views = rig.run(3, AHEAD)
    rig.boxes.append((6, 6.5, 1, 3))
    views += rig.run(2, AHEAD)
    assert not any(len(view.tracks) for view in views)


@pytest.mark.parametrize("late", [-0.6, 0.0, 0.6])
def test_it_does_not_drive_into_a_truck_that_crosses(late):
    loop = loop_in_a_room((2, 8, 0), size=(12, 16), config=Config(robot_radius=0.2, max_linear_vel=1.0))

    def each():
        loop.boxes = [*walls(12, 16), box_at(loop.t - late, (1.0, 2.6), (6, 2.2), (0, 1.1))]

    assert loop.drive((10, 8), each=each).outcome == "arrived"


@pytest.mark.parametrize("turns_at", [1.6, 2.0, 2.4])
def test_a_long_body_does_not_swing_into_someone_who_walks_past(turns_at):
    config = Config(footprint=[(0.7, 0.2), (-0.7, 0.2), (-0.7, -0.2), (0.7, -0.2)])
    loop = loop_in_a_room((4, 3, 0), config=config, discs=lambda t: [(0.5 + 1.2 * t, 3.65, 0.25)])
    loop.steer((0, 0), turns_at)
    ending = loop.steer((0, 1.0), 3.5)
    turn_rate = abs(ending.path[-1, 2] - ending.path[-2, 2]) / DT
    assert turn_rate < 0.1 if ending.outcome == "touched" else ending.path[-1, 2] > math.radians(30)
