"""An hour of errands in a building, with a start pose and no localiser.

Odometry overrates or underrates the way and each turn by 5%, and veers. There are boxes that the map lacks.
"""

import math
import sys
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from harmonic_clbf_ros import Config, Navigator
from harmonic_clbf_ros._files.faults import Imperfections
from harmonic_clbf_ros._files.scenario import Scenario
from harmonic_clbf_ros._files.unmapped import Laser, Obstacle
from harmonic_clbf_ros._geometry.plane import between, compose
from harmonic_clbf_ros._geometry.regions import Box
from harmonic_clbf_ros._navigation.navigator import core_of
from harmonic_clbf_ros._sim.world import World

from .common import building_maps, load_building, print_table, roomy_places
from .runs import generator, parser_for, run_all

_MAPS = ("depot", "willow", "aws_bookstore")
_ERROR, _VEER = 0.05, 0.02  # of the way and the turn; and rad for each metre
_BOXES, _HALF = 15, 0.2  # m
_PATIENCE, _TICK = 300.0, 0.05  # s
_MOST = 0.15  # m by which the pose may be off, unless the navigator says that it cannot know


def errands(name: str, seed: int, seconds: float) -> dict[str, Any]:
    """One building's row."""
    (grid, allow_unknown), rng = load_building(name), generator(seed, name)
    boxes = rng.choice(roomy_places(grid, 1.0), _BOXES)
    places = roomy_places(grid, 0.45)
    places = places[np.hypot(*(places[:, None] - boxes).T).min(axis=0) > 0.9]
    config = Config(allow_unknown=allow_unknown, field="screened", screening_length=0.04)
    scenario = Scenario(
        grid,
        None,
        config,
        lasers=(Laser(range_min=0.12, range_max=12.0, noise=0.01),),
        obstacles=tuple(Obstacle(Box((x - _HALF, x + _HALF), (y - _HALF, y + _HALF))) for x, y in boxes),
        faults=Imperfections(delay_ticks=1, limit_acceleration=True, slip=0.02),
    )
    world, navigator = World(scenario, (*rng.choice(places), 0.0), seed), Navigator(config)
    navigator.set_map(grid)
    longer, wider, veer = rng.choice([-1.0, 1.0], 3) * (_ERROR, _ERROR, _VEER)
    odometry, arrived, failures, errors, uncertain = world.pose, 0, [], [], []
    while world.t < seconds and world.min_clearance > 0:
        navigator.set_goal(goal := tuple(rng.choice(places)))
        deadline = world.t + _PATIENCE
        while navigator.status in ("planning", "driving") and world.t < deadline:
            if (scan := world.scan()) is not None:
                navigator.observe(world.t, replace(scan, pose=odometry))
            u, before, view = navigator.step(world.t, odometry), world.pose, core_of(navigator).view
            assert view is not None
            errors.append(math.dist(view.pose[:2], before[:2]))
            uncertain.append(view.warning.code == "pose_uncertain")
            world.advance(u, _TICK)
            x, y, turn = between(before, world.pose)
            odometry = compose(odometry, (x * (1 + longer), y, turn * (1 + wider) + veer * x))
        if (
            navigator.status == "arrived"
            and math.dist(world.pose[:2], goal) < config.xy_goal_tolerance + _MOST
        ):
            arrived += 1
        else:
            failures.append(f"{name}: {navigator.status} at {world.t:.0f} s: {navigator.reason}")
            navigator.cancel()
    sure = np.array(errors)[~np.array(uncertain)]
    return {
        "map": name,
        "arrive": f"{arrived} of {arrived + len(failures)}",
        "least clearance, m": f"{world.min_clearance:.3f}",
        "pose off by, cm (median / most)": f"{100 * np.median(errors):.1f} / {100 * max(errors):.1f}",
        "says that it cannot know": f"{np.mean(uncertain):.1%}",
        "odometry off at the end, m": f"{math.dist(odometry[:2], world.pose[:2]):.0f}",
        "faults": failures
        + [f"{name}: a contact, or a wrong pose"] * bool(world.min_clearance <= 0 or sure.max() > _MOST),
    }


def main() -> int:
    """1 if an errand fails, something is touched, or the pose is wrong without a warning."""
    parser = parser_for("unaided", __doc__)
    parser.add_argument("--minutes", type=float, default=60.0)
    args = parser.parse_args()
    if not set(_MAPS) <= set(building_maps()):
        print("Skipped: it needs the public maps; set HARMONIC_CLBF_DATA.")
        return 0
    rows = run_all(partial(errands, seed=args.seed, seconds=60 * args.minutes), _MAPS, args).values()
    faults = [fault for row in rows for fault in row.pop("faults")]
    print(*faults, sep="\n")
    print_table(rows)
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main())
