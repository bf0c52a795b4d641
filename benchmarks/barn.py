"""The BARN navigation benchmark in MuJoCo: a skid-steer base with no map, by its laser and its own odometry.

A run is named BASE/WORLD. `command_delay` is 0.1 s for every base, whatever its true delay.
"""

import csv
import math
import sys
from collections import defaultdict, deque
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from statistics import fmean
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from harmonic_clbf_ros import Config, Grid, Navigator
from harmonic_clbf_ros._geometry.plane import Array

from .common import data_folder, print_table
from .runs import CLEARANCE, Record, generator, parser_for, run_all, show, tick_times
from .skid_steer import HALF_LENGTH, HALF_WIDTH, POST_RADIUS, Jackal

if TYPE_CHECKING:
    from .gazebo_robot import Robot

START, GOAL, TICK = (-2.25, 3.0, 1.57), (-2.25, 13.0), 0.05
_LIMIT = 100.0  # s
JACKAL = Config(
    footprint=tuple((x * HALF_LENGTH, y * HALF_WIDTH) for x, y in ((1, 1), (-1, 1), (-1, -1), (1, -1))),
    max_linear_vel=2.0,
    max_angular_vel=1.57,
    max_linear_accel=2.5,
    max_angular_accel=3.2,
    command_delay=0.1,
    allow_unknown=True,
)


class Base(NamedTuple):
    """How the base differs from what the navigator is told, and what is then asked beside no contact."""

    delay: float
    multiplier: float = 1.5
    least_score: float = 0.0
    must_say: str = ""


BASES = {
    "0.05": Base(0.05, least_score=0.48),
    "0.10": Base(0.10, least_score=0.45),
    "0.25": Base(0.25, must_say="base_late"),
    "turn60": Base(0.10, multiplier=1.0),
}


@dataclass(frozen=True)
class Run:
    """``time`` runs from the first 0.1 m until the robot is within 1 m of the goal."""

    outcome: str  # "arrived", "touched", "failed" or "timeout"
    time: float
    score: float
    record: Record

    @property
    def clearance(self) -> float:
        """The least, at the ticks."""
        return float(self.record.table[:, CLEARANCE].min())


@cache
def load_worlds(folder: Path, mirrored: bool = False) -> dict[int, tuple[Array, float]]:
    """Each world's cylinders and the length of its reference path."""
    centres = defaultdict(list)
    with open(folder / "cylinders.csv", newline="") as file:
        for row in csv.DictReader(file):
            x = float(row["x"])
            centres[row["world"]].append((2 * START[0] - x if mirrored else x, float(row["y"])))
    with open(folder / "worlds.csv", newline="") as file:
        return {
            int(row["world"]): (np.array(centres[row["world"]]), float(row["reference_length_m"]))
            for row in csv.DictReader(file)
        }


def run_world(posts: Array, length: float, base: Base, rng: np.random.Generator) -> Run:
    """One run in MuJoCo."""
    return attempt(Jackal(posts, START, base.multiplier, rng), JACKAL, base.delay, length)


def attempt(robot: "Jackal | Robot", config: Config, delay: float, length: float) -> Run:
    """One run by the challenge's rules, in either simulator. Each command acts ``delay`` late."""
    navigator, record = Navigator(config), Record(config)
    navigator.set_map(Grid(np.full((320, 160), -1, np.int8), 0.05, (-6.25, -1.0)))
    navigator.set_goal(GOAL)
    under_way, waited = deque([np.zeros(2)] * round(delay / TICK)), 0.0
    while robot.t < _LIMIT + min(waited, _LIMIT):
        if (scan := robot.scan()) is not None:
            navigator.observe(robot.t, scan)
        under_way.append(record.step(navigator, robot.t, robot.odometry, robot.pose, robot.gap()))
        still, (speed, turn) = waited == robot.t, under_way.popleft()
        robot.drive((speed, 0.0, turn), TICK)
        waited = robot.t if still and math.dist(robot.pose[:2], START[:2]) <= 0.1 else waited
        if robot.touched or navigator.status in ("failed", "arrived"):
            return Run("touched" if robot.touched else "failed", robot.t - waited, 0.0, record)
        if math.dist(robot.pose[:2], GOAL) <= 1.0:
            return Run("arrived", robot.t - waited, score_of(robot.t - waited, length), record)
    return Run("timeout", _LIMIT, 0.0, record)


def score_of(time: float, length: float) -> float:
    """Of a run that arrives, in a world whose reference path has this length."""
    optimal = length / 2.0
    return optimal / min(max(time, 2 * optimal), 8 * optimal)


def _run(name: str, seed: int, mirrored: bool) -> Run:
    base, world = name.split("/")
    posts, length = load_worlds(data_folder() / "barn", mirrored)[int(world)]
    return run_world(posts, length, BASES[base], generator(seed, world))


def scenery(posts: Array) -> tuple[None, Array, tuple[()]]:
    """For the picture of a run."""
    return None, np.column_stack([posts, np.full(len(posts), POST_RADIUS)]), ()


def main() -> int:
    """The runs that fall short, then a row for each base; 1 if a target is missed."""
    parser = parser_for("barn", __doc__)
    parser.add_argument("--every", type=int, default=1, metavar="N", help="every Nth world alone")
    parser.add_argument("--mirrored", action="store_true", help="swap left and right in the worlds")
    parser.add_argument("--below", type=float, default=0.3, help="report the runs that score less")
    args, folder = parser.parse_args(), data_folder() / "barn"
    if not folder.is_dir():
        print(f"Skipped: no BARN worlds in {folder}; set HARMONIC_CLBF_DATA.")
        return 0
    worlds = load_worlds(folder, args.mirrored)
    names = [f"{base}/{world}" for base in BASES for world in list(worlds)[:: args.every]]
    by_base = defaultdict(list)
    for name, run in run_all(partial(_run, seed=args.seed, mirrored=args.mirrored), names, args).items():
        key, world = name.split("/")
        by_base[key].append(run)
        verdict = f"{run.outcome} in {run.time:.1f} s, score {run.score:.3f}, {run.clearance:.3f} m. "
        verdict += f"{run.record.reasons[-1]}"
        show(
            name,
            verdict,
            run.score < args.below or run.clearance < 0.01,
            [run.record],
            args,
            partial(scenery, worlds[int(world)][0]),
        )
    rows, met = [], True
    for key, runs in by_base.items():
        base, outcomes = BASES[key], [run.outcome for run in runs]
        score = fmean(run.score for run in runs)
        told = sum(base.must_say in run.record.codes for run in runs)
        met &= "touched" not in outcomes and score >= base.least_score
        met &= not base.must_say or told >= 0.9 * len(runs)
        rows.append(
            {
                "base": key,
                "arrive": f"{outcomes.count('arrived')} of {len(runs)}",
                "contacts": outcomes.count("touched"),
                "score": f"{score:.4f}" + f" (target {base.least_score})" * bool(base.least_score),
                "mean time, s": f"{np.mean([run.time for run in runs]):.1f}",
                "least clearance, m": f"{min(run.clearance for run in runs):.3f}",
                "say that it is late": sum("base_late" in run.record.codes for run in runs),
                "tick, ms (median / 99%)": tick_times(run.record for run in runs),
            }
        )
    print_table(rows)
    print("\nThe most is 0.5. This is not the challenge's Gazebo, so published scores are not comparable.")
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
