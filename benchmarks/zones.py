"""Random trips in Nav2's depot, with its keep-out and speed masks. A run is named KIND/NUMBER.

With `fixed` the masks are there from the start. With `late` they come in mid-trip. With `changed`, a square
ahead of the robot is added to the keep-out mask in mid-trip, and the speed mask is mirrored. Every second
robot has a rectangular body, and every fifth a laser and `clear_map`.
"""

import math
import sys
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from harmonic_clbf_ros import Config, Grid, Navigator
from harmonic_clbf_ros._files.faults import Imperfections
from harmonic_clbf_ros._files.map_file import load_mask
from harmonic_clbf_ros._files.scenario import Scenario
from harmonic_clbf_ros._files.unmapped import Laser
from harmonic_clbf_ros._geometry.clearance import unsafe_cells
from harmonic_clbf_ros._geometry.grid import to_cells
from harmonic_clbf_ros._geometry.plane import Array, compose
from harmonic_clbf_ros._sim.loop import Result
from harmonic_clbf_ros._sim.world import World

from .common import data_folder, largest_part, load_building, print_table, roomy_places
from .runs import Record, generator, parser_for, recorded, run_all, show

KINDS = {"fixed": 0.5, "late": 0.25, "changed": 0.25}  # each with its share of the trips
_BOX = ((0.3, 0.2), (-0.2, 0.2), (-0.2, -0.2), (0.3, -0.2))
_FITS = 0.45  # m: either body fits where a disc of this radius does
_WARNING = 1.2  # m from the robot's centre to a keep-out cell that comes: enough to stop at top speed


@dataclass(frozen=True)
class Run:
    """``keepout`` is the last mask, and ``share`` the highest speed in a zone over its limit."""

    result: Result
    record: Record
    keepout: Grid | None
    has_changed: bool
    clearance: float
    share: float


@cache
def _depot() -> tuple[Grid, Grid, Grid]:
    """The map and its masks, which share its cells."""
    keepout, speed = (
        load_mask(data_folder() / "zones" / f"depot_{kind}.yaml") for kind in ("keepout", "speed")
    )
    return load_building("depot")[0], keepout, speed


def _with_walls(keepout: Grid | None) -> Grid:
    grid = _depot()[0]
    cells = grid.cells if keepout is None else np.where(keepout.cells == 100, 100, grid.cells)
    return Grid(cells, grid.resolution, grid.origin)


def _with_square_ahead(keepout: Grid, world: World) -> Grid:
    cells, half = keepout.cells.copy(), round(0.5 / keepout.resolution)
    column, row = to_cells(keepout, np.array(compose(world.pose, (2.2, 0.0, 0.0))[:2])).astype(int)
    cells[max(0, row - half) : max(0, row + half), max(0, column - half) : max(0, column + half)] = 100
    return Grid(cells, keepout.resolution, keepout.origin)


def _is_fair(before: Grid | None, keepout: Grid, world: World) -> bool:
    """Can the robot stop short of the mask's new cells, and still reach its goal."""
    new = (keepout.cells == 100) & (True if before is None else before.cells != 100)
    ends = to_cells(keepout, np.array([world.pose[:2], world.scenario.goal]))[:, ::-1]
    if (np.hypot(*(np.argwhere(new) + 0.5 - ends[0]).T) * keepout.resolution < _WARNING).any():
        return False
    return bool(
        largest_part(unsafe_cells(_with_walls(keepout), _FITS, False))[tuple(ends.astype(int).T)].all()
    )


def run_trip(name: str, seed: int = 0) -> Run:
    """The run of this name."""
    (kind, number), rng, (grid, keepout, speed) = name.split("/"), generator(seed, name), _depot()
    senses = int(number) % 5 == 4
    config = Config(max_linear_vel=1.0, footprint=_BOX if int(number) % 2 else None, clear_map=senses)
    places, start, goal = roomy_places(_with_walls(keepout), _FITS), np.zeros(2), np.zeros(2)
    while math.dist(start, goal) < 8:
        start, goal = rng.choice(places, 2)
    scenario = Scenario(
        grid,
        tuple(goal),
        config,
        lasers=(Laser(noise=0.01),) if senses else (),
        faults=Imperfections(delay_ticks=1, limit_acceleration=True),
        keepout=None if kind == "late" else keepout,
        speed_mask=None if kind == "late" else speed,
        time_limit=600.0,
    )
    due = math.inf if kind == "fixed" else rng.uniform(2.0, 5.0)
    worlds: list[World] = []

    def change_masks(world: World, navigator: Navigator) -> None:
        nonlocal due
        worlds[:] = [world]
        if world.t < due:
            return
        masks = keepout, speed
        if kind == "changed":
            masks = (
                _with_square_ahead(keepout, world),
                Grid(speed.cells[:, ::-1], speed.resolution, speed.origin),
            )
        due += 0.5
        if _is_fair(world.zones.keepout, masks[0], world):
            due = math.inf
            navigator.set_keepout(masks[0])
            navigator.set_speed_mask(masks[1])
            world.zones.set_keepout(masks[0])
            world.zones.set_speed_mask(masks[1], world.t, world.speed)

    state = (*start, rng.uniform(-math.pi, math.pi))
    result, record = recorded(scenario, state, int(rng.integers(2**31)), Navigator(config), change_masks)
    zones = worlds[0].zones
    has_changed = zones.keepout is not scenario.keepout
    return Run(result, record, zones.keepout, has_changed, zones.min_clearance, zones.most_of_limit)


def _scenery(run: Run) -> tuple[Grid, Array, tuple[()]]:
    return _with_walls(run.keepout), np.empty((0, 3)), ()


def main() -> int:
    """The trips that break a rule or do not arrive, then a row for each kind; 1 if there are any."""
    parser = parser_for("zones", __doc__)
    parser.add_argument("--trips", type=int, default=100)
    args = parser.parse_args()
    if not (data_folder() / "zones").is_dir():
        print(f"Skipped: no masks in {data_folder()}; set HARMONIC_CLBF_DATA.")
        return 0
    names = [f"{kind}/{n}" for kind, share in KINDS.items() for n in range(math.ceil(share * args.trips))]
    runs = run_all(partial(run_trip, seed=args.seed), names, args)
    for name, run in runs.items():
        verdict = f"{run.result.outcome} after {run.result.time:.1f} s. {run.result.reason}"
        show(name, verdict, run.result.outcome != "arrived", [run.record], args, partial(_scenery, run))
    print_table(
        {
            "masks": kind,
            "arrive": f"{sum(run.result.outcome == 'arrived' for run in some)} of {len(some)}",
            "break a rule, or touch": sum(run.result.outcome == "unsafe" for run in some),
            "get new masks": sum(run.has_changed for run in some),
            "least distance from keep-out, m": f"{min(run.clearance for run in some):.3f}",
            "cross a speed zone": sum(run.share > 0 for run in some),
            "highest speed ÷ limit": f"{max(run.share for run in some):.3f}",
            "mean time, s": f"{np.mean([run.result.time for run in some]):.0f}",
        }
        for kind in KINDS
        if (some := [run for name, run in runs.items() if name.startswith(kind)])
    )
    return int(any(run.result.outcome != "arrived" for run in runs.values()))


if __name__ == "__main__":
    sys.exit(main())
