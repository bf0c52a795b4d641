"""The BARN navigation benchmark, in a kinematic simulation: no map, a laser, and a Jackal's body."""

import argparse
import csv
import math
import sys
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from tqdm import tqdm

from harmonic_clbf_ros import Config, Grid, Navigator
from harmonic_clbf_ros._files.scenario import Scenario
from harmonic_clbf_ros._files.unmapped import Laser, Obstacle
from harmonic_clbf_ros._geometry.goal import as_goal
from harmonic_clbf_ros._geometry.plane import Array
from harmonic_clbf_ros._geometry.regions import Disc
from harmonic_clbf_ros._plots.picture import save_scene
from harmonic_clbf_ros._plots.scene import Scene
from harmonic_clbf_ros._sim.drive import Imperfections
from harmonic_clbf_ros._sim.loop import simulate
from harmonic_clbf_ros._sim.world import World

from .common import data_folder, print_table

START, GOAL = (-2.25, 3.0, 1.57), (-2.25, 13.0)
JACKAL = Config(
    footprint=((0.254, 0.215), (-0.254, 0.215), (-0.254, -0.215), (0.254, -0.215)),
    max_linear_vel=2.0,
    max_angular_vel=1.57,
    max_linear_accel=2.5,
    max_angular_accel=3.2,
    allow_unknown=True,
)
LASER = Laser(beams=720, field_of_view=math.radians(270), range_max=10.0, frequency=10.0, noise=0.01)


@dataclass(frozen=True)
class Run:
    """One world's result. ``time`` runs from the first 0.1 m until the robot is within 1 m of the goal."""

    outcome: str
    time: float
    score: float
    clearance: float
    reason: str


def load_worlds(folder: Path) -> dict[int, tuple[Array, float]]:
    """Each world's cylinders and the length of its reference path."""
    centres = defaultdict(list)
    with open(folder / "cylinders.csv", newline="") as file:
        for row in csv.DictReader(file):
            centres[row["world"]].append((float(row["x"]), float(row["y"])))
    with open(folder / "worlds.csv", newline="") as file:
        return {
            int(row["world"]): (np.array(centres[row["world"]]), float(row["reference_length_m"]))
            for row in csv.DictReader(file)
        }


def run_world(centres: Array, length: float, seed: int, picture: Path | None = None) -> Run:
    """Drive through one world; a run below the full score is drawn to ``picture``."""
    discs = [Disc((x, y), 0.075) for x, y in centres.tolist()]
    # Only the simulator has this grid. Its border lies beyond the laser's range.
    floor = Grid(np.zeros((50, 40), np.int8), 1.0, (-22.0, -18.0))
    scenario = Scenario(
        floor,
        GOAL,
        JACKAL,
        _obstacles=tuple(map(Obstacle, discs)),
        _laser=LASER,
        _give_map=False,
        _time_limit=100.0,
    )
    navigator = Navigator(JACKAL)

    def is_there(world: World, _: Navigator) -> bool:
        return math.dist(world.state[:2], GOAL) <= 1.0

    result = simulate(scenario, START, seed, Imperfections(1, limit_acceleration=True), is_there, navigator)
    t, places = result.trajectory[:, 0], result.trajectory[:, 1:3]
    arrived = result.outcome != "unsafe" and math.dist(places[-1], GOAL) <= 1.0
    time = float(t[-1] - t[np.argmax(np.hypot(*(places - START[:2]).T) > 0.1)])
    optimal = length / 2.0
    score = optimal / min(max(time, 2 * optimal), 8 * optimal) if arrived else 0.0
    run = Run("arrived" if arrived else result.outcome, time, score, result.min_clearance, result.reason)
    if picture is not None and score < 0.5:
        picture.parent.mkdir(parents=True, exist_ok=True)
        view = Grid(np.zeros((15, 8), np.int8), 1.0, (-6.25, -0.5))
        title = f"{run.outcome} in {time:.1f} s"
        path = result.trajectory[:, 1:4]
        save_scene(picture, Scene(view, JACKAL, as_goal(GOAL), (), path, navigator._marks, discs, title))
    return run


def main() -> int:
    """A row for each world, then the summary; 1 if a target is missed."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks barn", description=__doc__)
    parser.add_argument("--worlds", type=int, nargs="+", metavar="N", help="default: all that are there")
    parser.add_argument("--seed", type=int, default=0, help="of the laser's noise")
    parser.add_argument("--pictures", type=Path, default=Path("barn_failures"), metavar="FOLDER")
    args, folder = parser.parse_args(), data_folder() / "barn"
    if not folder.is_dir():
        print(f"Skipped: no BARN worlds in {folder}; set HARMONIC_CLBF_DATA.")
        return 0
    worlds = load_worlds(folder)
    if missing := set(args.worlds or ()) - set(worlds):
        parser.error(f"there is no world {min(missing)} in {folder}")
    runs = {
        number: run_world(*worlds[number], 1000 * args.seed + number, args.pictures / f"world_{number}.png")
        for number in tqdm(args.worlds or worlds, unit="world", disable=None)
    }
    print_table(
        {
            "world": number,
            "outcome": run.outcome + f": {run.reason}" * (run.outcome == "failed"),
            "time, s": f"{run.time:.1f}",
            "score": f"{run.score:.3f}",
            "least clearance, m": f"{run.clearance:.3f}",
        }
        for number, run in runs.items()
    )
    outcomes, scores = [run.outcome for run in runs.values()], np.array([run.score for run in runs.values()])
    print(
        f"\n{outcomes.count('arrived')} of {len(runs)} arrive, {outcomes.count('unsafe')} collide, "
        f"{np.count_nonzero(scores == 0.5)} have the full score; mean score {scores.mean():.4f} of 0.5; "
        f"least clearance {min(run.clearance for run in runs.values()):.3f} m.\n"
        "This is a kinematic simulation, not the challenge's Gazebo: published scores are not comparable."
    )
    if scores.min() < 0.5:
        print(f"Runs below the full score are drawn in {args.pictures}.")
    return int("unsafe" in outcomes or outcomes.count("arrived") < 0.98 * len(runs) or scores.mean() < 0.48)


if __name__ == "__main__":
    sys.exit(main())
