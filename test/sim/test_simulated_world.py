"""The simulator's verdicts, against closed forms and against Shapely."""

import csv
import math

import numpy as np
import pytest
import shapely
from shapely import affinity

from harmonic_clbf_ros import Config, Grid, HarmonicError
from harmonic_clbf_ros._files.faults import Imperfections
from harmonic_clbf_ros._files.scenario import Scenario
from harmonic_clbf_ros._files.unmapped import Laser, Obstacle
from harmonic_clbf_ros._geometry.regions import Box, Disc, Polygon
from harmonic_clbf_ros._sim.trajectory import write_trajectory
from harmonic_clbf_ros._sim.world import World

ROOM = Grid(np.pad(np.zeros((100, 100)), 1, constant_values=100), 0.1, (-5.1, -5.1))
L_SHAPE = ((0.4, -0.2), (0.4, 0.0), (0.0, 0.0), (0.0, 0.2), (-0.2, 0.2), (-0.2, -0.2))


def world(state=(0, 0, 0), goal=(4, 4), config=None, grid=ROOM, faults=None, seed=0, **parts):
    scenario = Scenario(grid, goal, config or Config(), **parts)
    return World(scenario, state, seed, faults or Imperfections())


def cluttered(rng):
    """A rotated map with scattered walls and shapes, and all that is solid in it as one Shapely shape."""
    cells = np.where(rng.random((30, 40)) < 0.012, rng.choice([100, -1], (30, 40)), 0)
    squares = [shapely.box(c, r, c + 1, r + 1) for r, c in np.argwhere(cells)]
    solid = shapely.union_all([*squares, shapely.box(-5, -5, 45, 35) - shapely.box(0, 0, 40, 30)])
    solid = affinity.rotate(affinity.scale(solid, 0.2, 0.2, origin=(0, 0)), 0.7, (0, 0), use_radians=True)
    shapes = (Disc((1.0, 1.0), 0.3), Box((-1.5, -1.2), (0, 0.5)), Polygon(((1, -2), (2, -1), (0.5, -1.5))))
    exact = [shapely.Point(1, 1).buffer(0.3, 512), shapely.box(-1.5, 0, -1.2, 0.5)]
    solid = shapely.union_all([affinity.translate(solid, -1, -5), *exact, shapely.Polygon(shapes[2].corners)])
    return Grid(cells, 0.2, (-1, -5, 0.7)), shapes, solid


@pytest.mark.parametrize("footprint", [None, L_SHAPE])
def test_clearance_along_a_trip_is_shapelys(footprint):
    rng, outcomes = np.random.default_rng(1), set()
    for _ in range(25):
        grid, shapes, solid = cluttered(rng)
        start, v, omega = (
            (*rng.uniform(-1, 1, 2), rng.uniform(-3, 3)),
            rng.uniform(-1, 1),
            rng.uniform(0.3, 1),
        )
        truth = world(start, config=Config(footprint=footprint), grid=grid, unsafe=shapes)
        for _ in range(8):
            truth.advance((v, omega), 0.2)
        theta = start[2] + omega * np.linspace(0, 1.6, 500)
        z = complex(*start[:2]) - 1j * v / omega * (np.exp(1j * theta) - np.exp(1j * start[2]))
        if footprint:
            corners = z[:, None] + np.exp(1j * theta)[:, None] * (np.array(footprint) @ [1, 1j])
            gap = shapely.distance(shapely.polygons(np.dstack([corners.real, corners.imag])), solid).min()
        else:
            gap = shapely.distance(shapely.points(z.real, z.imag), solid).min() - 0.22
        assert max(truth.min_clearance, 0) == pytest.approx(max(gap, 0), abs=1e-3)
        assert truth.outcome == ("unsafe" if gap <= 0 else None)
        outcomes.add(truth.outcome)
    assert outcomes == {"unsafe", None}


def test_a_point_cannot_jump_a_thin_wall():
    truth = world(config=Config(robot_radius=0), unsafe=(Box((0.031, 0.032), (-1, 1)),))
    truth.advance((1, 0), 0.1)
    assert truth.outcome == "unsafe"


@pytest.mark.parametrize("start", [(9, 0, 0), (2, 2, 0)])
def test_a_start_deep_inside_something_is_unsafe(start):
    assert world(start, unsafe=(Box((1, 3), (1, 3)),)).outcome == "unsafe"


def test_something_wholly_under_the_body_is_a_contact():
    config, speck = Config(footprint=L_SHAPE), Disc((0.2, -0.1), 0.02)
    assert world(config=config, unsafe=(speck,)).outcome == "unsafe"
    assert world((0, 0.3, 0), config=config, unsafe=(speck,)).outcome is None
    for region in (speck, Box((-2, 2), (-2, 2))):
        truth = world(config=config, obstacles=(Obstacle(region, appears=0.01),))
        truth.advance((0, 0), 0.05)
        assert len(truth.contacts) == 1


def test_arrival_needs_rest_and_the_heading():
    truth = world(goal=(0.1, 0, 1.0), time_limit=1.5)
    for u, outcome in [((0, 0), None), ((0, 2), None), ((0, 0), "arrived"), ((0.1, 0), "timeout")]:
        truth.advance(u, 0.5)
        assert truth.outcome == outcome


@pytest.mark.parametrize(("speed", "at_fault"), [(0.0, False), (-0.1, False), (0.1, True)])
def test_a_contact_is_the_robots_fault_only_if_it_moves_into_it(speed, at_fault):
    person = Obstacle(Disc((2.0, 0.0), 0.25), waypoints=((-4.0, 0.0),), speed=1.0)
    truth = world(obstacles=(person,))
    while not truth.contacts:
        truth.advance((speed, 0), 0.01)
    assert truth.contacts[0].t == pytest.approx((2 - 0.47) / (1 + speed), abs=0.011)
    assert truth.contacts[0].moving_into == at_fault == (truth.outcome == "unsafe")
    assert truth.min_clearance <= 0


def test_something_that_crosses_within_one_step_is_a_contact():
    truth = world(obstacles=(Obstacle(Disc((0.0, 2.0), 0.05), waypoints=((0.0, -2.0),), speed=80.0),))
    truth.advance((0, 0), 0.05)
    assert len(truth.contacts) == 1


@pytest.mark.parametrize(("times", "outcome"), [({"appears": 1.0}, "unsafe"), ({"vanishes": 1.0}, None)])
def test_a_door_counts_only_while_it_is_there(times, outcome):
    truth = world(obstacles=(Obstacle(Box((1.0, 1.1), (-1, 1)), **times),))
    for _ in range(80):
        truth.advance((0.5, 0), 0.05)
    assert truth.outcome == outcome


@pytest.mark.parametrize("view", [math.tau, 4.7])
def test_ranges_are_shapelys(view):
    grid, shapes, solid = cluttered(np.random.default_rng(3))
    laser = Laser(beams=240, field_of_view=view, range_max=3.0, pose=(0.1, 0.05, 2.0))
    scan = world((0.2, -0.3, 0.5), grid=grid, obstacles=tuple(map(Obstacle, shapes)), lasers=(laser,)).scan()
    sensor = complex(0.2, -0.3) + np.exp(0.5j) * complex(0.1, 0.05)
    assert scan.pose == pytest.approx((sensor.real, sensor.imag, 2.5))
    assert scan.angle_min == -view / 2
    ends = sensor + 3.0 * np.exp(1j * (2.5 + scan.angle_min + scan.angle_increment * np.arange(240)))
    hits = shapely.intersection([shapely.LineString([scan.pose[:2], (z.real, z.imag)]) for z in ends], solid)
    exact = np.nan_to_num(shapely.distance(shapely.Point(scan.pose[:2]), hits), nan=math.inf)
    assert 20 < np.isinf(exact).sum() < 220
    np.testing.assert_allclose(scan.ranges, exact, atol=1e-4)


def test_scans_come_at_their_rate_with_seeded_noise():
    def scans(seed):
        truth, taken = world(lasers=(Laser(noise=0.01, frequency=8.0),), seed=seed), []
        for _ in range(100):
            taken.append(truth.scan())
            truth.advance((0, 0), 0.05)
        return np.array([scan.ranges for scan in taken if scan])

    ranges = scans(1)
    assert len(ranges) == 40
    assert np.std(ranges - ranges.mean(axis=0)) == pytest.approx(0.01, rel=0.05)
    assert np.array_equal(ranges, scans(1)) and not np.array_equal(ranges, scans(2))


def test_delay_and_the_bases_own_limits():
    truth = world(faults=Imperfections(delay_ticks=2, limit_acceleration=True))
    twists = []
    for _ in range(4):
        truth.advance((0.15, 1.0), 0.1)
        twists.append(truth.twist[::2])
    np.testing.assert_allclose(twists, [(0, 0), (0, 0), (0.1, 0.2), (0.15, 0.4)])

    car = world((0, 0, 0, 0), config=Config(robot="car"), faults=Imperfections(limit_acceleration=True))
    for _ in range(8):
        car.advance((0, 5.0), 0.1)
    np.testing.assert_allclose(car.trajectory[:, 4], np.minimum(0.1 * np.arange(9), 0.6))


def test_slip_and_pose_noise_have_their_sizes():
    truth, samples = world(faults=Imperfections(slip=0.05, pose_noise=0.01, heading_noise=0.02)), []
    for _ in range(1000):
        truth.advance((0.5, 1.0), 0.02)
        samples.append([*truth.twist[::2], *(truth.measured() - truth.state)])
    np.testing.assert_allclose(np.std(samples, axis=0), [0.025, 0.05, 0.01, 0.01, 0.02], rtol=0.1)


def test_a_command_that_is_not_finite_is_refused():
    with pytest.raises(HarmonicError, match="inputs"):
        world().advance((math.nan, 0), 0.1)


def test_the_trajectory_file(tmp_path):
    truth = world((0, 0, 0, 0), config=Config(robot="car"))
    truth.advance((0.5, 0), 0.1)
    write_trajectory(tmp_path / "trip.csv", truth.trajectory, truth.scenario.config)
    header, _, row = csv.reader((tmp_path / "trip.csv").read_text().splitlines())
    assert header == ["t", "x", "y", "theta", "psi", "v", "w"]
    assert list(map(float, row)) == [0.1, 0.05, 0, 0, 0, 0.5, 0]


@pytest.mark.parametrize("allow_unknown", [False, True])
def test_the_edge_of_a_map_stops_no_beam_and_may_be_crossed_only_into_allowed_unknown(allow_unknown):
    floor = Grid(np.zeros((20, 20)), 0.1, (-1, -1))
    truth = world(goal=(0.5, 0.5), config=Config(allow_unknown=allow_unknown), grid=floor, lasers=(Laser(),))
    assert np.isinf(truth.scan().ranges).all()
    for _ in range(60):
        truth.advance((0.5, 0), 0.05)
    assert (truth.min_clearance > 0) == allow_unknown
