"""The geometry that safety rests on, against Shapely."""

import math

import numpy as np
import pytest
import shapely
from driving import JACKAL_BODY, room
from hypothesis import given, settings
from hypothesis import strategies as st

from harmonic_clbf_ros import Config, Grid
from harmonic_clbf_ros._control.motion import Motion
from harmonic_clbf_ros._geometry.body import body_of
from harmonic_clbf_ros._geometry.grid import to_map
from harmonic_clbf_ros._geometry.plane import transform
from harmonic_clbf_ros._geometry.surroundings import Surroundings, clearance, distance, walls_near
from harmonic_clbf_ros._robots.roomba import arc
from harmonic_clbf_ros._safety.braking import free_time

seeded = settings(max_examples=60, deadline=None, derandomize=True)
ELL = ((0.3, -0.1), (0.3, 0.1), (0.0, 0.1), (0.0, 0.3), (-0.2, 0.3), (-0.2, -0.1))


def gap(segments, corners, pose):
    lines = shapely.linestrings(segments.reshape(-1, 2, 2))
    return shapely.distance(shapely.Polygon(transform(pose, np.array(corners))), lines).min()


@seeded
@given(st.integers(0, 10**6))
def test_wall_faces_are_as_far_as_the_cells(seed):
    rng = np.random.default_rng(seed)
    cells = rng.choice([0, 100, -1], (12, 15), p=[0.9, 0.05, 0.05])
    grid = Grid(cells, 0.1, rng.uniform(-3, 3, 3))
    free = rng.choice(np.argwhere(cells == 0))[::-1] + rng.random(2)
    x, y = to_map(grid, free)
    solid = [shapely.box(c, r, c + 1, r + 1) for r, c in np.argwhere(cells != 0)]
    expected = 0.1 * shapely.distance(shapely.Point(free), [*solid, shapely.box(0, 0, 15, 12).exterior]).min()
    assert distance(walls_near(grid, False, x, y, 0.7), x, y) == pytest.approx(expected)


@seeded
@given(st.integers(0, 10**6), st.sampled_from([JACKAL_BODY, ELL]))
def test_a_polygons_clearance(seed, corners):
    rng = np.random.default_rng(seed)
    segments, pose = rng.uniform(-1.5, 1.5, (3, 4)), tuple(rng.uniform(-1, 1, 3))
    found = clearance(segments, body_of(Config(footprint=corners)), *pose)
    assert max(found, 0) == pytest.approx(gap(segments, corners, pose))


@seeded
@given(st.integers(0, 10**6))
def test_the_sweep_ends_before_a_contact_and_not_long_before(seed):
    rng = np.random.default_rng(seed)
    starts = rng.uniform(0.45, 1.2, (6, 2)) * rng.choice([-1, 1], (6, 2))
    segments = np.hstack([starts, starts * rng.uniform(1, 1.3, (6, 2))])
    v, omega = rng.uniform(-2, 2, 2)
    body = body_of(Config(footprint=JACKAL_BODY))
    t = free_time(Surroundings(segments), body, (0.0, 0.0, 0.0), v, omega, 1.0, 0.01)
    gaps = [gap(segments, JACKAL_BODY, arc(0.0, 0.0, 0.0, v, omega, s)) for s in np.linspace(0, t, 60)]
    assert min(gaps) > 0.007
    assert t == 1.0 or gaps[-1] < 0.015


def test_whatever_is_wished_a_robot_that_obeys_the_check_touches_nothing():
    config, rng = Config(max_linear_vel=2.0, footprint=JACKAL_BODY), np.random.default_rng(0)
    body, motion = body_of(config), Motion()
    world = Surroundings(walls_near(room(5, 5, (1, 1.3, 1, 1.3)), False, 2.5, 2.5, 3.0))
    pose, late, refused, least = (2.5, 2.5, 0.0), [(0.0, 0.0)] * 2, 0, math.inf
    for tick in range(1500):
        if tick % 60 == 0:
            wish = rng.uniform(-2, 2), rng.uniform(-1, 1)
        motion.measure(0.05 * tick, np.array(pose), config)
        command = (
            motion.v + np.clip(wish[0] - motion.v, -0.05, 0.05),
            motion.omega + np.clip(wish[1] - motion.omega, -0.1, 0.1),
        )
        if not motion.can_stop(world, body, config, *command):
            command, refused = motion.braked(config), refused + 1
        motion.send(*command)
        late.append(command)
        pose = arc(*pose, *late.pop(0), 0.05)
        least = min(least, gap(world.segments, JACKAL_BODY, pose))
    assert refused > 100 and 0 < least < 0.05
