"""Gazebo: BARN with the Jackal, and the real node driving a differential base, a car and a mecanum base.

A run is named barn/WORLD or node/ROBOT. docs/benchmarks.md has the method.
"""

import os
import sys
from dataclasses import replace
from functools import partial
from statistics import fmean
from typing import Any

from harmonic_clbf_ros import Config
from harmonic_clbf_ros._files.parameter_file import parse_parameters
from harmonic_clbf_ros._geometry.regions import Disc
from harmonic_clbf_ros._ros.description import local_discovery

from . import barn, gazebo_models, gazebo_robot
from .common import data_folder, print_table
from .runs import generator, parser_for, run_all, show
from .skid_steer import POST_RADIUS

_LEAST_SCORE = 0.48
_ROBOTS = ("differential", "car", "mecanum")


def run_world(number: int, config: Config, seed: int, gyro: bool) -> barn.Run:
    """One run, with each command acting a tick late."""
    posts, length = barn.load_worlds(data_folder() / "barn")[number]
    obstacles = [Disc((x, y), POST_RADIUS) for x, y in posts.tolist()]
    rng = generator(seed, str(number))
    with gazebo_robot.in_gazebo(gazebo_models.JACKAL, barn.START, obstacles, rng, gyro) as robot:
        return barn.attempt(robot, config, barn.TICK, length)


def _run(name: str, config: Config, seed: int, gyro: bool) -> Any:
    part, which = name.split("/")
    if part == "barn":
        return gazebo_robot.twice_if_gazebo_dies(partial(run_world, int(which), config, seed, gyro))
    from .gazebo_node import drive  # which needs ROS

    return gazebo_robot.twice_if_gazebo_dies(partial(drive, which, seed=seed))


def main() -> int:
    """Each run, and BARN's score; 1 unless all arrive untouched and the score is met."""
    parser = parser_for("gazebo", __doc__)
    parser.add_argument("--install", action="store_true", help="only install Gazebo, with micromamba")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="every Nth world alone")
    parser.add_argument("--from-world", type=int, default=0, metavar="N", help="the later worlds are harder")
    parser.add_argument("--wheels-only", action="store_true", help="the Jackal's odometry has no gyro")
    parser.add_argument("--set", action="append", default=[], metavar="NAME=VALUE", help="of the Jackal")
    args = parser.parse_args()
    if args.install:
        gazebo_robot.install()
        return 0
    if missing := gazebo_robot.what_is_missing():
        print(f"Skipped: {missing}.")
        return 0
    os.environ.update(local_discovery())
    if not (folder := data_folder() / "barn").is_dir():
        print(f"BARN is skipped: no worlds in {folder}; set HARMONIC_CLBF_DATA.")
    worlds = barn.load_worlds(folder) if folder.is_dir() else {}
    names = [f"barn/{world}" for world in worlds if world >= args.from_world][:: args.every]
    config = replace(barn.JACKAL, **parse_parameters(dict(one.split("=", 1) for one in args.set)))
    work = partial(_run, config=config, seed=args.seed, gyro=not args.wheels_only)
    results = run_all(work, [*names, *(f"node/{robot}" for robot in _ROBOTS)], args)

    runs = {name: run for name, run in results.items() if name.startswith("barn")}
    for name, run in runs.items():
        verdict = f"{run.outcome} in {run.time:.1f} s, score {run.score:.3f}, {run.clearance:.3f} m."
        scenery = partial(barn.scenery, worlds[int(name.partition("/")[2])][0])
        show(
            name, f"{verdict} {run.record.reasons[-1]}", run.score < _LEAST_SCORE, [run.record], args, scenery
        )
    trips = [(name, trip) for name, some in results.items() if name not in runs for trip in some]
    print_table(
        {
            "run": name,
            "outcome": f"{trip.outcome} {trip.reason}".strip(),
            "time, s": f"{trip.time:.1f}",
            "least clearance, m": f"{trip.clearance:.3f}",
            "from the goal, m": f"{trip.error:.2f}",
        }
        for name, trip in trips
    )
    outcomes, score = (
        [run.outcome for run in runs.values()],
        fmean([run.score for run in runs.values()] or [0.5]),
    )
    if runs:
        print(
            f"\nBARN: {outcomes.count('arrived')} of {len(runs)} arrive, {outcomes.count('touched')} touch, "
            f"and the score is {score:.4f} of 0.5 (target {_LEAST_SCORE}). "
            f"The least clearance is {min(run.clearance for run in runs.values()):.3f} m."
        )
    return int({*outcomes, *(trip.outcome for _, trip in trips)} != {"arrived"} or score < _LEAST_SCORE)


if __name__ == "__main__":
    sys.exit(main())
