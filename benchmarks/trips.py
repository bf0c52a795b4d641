"""Random trips over the building maps. A run is named CASE/MAP/NUMBER.

`roomba` and `omni` drive by the map alone, with acceleration limits, a tick of delay, pose noise and slip.
So do `car` and the 1:10 `small_car`, for up to 30 m, and every second goal of theirs has a heading.
`amcl` has a laser and a pose that jumps as AMCL's does, and the first release drives the same trips.
"""

import math
import sys
from collections import defaultdict
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from itertools import product
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np
import skfmm
from scipy import ndimage

from harmonic_clbf_ros import Config, Grid, Navigator
from harmonic_clbf_ros._files.faults import Imperfections
from harmonic_clbf_ros._files.scenario import Scenario
from harmonic_clbf_ros._files.unmapped import Laser
from harmonic_clbf_ros._geometry.body import body_of
from harmonic_clbf_ros._geometry.clearance import is_wall, unsafe_cells
from harmonic_clbf_ros._geometry.grid import to_cells, to_map
from harmonic_clbf_ros._geometry.plane import Array, Mask, lengths_along
from harmonic_clbf_ros._sim.loop import Result

from .common import building_maps, largest_part, load_building, print_table
from .released import COMMIT, ReleasedNavigator, released_tree
from .runs import CLEARANCE, COST, OMEGA, Record, V, X, Y, parser_for, recorded, run_all, show, tick_times
from .sites import FIELDS

NOISY = Imperfections(delay_ticks=1, limit_acceleration=True, slip=0.05, pose_noise=0.01, heading_noise=0.01)
AMCL = Imperfections(
    delay_ticks=1,
    limit_acceleration=True,
    odometry_drift=0.02,
    pose_error=0.1,
    heading_error=math.radians(2),
    pose_period=0.5,
    pose_jumps=True,
)
_STRAIGHT = 0.05  # rad/s: a turn rate below this has no sign
_ROOM = 0.35  # m of clearance that it should keep where the way allows it
_BODY = ((0.45, 0.15), (-0.1, 0.15), (-0.1, -0.15), (0.45, -0.15))


class Case(NamedTuple):
    """``trips`` are shared among the maps. ``lengths`` bounds the shortest way, in metres."""

    trips: int
    config: dict[str, Any]
    lengths: tuple[float, float] | None = None
    slowest: float = 1.3  # times the least time, over all trips


CASES = {
    "roomba": Case(200, {}),
    "omni": Case(50, {"robot": "omni"}),
    "car": Case(104, {"robot": "car"}, (1.0, 30.0), 1.5),
    "small_car": Case(
        104,
        {"robot": "car", "wheelbase": 0.33, "max_steering_angle": 0.4, "footprint": _BODY},
        (1.0, 30.0),
        1.5,
    ),
    "amcl": Case(39, {}, (5.0, 25.0)),
}


@dataclass(frozen=True)
class Trip:
    """``least_time`` is the geodesic over the top speed. ``roomy`` are the clearances where there is room."""

    result: Result
    record: Record
    least_time: float
    roomy: Array

    def sign_changes(self, straight: float) -> int:
        """How often the commanded turn rate went from above ``straight`` to below its negative, or back."""
        omega = self.record.table[:, OMEGA]
        return int(np.count_nonzero(np.diff(np.sign(omega[np.abs(omega) > straight]))))

    def stops(self) -> int:
        """How often it came to a stand, more than 0.75 m along its path from either end."""
        along = lengths_along(self.record.table[:, [X, Y]])
        stands = np.diff(along) * self.record.config.controller_frequency < 0.03
        midway = (along[2:] > 0.75) & (along[2:] < along[-1] - 0.75)
        return int(np.count_nonzero(stands[1:] & ~stands[:-1] & midway))


@lru_cache(maxsize=1)
def _building(name: str, radius: float) -> tuple[Grid, bool, Mask, Array]:
    """The map, its ``allow_unknown``, where the robot fits, and each cell's distance from the walls."""
    grid, allow_unknown = load_building(name)
    inside = largest_part(unsafe_cells(grid, radius, allow_unknown))
    depth = ndimage.distance_transform_edt(np.pad(~is_wall(grid.cells, allow_unknown), 1))[1:-1, 1:-1]
    return grid, allow_unknown, inside, (depth - 0.5) * grid.resolution


def _geodesics(inside: Mask, goal: Any, resolution: float) -> Array:
    front = np.ones(inside.shape)
    front[tuple(goal)] = 0
    return np.ma.filled(skfmm.distance(np.ma.array(front, mask=~inside), dx=resolution), math.inf)


def drive_trip(name: str, seed: int = 0, released: bool = False, field: str = "harmonic") -> Trip:
    """Between random safe cells of the map's largest connected part, from a random heading."""
    case, building, number = name.split("/")
    config = Config(**CASES[case].config, **FIELDS[field])
    is_car, lengths = config.robot == "car", CASES[case].lengths
    radius = body_of(config).outer + is_car * config.footprint_padding
    grid, allow_unknown, inside, depth = _building(building, radius)
    rng, cells = np.random.default_rng(seed), np.argwhere(inside)
    for _ in range(int(number) + 1):
        start, goal = rng.choice(cells, 2, replace=False)
        heading, noise = rng.uniform(-math.pi, math.pi), int(rng.integers(2**31))
    geodesics = _geodesics(inside, goal, grid.resolution)
    if lengths is not None:
        shortest = min(lengths[0], 0.8 * geodesics[inside].max())
        start = rng.choice(np.argwhere((geodesics > shortest) & (geodesics < lengths[1])))
    config = replace(config, allow_unknown=allow_unknown)
    least_time = float(geodesics[tuple(start)]) / config.max_linear_vel
    (x, y), target = to_map(grid, np.array([start, goal])[:, ::-1] + 0.5)
    scenario = Scenario(
        grid,
        (*target, rng.uniform(-math.pi, math.pi)) if is_car and int(number) % 2 else tuple(target),
        config,
        time_limit=60 + 4 * least_time,
        lasers=(Laser(noise=0.01),) if case == "amcl" else (),
        faults=AMCL if case == "amcl" else NOISY,
    )
    navigator: Any = ReleasedNavigator(config) if released else Navigator(config)
    result, record = recorded(scenario, (x, y, heading, *[0.0] * is_car), noise, navigator)
    return Trip(result, record, least_time, _where_there_is_room(record, grid, depth))


def _where_there_is_room(record: Record, grid: Grid, depth: Array) -> Array:
    """The clearances at the ticks for which all of the path within 1 m could be moved aside to have room.

    The path may move by up to 0.5 m, and must then have 5 cm more than `_ROOM`. Its first and last 1.5 m
    do not count, since the start and the goal may lie by a wall.
    """
    table, step = record.table, 0.05
    along = lengths_along(table[:, [X, Y]])
    if along[-1] < 3.5:
        return np.empty(0)
    stations = np.arange(0.0, along[-1], step)
    path = np.interp(stations, along, table[:, X] + 1j * table[:, Y])
    across = path[:, None] + 1j * np.exp(1j * np.angle(np.gradient(path)))[:, None] * np.linspace(
        -0.5, 0.5, 21
    )
    cells = to_cells(grid, np.stack([across.real, across.imag], axis=-1)) - 0.5
    best = ndimage.map_coordinates(depth, [cells[..., 1], cells[..., 0]], order=1).max(axis=1)
    allowed = ndimage.minimum_filter1d(best, round(2.0 / step) + 1) - record.config.robot_radius
    counts = (np.interp(along, stations, allowed) > _ROOM + 0.05) & (along > 1.5) & (along < along[-1] - 1.5)
    return table[counts, CLEARANCE]


def _arrive(trips: list[Trip]) -> str:
    return f"{sum(trip.result.outcome == 'arrived' for trip in trips)} of {len(trips)}"


def _time(trips: list[Trip]) -> float:
    return sum(trip.result.time for trip in trips)


def _over_least(trips: list[Trip]) -> float:
    return _time(trips) / sum(trip.least_time for trip in trips)


def _sign_changes(trips: list[Trip]) -> dict[str, str]:
    every, clear = (60 / _time(trips) * sum(t.sign_changes(least) for t in trips) for least in (0, _STRAIGHT))
    return {f"sign changes a minute (beyond ±{_STRAIGHT} rad/s)": f"{every:.0f} ({clear:.0f})"}


def _by_the_map(case: str, trips: dict[str, Trip]) -> bool:
    """Print a row for each map and one for all, and say whether the targets are met."""
    groups = defaultdict(list)
    for name, trip in trips.items():
        groups[name.split("/")[1]].append(trip)
    by_map = fmean(map(_over_least, groups.values()))
    groups["all"] = every = list(trips.values())
    print_table(
        {
            f"{case} on": name,
            "arrive": _arrive(some),
            "least clearance, m": f"{min(trip.result.min_clearance for trip in some):.3f}",
            "mean time, s": f"{_time(some) / len(some):.0f}",
            "time ÷ least": f"{_over_least(some):.2f}",
            **({} if "car" in case else _sign_changes(some)),
            "tick, ms (median / 99%)": tick_times(trip.record for trip in some),
        }
        for name, some in groups.items()
    )
    print(
        f"\nThe mean over the maps of time ÷ least is {by_map:.2f}. In the last row, long trips weigh more."
    )
    return _over_least(every) <= CASES[case].slowest


def _accelerations(trips: list[Trip]) -> Array:
    """The rms of the commanded linear and angular acceleration."""
    changes = np.concatenate([np.diff(trip.record.table[:, [V, OMEGA]], axis=0) for trip in trips])
    return np.sqrt(np.mean(changes**2, axis=0)) * trips[0].record.config.controller_frequency


def _beside_the_release(now: dict[str, Trip], then: dict[str, Trip]) -> bool:
    """Print a row for each, and say whether the targets are met. Times are of trips in which both arrive."""
    both = [name for name in now if {now[name].result.outcome, then[name].result.outcome} == {"arrived"}]
    rows, figures = [], []
    for label, trips in ("now", now), (COMMIT, then):
        every, arrived = list(trips.values()), [trips[name] for name in both] or list(trips.values())
        roomy = np.concatenate([trip.roomy for trip in every])
        stops, least = sum(trip.stops() for trip in every), float(roomy.min(initial=math.inf))
        figures.append((stops, least, _accelerations(arrived), _time(arrived)))
        rows.append(
            {
                "with a pose that jumps": label,
                "arrive": _arrive(every),
                "stops in mid-trip": stops,
                "rms acceleration, m/s² and rad/s²": "{:.3f}, {:.3f}".format(*_accelerations(arrived)),
                "least clearance, m": f"{min(trip.result.min_clearance for trip in every):.3f}",
                "the same where there is room": f"{least:.3f}",
                f"time there under {_ROOM} m": f"{np.count_nonzero(roomy < _ROOM) / max(1, len(roomy)):.1%}",
                "time, s": f"{_time(arrived):.0f}",
                "tick, ms (median / 99%)": tick_times(trip.record for trip in every),
            }
        )
    print_table(rows)
    (stops, least, accelerations, time), (_, _, old_accelerations, old_time) = figures
    linear, angular = accelerations / old_accelerations
    print(
        f"\nAs ratios: acceleration {linear:.2f} and {angular:.2f} (target 0.5), "
        f"time {time / old_time:.3f} (target 1.05)."
    )
    return not stops and least >= _ROOM and max(linear, angular) <= 0.5 and time <= 1.05 * old_time


def _scenery(name: str) -> tuple[Grid, Array, tuple[()]]:
    return load_building(name.split("/")[1])[0], np.empty((0, 3)), ()


def main() -> int:
    """The trips that fall short, then a table for each case; 1 if a target is missed."""
    maps, cases = list(building_maps()), {name: case.trips for name, case in CASES.items()}
    parser = parser_for("trips", __doc__)
    parser.add_argument("--cases", nargs="+", choices=cases, default=list(cases))
    parser.add_argument("--maps", nargs="+", choices=maps, default=maps[1:] or maps, metavar="MAP")
    parser.add_argument("--trips", type=int, help=f"for each case, shared among the maps; default {cases}")
    parser.add_argument(
        "--field", choices=FIELDS, default="harmonic", help="ready configurations use screened"
    )
    args = parser.parse_args()
    drive = partial(drive_trip, seed=args.seed, field=args.field)
    if "amcl" in args.cases and released_tree() is None:
        print(f"The case amcl is skipped: git cannot give the commit {COMMIT}.")
        args.cases.remove("amcl")
    names = [
        f"{case}/{building}/{number}"
        for building, case in product(args.maps, args.cases)
        for number in range(math.ceil((args.trips or cases[case]) / len(args.maps)))
    ]
    trips = run_all(drive, names, args)
    for name, trip in trips.items():
        result, least = trip.result, float(trip.roomy.min(initial=math.inf))
        rough = name.startswith("amcl") and (trip.stops() > 0 or least < _ROOM)
        verdict = (
            f"{result.outcome} in {result.time:.1f} s (least {trip.least_time:.1f}), {trip.stops()} stops, "
            f"{least:.2f} m where there is room. {result.reason}"
        )
        show(
            name, verdict, result.outcome != "arrived" or rough, [trip.record], args, partial(_scenery, name)
        )
    met = all(trip.result.outcome == "arrived" for trip in trips.values())
    for case in args.cases:
        some = {name: trip for name, trip in trips.items() if name.startswith(f"{case}/")}
        if some and case == "amcl":
            then = run_all(partial(drive, released=True), some, args)
            met &= _beside_the_release(some, then)
        elif some:
            met &= _by_the_map(case, some)
    costs = np.concatenate([trip.record.table[:, COST] for trip in trips.values()])
    slow = 1e3 * float(np.percentile(costs, 99))
    print(f"\nWith nothing near that moves, 99% of ticks take under {slow:.2f} ms (target 1).")
    return int(not met or slow >= 1.0)


if __name__ == "__main__":
    sys.exit(main())
