"""Where the stacks of `benchmarks.nav2` drive: through a building, or through one crowd after another."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import yaml
from PIL import Image

from harmonic_clbf_ros import Config, FieldSolver, Grid, load_map
from harmonic_clbf_ros._files.faults import Imperfections
from harmonic_clbf_ros._files.scenario import Scenario
from harmonic_clbf_ros._files.unmapped import Laser, Obstacle
from harmonic_clbf_ros._geometry.grid import OCCUPIED
from harmonic_clbf_ros._geometry.plane import Array, lengths_along, transform
from harmonic_clbf_ros._geometry.regions import Box

from .common import load_building, roomy_places
from .crowd import WAYS, Crowd, load_people, replay
from .runs import generator

_RADIUS = 0.22  # m, as in Nav2's own file
_BOX = 0.2  # m: half the side of an unmapped box
_MARGIN = 7.0  # m of floor on every side of the crossings
_CELL = 0.05  # m
_BASE = Imperfections(delay_ticks=2, limit_acceleration=True, slip=0.02)


@dataclass(frozen=True)
class Course:
    """Trips from each of ``poses`` to the next. With ``crowds``, each trip has its own."""

    scenario: Scenario
    map_file: Path
    poses: list[Array]
    crowds: list[Crowd] | None = None


def through_building(name: str, count: int, seed: int, folder: Path) -> Course:
    """Poses 6 to 12 m from one another, and a box on each way where there is room to pass it.

    The map is saved in ``folder`` with its edge drawn in. Else the edge would be a wall that the judge
    counts, and that neither the laser nor AMCL knows of.
    """
    grid, rng = load_building(name)[0], np.random.default_rng(seed)
    solver = FieldSolver(grid, Config(robot_radius=_RADIUS + 0.1, field="screened", screening_length=0.1))
    places, wide = roomy_places(grid, 0.55), roomy_places(grid, 0.85)
    poses, boxes = [np.r_[rng.choice(places), rng.uniform(-3, 3)]], list[Array]()
    while len(poses) <= count:
        goal = places[rng.integers(len(places))]
        path = solver.solve(tuple(goal)).path(poses[-1][:2])
        if 6 < (along := lengths_along(path))[-1] < 12 and all(math.dist(goal, box) > 1.2 for box in boxes):
            poses.append(np.r_[goal, rng.uniform(-3, 3)])
            middle = path[np.searchsorted(along, along[-1] / 2)]
            box = wide[np.hypot(*(wide - middle).T).argmin()]
            if all(math.dist(box, other[:2]) > 1.5 for other in [*poses, *boxes]):
                boxes.append(box)
    cells = np.pad(grid.cells[1:-1, 1:-1], 1, constant_values=100)
    map_file = _saved(Grid(cells, grid.resolution, grid.origin), folder / name)
    scenario = replace(
        _scenario(name, load_map(map_file)),
        obstacles=tuple(Obstacle(Box((x - _BOX, x + _BOX), (y - _BOX, y + _BOX))) for x, y in boxes),
        faults=replace(_BASE, odometry_drift=0.03),
    )
    return Course(scenario, map_file, poses)


def through_crowds(scene: str, count: int, shape: str, seed: int, folder: Path) -> Course:
    """``count`` crossings each way, end to end along an empty floor whose map is saved in ``folder``.

    Each crowd is turned to suit its crossing, so that the robot never has to be put back. The moments are
    those of the first runs of `benchmarks.crowd`.
    """
    poses, crowds = [np.zeros(3)], []
    for number in range(count):
        for way, goal in WAYS.items():
            rng, half = generator(seed, f"{scene}/{way}/{number}"), math.hypot(*goal)
            middle = poses[-1][0] + half, 0.0, -math.atan2(goal[1], goal[0])
            crowds.append(Crowd(transform(middle, replay(load_people(scene), rng)), shape, rng))
            poses.append(poses[-1] + (2 * half, 0.0, 0.0))
    cells = np.zeros((round(2 * _MARGIN / _CELL), round((poses[-1][0] + 2 * _MARGIN) / _CELL)), np.int8)
    map_file = _saved(Grid(cells, _CELL, (-_MARGIN, -_MARGIN, 0.0)), folder / scene)
    return Course(_scenario(scene, load_map(map_file)), map_file, poses, crowds)


def _scenario(name: str, grid: Grid) -> Scenario:
    """A base that can do more than either stack asks of it."""
    config = Config(
        robot_radius=_RADIUS, max_linear_vel=1, max_angular_vel=2, max_linear_accel=3, max_angular_accel=4
    )
    laser = Laser(range_min=0.12, range_max=12.0, noise=0.01)
    return Scenario(grid, None, config, name=name, lasers=(laser,), faults=_BASE)


def _saved(grid: Grid, folder: Path) -> Path:
    """As map_server's files."""
    folder.mkdir(exist_ok=True)
    greys = np.select([grid.cells < 0, grid.cells < OCCUPIED], [205, 254], 0).astype(np.uint8)
    Image.fromarray(greys[::-1]).save(folder / "map.pgm")
    about = {"image": "map.pgm", "resolution": grid.resolution, "origin": list(grid.origin), "negate": 0}
    (file := folder / "map.yaml").write_text(
        yaml.safe_dump(about | {"occupied_thresh": 0.65, "free_thresh": 0.196})
    )
    return file
