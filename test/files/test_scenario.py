import math
from pathlib import Path

import numpy as np
import pytest
import shapely
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from harmonic_clbf_ros import Config, Grid, HarmonicError, load_map, load_scenario
from harmonic_clbf_ros._files.faults import DeadLaser, Imperfections
from harmonic_clbf_ros._files.resources import share_path
from harmonic_clbf_ros._files.scenario import open_scenario, read_scenario
from harmonic_clbf_ros._files.shapes import rasterise
from harmonic_clbf_ros._files.unmapped import Laser
from harmonic_clbf_ros._geometry.grid import cell_at
from harmonic_clbf_ros._geometry.regions import Box, Disc, Polygon
from harmonic_clbf_ros._robots.catalogue import make_robot

FROZEN = Path(__file__).parents[1] / "data" / "v1"
TEXT = """\
version: 1
domain: {x: [0, 4], y: [0, 3]}
unsafe:
  - disc: {centre: [2, 1], radius: 0.5}
goal: [3.5, 2.5]
start: {x: [0, 4], y: [0, 3]}
"""


def load(folder, text, **overrides):
    (folder / "own.yaml").write_text(text)
    return read_scenario(folder / "own.yaml", **overrides)


@pytest.mark.parametrize(
    ("name", "walls", "rate"),
    [
        ("problem1", lambda x, y: (abs(abs(x) - 0.4) < 0.1) & (abs(abs(y) - 0.4) < 0.1), 10),
        ("problem2", lambda x, y: (abs(abs(x) - 0.4) < 0.1) & (abs(y) < 0.5), 10),
        ("quadrotor", lambda x, z: (x < 0) & (z > 1.25) | (z < 0.25) | (abs(x - 0.75) < 0.25) & (z < 1), 200),
    ],
)
def test_the_papers_problems(name, walls, rate):
    scenario = read_scenario(name)
    grid, config = scenario.grid, scenario.config
    y, x = (np.indices(grid.cells.shape) + 0.5) * grid.resolution
    assert np.array_equal(grid.cells, 100 * walls(x + grid.origin[0], y + grid.origin[1]))
    assert load_map(share_path("maps", f"{name}_map.yaml")) == grid
    assert (config.robot_radius, config.max_linear_accel, config.controller_frequency) == (0, math.inf, rate)


def test_starts_are_uniform_over_the_papers_ranges():
    x, y, theta = read_scenario("problem2").starts(np.random.default_rng(0), 20_000).T
    for values, low, high in ((abs(x), 0.6, 0.9), (y, -0.3, 0.3), (theta, 0, math.tau)):
        shares = np.linspace(0, 1, 11)
        assert np.quantile((values - low) / (high - low), shares) == pytest.approx(shares, abs=0.015)
    assert np.mean(x > 0) == pytest.approx(0.5, abs=0.015)


@pytest.mark.parametrize("robot", ["roomba", "diffdrive", "car", "quadrotor"])
def test_a_start_is_a_full_state(robot):
    scenario = open_scenario("problem1", start=(0.7, -0.8, 1), robot=robot)
    size = len(make_robot(scenario.config).state_names)
    assert scenario.start(np.random.default_rng(0)).tolist() == [0.7, -0.8, 1, 0, 0, 0][:size]


def test_random_starts_leave_room_for_the_body(tmp_path):
    x, y, _ = load(tmp_path, TEXT, robot_radius=0.3).starts(np.random.default_rng(0), 2000).T
    assert np.min([np.hypot(x - 2, y - 1) - 0.5, x, y, 4 - x, 3 - y]) >= 0.3
    with pytest.raises(HarmonicError, match="fits almost nowhere"):
        load(tmp_path, TEXT, robot_radius=2).start(np.random.default_rng(0))


def test_a_drawn_scenario_of_version_1():
    scenario = read_scenario(FROZEN / "drawn.yaml", max_linear_vel=0.3)
    assert scenario.config == Config(robot="car", robot_radius=0.2, max_linear_vel=0.3, allow_unknown=True)
    assert (scenario.grid.cells.shape, scenario.grid.origin) == ((50, 80), (0, -1, 0))
    assert scenario.unsafe == (Box((2, 3), (0, 1)), Disc((5, 2), 0.5), Polygon(((6, -1), (8, -1), (8, 1))))
    assert (scenario.goal, scenario.time_limit, scenario.give_map) == (Disc((7, 3), 0.3), 90, False)
    assert scenario.lasers == (Laser(90, 3, 0.1, 6, 5, 0.01, (0.1, 0, 0)),)
    x, y, _, psi = scenario.starts(np.random.default_rng(0), 3000).T
    assert np.mean(x < 0.8) == pytest.approx(1 / 3, abs=0.03) and set(y) == {3} and set(psi) == {0.1}

    door, person = scenario.obstacles
    assert [door.region_at(t) for t in (1.9, 2, 5)] == [None, Box((3, 4), (3, 4)), None]
    walk = {0.5: (4, 0), 3: (4, 1), 6: (3.5, 2), 7: (3, 2), 9: (4, 2), 13: (4, 0), 15: (4, 1)}
    for t, centre in walk.items():
        assert person.region_at(t).centre == pytest.approx(centre)


def test_a_scenario_of_version_1_on_a_map():
    scenario = read_scenario(FROZEN / "on_a_map.yaml")
    assert scenario.grid == load_map(share_path("maps", "office.yaml"))
    assert (scenario.goal, scenario.config, scenario.lasers) == ((38, 20, 0), Config(), (Laser(),))


def test_faults_zones_and_lasers_of_version_1():
    scenario = read_scenario(FROZEN / "faults_and_zones.yaml")
    assert scenario.lasers == (
        Laser(field_of_view=4.7, pose=(0.15, 0, 0)),
        Laser(beams=180, frequency=5, pose=(-0.15, 0, 3.14)),
    )
    assert scenario.faults == Imperfections(
        **{
            "lag": 0.15,
            "limit_acceleration": True,
            "slip": 0.03,
            "turn_gain": 0.8,
            "dead_band": (0.02, 0.05),
        },
        **{"odometry_drift": 0.02, "pose_noise": 0.002, "heading_noise": 0.001, "pose_error": 0.08},
        **{"heading_error": 0.04, "pose_period": 1.5, "pose_jumps": True, "swept_laser": True},
        **{"stray_beams": 0.005, "lost_beams": 0.02, "mixed_pixels": 0.5, "dead_laser": DeadLaser(4, 6, 2)},
    )
    keepout = {(3.01, 0.01): 100, (3.99, 1.99): 100, (4.3, 2.0): 40, (2.99, 1.0): 0, (4.3, 1.0): 0}
    assert {place: cell_at(scenario.keepout, *place) for place in keepout} == keepout
    speed = {(5.01, 4.99): 40, (7.5, 0.5): 75, (4.99, 1.0): 0}
    assert {place: cell_at(scenario.speed_mask, *place) for place in speed} == speed
    assert scenario.start(np.random.default_rng(0)).tolist() == [1, 1, 0]


@pytest.mark.filterwarnings("error")
def test_mask_files_of_version_1():
    scenario = read_scenario(FROZEN / "mask_files.yaml")
    assert scenario.keepout == scenario.speed_mask == Grid([[100, 100, 70], [0, 30, -1]], 0.5, (1, 0))


FAULTS = [
    (TEXT + "faults: {lagg: 1}", "faults: unknown key 'lagg'; did you mean 'lag'"),
    (TEXT + "faults: {heading_error: 3}", "faults: heading_error: must be from 0 to 1, not 3"),
    (TEXT + "faults: {stray_beams: 0.1}", "faults: stray_beams: the robot has no laser"),
    (TEXT + "faults: {dead_band: 0.1}", r"dead_band: must be \[speed, turn rate\]"),
    (TEXT + "laser: true\nfaults: {dead_laser: {dies: 1, number: 2}}", "number: must be from 1 to 1, not 2"),
    (TEXT + "laser: [{beams: 90}, {beams: 90.5}]", "laser: item 2: beams: must be a whole number"),
    (TEXT + "keepout: gone.yaml", "keepout: .*gone.yaml: no such file"),
    (
        TEXT + "speed_mask: [{box: {x: [0, 1], y: [0, 1]}}]",
        "speed_mask: item 1: the key 'percent' is missing",
    ),
    (TEXT.replace("unsafe", "unsave"), "unknown key 'unsave'; did you mean 'unsafe'"),
    (TEXT.replace("radius", "raduis"), "unsafe: item 1: disc: unknown key 'raduis'; did you mean 'radius'"),
    (TEXT + "config: {robot_raduis: 1}", "config: .*did you mean 'robot_radius'"),
    (TEXT + "config: {robot_radius: -1}", "config: robot_radius must be at least 0"),
    (TEXT + "laser: {field_of_view: 270}", "laser: field_of_view"),
    (TEXT.replace("0.5}", "0,5}"), "radius.*decimal comma"),
    (TEXT.replace("version: 1", "version: 2\nwind: 3"), "version 1, not 2"),
    (TEXT.replace("version: 1", ""), "'version' is missing"),
    (TEXT.replace("goal: [3.5, 2.5]", ""), "'goal' is missing"),
    (TEXT.replace("[0, 4]", "[4, 0]"), "x: .*low below high"),
    (TEXT.replace("[0, 4]", "[0, 4e7]"), "domain.*past the limit"),
    (TEXT.replace("  - disc", "  disc"), "unsafe: must be a list"),
    (TEXT + "map: office", "domain cannot be used with map"),
    (TEXT + "obstacles: [{disc: {centre: [1, 1], radius: 1}, waypoints: [[1, 2]]}]", "'speed' is missing"),
    (TEXT + "obstacles: [{polygon: [[0, 0], [1, 1], [2, 2]]}]", "enclose an area"),
    ("version: 1\nmap: gone.yaml\ngoal: [1, 1]", "map: .*gone.yaml: no such file"),
]


@pytest.mark.parametrize(("text", "cause"), FAULTS, ids=[cause for _, cause in FAULTS])
def test_faults_name_the_file_and_the_key(tmp_path, text, cause):
    with pytest.raises(HarmonicError, match=f"own.yaml: .*{cause}"):
        load(tmp_path, text)


def test_wrong_names():
    with pytest.raises(HarmonicError, match="did you mean 'problem1'"):
        read_scenario("problm1")
    with pytest.raises(HarmonicError, match="^unknown parameter 'robt'"):
        read_scenario("problem1", robt="car")
    with pytest.raises(HarmonicError, match="load_map"):
        read_scenario("office")
    with pytest.raises(HarmonicError, match="a scenario, not a map"):
        load_map(share_path("maps", "problem1.yaml"))


POINTS = st.tuples(*[st.integers(-40, 240).map(lambda n: n / 100)] * 2)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.lists(POINTS, min_size=3, max_size=5, unique=True), st.floats(0.01, 1), st.booleans())
def test_a_cell_is_occupied_just_where_a_shape_covers_some_of_it(points, radius, round_):
    region = Disc(points[0], radius) if round_ else Polygon(tuple(points))
    exact = shapely.Point(points[0]).buffer(radius, 256) if round_ else shapely.Polygon(points)
    assume(exact.is_valid and exact.area > 1e-6)
    for (row, column), cell in np.ndenumerate(rasterise(Box((0, 2), (0, 2)), [region], 0.2).cells):
        square = shapely.box(column / 5, row / 5, (column + 1) / 5, (row + 1) / 5)
        assert square.distance(exact) < 1e-5 if cell else square.intersection(exact).area < 1e-9


@pytest.mark.parametrize("name", ["drawn", "on_a_map", "faults_and_zones", "mask_files"])
def test_the_public_reader_gives_the_same_problem(name):
    public, whole = (read(FROZEN / f"{name}.yaml", seed=3) for read in (load_scenario, read_scenario))
    assert (public.grid, public.goal, public.config) == (whole.grid, whole.goal, whole.config)
    assert public.config.seed == 3
