"""Robots that see each other only by laser. A run is named CASE/NUMBER; number 0 is exactly symmetric.

All must arrive untouched, in at most twice the time of one alone, and none may stand for 10 s. In the run
`errands`, ten robots drive to random goals in a warehouse, with no contact and no failure.
"""

import math
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from harmonic_clbf_ros import Grid
from harmonic_clbf_ros._geometry.plane import Array
from harmonic_clbf_ros._sim.outlines import Neighbourhood, grid_outline, swept_gap

from .common import building_maps, load_building, print_table, roomy_places
from .rover import RADIUS, TICK, Rover, disc_outline
from .runs import CLEARANCE, Record, generator, parser_for, run_all, show, tick_times

Point = tuple[float, float]
_WAREHOUSE = "aws_small_warehouse"
_BODY = disc_outline(np.zeros((1, 2)), RADIUS)


class Case(NamedTuple):
    """Each trip is a start and a goal. A walker goes along x from ``walker``, at 0.4 m/s."""

    grid: Grid
    trips: Sequence[tuple[Point, Point]]
    walker: Point | None = None


def _hall(length: float, width: float, gap: float = 0.0, depth: float = 0.1) -> Grid:
    """A hall about the origin. With a ``gap``, a wall that is ``depth`` thick parts it but for that."""
    x, y = (np.abs(np.arange(-side / 2 - 0.075, side / 2 + 0.1, 0.05)) for side in (length, width))
    x, y = x[None, :], y[:, None]
    walls = (x > length / 2) | (y > width / 2) | ((gap > 0) & (x < depth / 2) & (y > gap / 2))
    return Grid(100 * walls, 0.05, (-length / 2 - 0.1, -width / 2 - 0.1))


def _swapping(count: int, radius: float) -> list[tuple[Point, Point]]:
    places = radius * np.exp(1j * math.tau * np.arange(count) / count)
    return [((-place.real, -place.imag), (place.real, place.imag)) for place in places]


CASES = {
    "corridor2.0": Case(_hall(12, 2.0), _swapping(2, 5)),
    "corridor1.3": Case(_hall(12, 1.3), _swapping(2, 5)),
    "door": Case(_hall(10, 6, gap=0.9), _swapping(2, 4)),
    "door_together": Case(_hall(10, 6, gap=0.9), [((-4, side), (4, -side)) for side in (1, -1)]),
    "passage": Case(_hall(14, 6, gap=0.9, depth=2.0), _swapping(2, 6)),
    "four": Case(_hall(12, 12), _swapping(4, 4)),
    "eight": Case(_hall(12, 12), _swapping(8, 4)),
    "walker": Case(_hall(20, 2.4), [((-9, 0), (5, 0))], walker=(-7, 0)),
}


@dataclass(frozen=True)
class Run:
    """``time`` is that of the last to arrive, and ``faults`` says what went wrong."""

    time: float
    arrivals: int
    faults: list[str]
    records: list[Record]

    @property
    def clearance(self) -> float:
        """The least of any robot."""
        return min(float(record.table[:, CLEARANCE].min()) for record in self.records)


def drive(
    case: Case,
    rng: np.random.Generator,
    seconds: float,
    robot: str = "roomba",
    scatter: float = 0.0,
    next_goal: Callable[[list[Any]], Point] | None = None,
) -> Run:
    """Drive all robots until they have arrived or one touches; with ``next_goal``, for all the time."""
    walls = grid_outline(case.grid, False)
    goals, rovers = [goal for _, goal in case.trips], []
    for (x, y), goal in case.trips:
        start = np.array([x, y, math.atan2(goal[1] - y, goal[0] - x)]) + rng.uniform(-scatter, scatter, 3)
        rovers.append(Rover(case.grid, start, goal, rng, robot))
    near = [Neighbourhood(walls) for _ in rovers]
    phases = rng.integers(2 if scatter else 1, size=len(rovers))  # the lasers need not be in step
    under_way, arrivals, faults = set(range(len(rovers))), 0, []
    for tick in range(round(seconds / TICK)):
        t = tick * TICK
        walker = [(case.walker[0] + 0.4 * t, case.walker[1])] if case.walker else []
        centres = np.array([rover.state[:2] for rover in rovers] + walker)
        for i in sorted(under_way):
            rover, others = rovers[i], disc_outline(np.delete(centres, i, axis=0), RADIUS)
            about = np.concatenate([near[i].around(centres[i, 0], centres[i, 1], RADIUS), others])
            clearance = swept_gap(about, _BODY, rover.state[None, :3].copy())
            if tick % 2 == phases[i] or tick == 0:
                rover.look(t, np.concatenate([walls, others]))
            rover.move(t, clearance)
            if clearance <= 0:
                faults.append(f"robot {i} TOUCHED at {t:.2f} s")
                return Run(t, arrivals, faults, [rover.record for rover in rovers])
            if rover.navigator.status in ("arrived", "failed") and not rover.velocity.any():
                if rover.has_reached(goals[i]):
                    arrivals += 1
                else:
                    faults.append(f"robot {i} failed at {t:.1f} s: {rover.navigator.reason}")
                if next_goal is None:
                    under_way.remove(i)
                else:
                    goals[i] = next_goal(goals)
                    rover.navigator.set_goal(goals[i])
        if not under_way:
            break
    if next_goal is None:
        faults += [f"robot {i} ran out of time" for i in sorted(under_way)]
    return Run(t, arrivals, faults, [rover.record for rover in rovers])


def errands(rng: np.random.Generator, seconds: float, robot: str) -> Run:
    """Ten robots, each of which gets a new goal as it arrives. No two goals are within 1 m."""
    grid = load_building(_WAREHOUSE)[0]
    places = roomy_places(grid, 0.45)

    def apart_from(taken: list[Any]) -> Point:
        while True:
            x, y = places[rng.integers(len(places))]
            if all(math.dist((x, y), other) > 1.0 for other in taken):
                return x, y

    ends: list[Point] = []
    for _ in range(20):
        ends.append(apart_from(ends))
    return drive(
        Case(grid, list(zip(ends[:10], ends[10:], strict=True))), rng, seconds, robot, 0.05, apart_from
    )


@cache
def time_alone(name: str, robot: str = "roomba") -> float:
    """Of a case's first robot; the others' trips are as long."""
    return drive(Case(CASES[name].grid, CASES[name].trips[:1]), generator(0, name), 60.0, robot).time


def run_case(name: str, seed: int = 0, robot: str = "roomba", seconds: float = 300.0) -> Run:
    """The run of this name, with all that it falls short in."""
    rng = generator(seed, name)
    if name == "errands":
        return errands(rng, seconds, robot)
    case, number = name.split("/")
    alone = time_alone(case, robot)
    run = drive(CASES[case], rng, 4 * alone, robot, scatter=0.1 * (number != "0"))
    if run.time > 2 * alone:
        run.faults.append(f"{run.time / alone:.2f} times the time of one alone")
    if (stood := max(record.longest_stand() for record in run.records)) >= 10:
        run.faults.append(f"one stood for {stood:.0f} s")
    return run


def _scenery(case: str) -> tuple[Grid, Array, tuple[()]]:
    return CASES[case].grid if case in CASES else load_building(_WAREHOUSE)[0], np.empty((0, 3)), ()


def main() -> int:
    """The runs that fall short, then a row for each case; 1 if any does."""
    parser = parser_for("robots", __doc__)
    parser.add_argument("--repeats", type=int, default=5, help="runs of each case")
    parser.add_argument("--seconds", type=float, default=300.0, help="of the errands; 0 leaves them out")
    parser.add_argument("--robot", choices=("roomba", "diffdrive", "omni"), default="roomba")
    args = parser.parse_args()
    names = [f"{case}/{number}" for case in CASES for number in range(args.repeats)]
    if _WAREHOUSE not in building_maps():
        print(f"The errands are skipped: there is no map {_WAREHOUSE}; set HARMONIC_CLBF_DATA.")
    elif args.seconds > 0:
        names.append("errands")
    runs = run_all(partial(run_case, seed=args.seed, robot=args.robot, seconds=args.seconds), names, args)
    by_case: dict[str, list[Run]] = {}
    for name, run in runs.items():
        case = name.partition("/")[0]
        by_case.setdefault(case, []).append(run)
        verdict = "; ".join(run.faults) or f"{run.arrivals} arrivals in {run.time:.1f} s"
        show(name, verdict, bool(run.faults), run.records, args, partial(_scenery, case))
    print_table(
        {
            "case": case,
            "runs that pass": f"{sum(not run.faults for run in some)} of {len(some)}",
            "arrivals": sum(run.arrivals for run in some),
            "worst time ÷ alone (≤ 2)": (
                f"{max(run.time for run in some) / time_alone(case, args.robot):.2f}" if case in CASES else ""
            ),
            "longest stand, s": f"{max(one.longest_stand() for run in some for one in run.records):.1f}",
            "least clearance, m": f"{min(run.clearance for run in some):.3f}",
            "tick, ms (median / 99%)": tick_times(record for run in some for record in run.records),
        }
        for case, some in by_case.items()
    )
    return int(any(run.faults for run in runs.values()))


if __name__ == "__main__":
    sys.exit(main())
