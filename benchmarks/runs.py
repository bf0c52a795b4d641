"""What the driving benchmarks share: choosing runs by name, and recording, tracing and drawing each."""

import argparse
import math
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from fnmatch import fnmatch
from multiprocessing import get_context
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from tqdm import tqdm

from harmonic_clbf_ros import Config, Grid, Navigator
from harmonic_clbf_ros._files.scenario import Scenario
from harmonic_clbf_ros._geometry.plane import Array, transform
from harmonic_clbf_ros._robots.base import GroundRobot
from harmonic_clbf_ros._robots.catalogue import make_robot
from harmonic_clbf_ros._sim.loop import Result, simulate
from harmonic_clbf_ros._sim.world import World

from .costs import timed

_Outcome = TypeVar("_Outcome")
T, X, Y, YAW, V, OMEGA, CLEARANCE, COST = range(8)  # the columns of `Record.table`


def parser_for(name: str, description: str | None) -> argparse.ArgumentParser:
    """A parser with the options that `run_all` and `show` read."""
    parser = argparse.ArgumentParser(prog=f"python -m benchmarks {name}", description=description)
    parser.add_argument("--only", nargs="+", metavar="RUN", help="these runs alone; * stands for any text")
    parser.add_argument("--list", action="store_true", help="print the names of the runs, and stop")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=1, help="how many processes share the runs")
    parser.add_argument("--draw", type=Path, metavar="FOLDER", help="draw the runs that fail or are named")
    parser.add_argument("--trace", type=int, metavar="N", help="print every Nth tick of those runs")
    return parser


def run_all(
    run: Callable[[str], _Outcome], names: Iterable[str], args: argparse.Namespace
) -> dict[str, _Outcome]:
    """The outcome of each run that the options choose."""
    chosen = [name for name in names if any(fnmatch(name, pattern) for pattern in args.only or "*")]
    if args.list:
        print(*chosen, sep="\n")
        raise SystemExit(0)
    if not chosen:
        raise SystemExit("No run has such a name; --list prints the names.")
    progress: Any = {"total": len(chosen), "unit": "run", "disable": None}
    if args.jobs <= 1:
        return dict(zip(chosen, tqdm(map(run, chosen), **progress), strict=True))
    with ProcessPoolExecutor(args.jobs, get_context("spawn")) as pool:
        return dict(zip(chosen, tqdm(pool.map(run, chosen), **progress), strict=True))


def generator(seed: int, name: str) -> np.random.Generator:
    """A run's own random numbers, which do not depend on which other runs are made."""
    return np.random.default_rng([seed, *name.encode()])


def code_of(reason: str) -> str:
    """A reason's code; its text where it has none."""
    return getattr(reason, "code", "") or str(reason)


@dataclass
class Record:
    """One robot's run: for each tick the truth, the command, and what the navigator said."""

    config: Config
    rows: list[tuple[float, ...]] = field(default_factory=list)
    reasons: list[str] = field(default_factory=list)
    codes: Counter[str] = field(default_factory=Counter)  # the ticks on which each was given

    def step(self, navigator: Navigator, t: float, told: Any, pose: Any, clearance: float) -> Array:
        """Tick a navigator that is ``told`` its state, while the robot is truly at ``pose``."""
        (u, cost), robot = timed(navigator.step, t, told), make_robot(self.config)
        assert isinstance(robot, GroundRobot)
        v, _, omega = robot.twist(told, u, 1 / self.config.controller_frequency)
        self.rows.append((t, *pose[:3], v, omega, clearance, cost))
        self.reasons.append(str(navigator.reason))
        if navigator.reason:
            self.codes[code_of(navigator.reason)] += 1
        return u

    @property
    def table(self) -> Array:
        """A row for each tick."""
        return np.array(self.rows)

    def said(self) -> str:
        """For how long it gave each reason."""
        tick = 1 / self.config.controller_frequency
        return ", ".join(f"{code} {n * tick:.1f} s" for code, n in self.codes.most_common(4)) or "nothing"

    def longest_stand(self, within: float = 0.15) -> float:
        """The longest time for which it stayed ``within`` of one place."""
        longest, since = 0.0, self.rows[0]
        for row in self.rows:
            if math.dist(row[X : Y + 1], since[X : Y + 1]) > within:
                since = row
            longest = max(longest, row[T] - since[T])
        return longest


def recorded(
    scenario: Scenario,
    start: Any,
    seed: int,
    navigator: Navigator,
    watch: Callable[[World, Navigator], object] | None = None,
) -> tuple[Result, Record]:
    """`simulate`, with a record."""
    record = Record(scenario.config)

    def tick(world: World, measured: Array) -> Array:
        return record.step(navigator, world.t, measured, world.pose, world.clearance)

    return simulate(scenario, start, seed, None, watch, navigator, tick), record


def tick_times(records: Iterable[Record]) -> str:
    """The median and the 99th percentile of the processor time of `step`."""
    costs = 1e3 * np.concatenate([record.table[:, COST] for record in records])
    return "{:.2f} / {:.2f}".format(*np.percentile(costs, [50, 99]))


def show(
    name: str,
    verdict: str,
    failed: bool,
    records: Sequence[Record],
    args: argparse.Namespace,
    scenery: Callable[[], tuple[Grid | None, Array, Sequence[Array]]],
) -> None:
    """Report a run if it failed or was asked for by its full name.

    ``scenery`` gives a map, discs (x, y, radius) and the paths of other things, in case it is drawn.
    """
    if not (failed or name in (args.only or ())):
        return
    print(f"{name}: {verdict}")
    for number, record in enumerate(records):
        t, x, y, yaw = record.rows[-1][:4]
        who = f"robot {number} " * (len(records) > 1)
        print(f"    {who}ended at {t:.2f} s at ({x:.2f}, {y:.2f}, {yaw:.2f}), and had said: {record.said()}")
        if args.trace:
            print("         t       x       y     yaw  sent v  sent ω   clear")
            for row, reason in list(zip(record.rows, record.reasons, strict=True))[:: -args.trace][::-1]:
                print("  ", *(f"{value:7.3f}" for value in row[:COST]), reason)
    if args.draw:
        args.draw.mkdir(parents=True, exist_ok=True)
        _draw(args.draw / f"{name.replace('/', '-')}.png", f"{name}: {verdict}", records, *scenery())


def _draw(
    path: Path, title: str, records: Sequence[Record], grid: Grid | None, discs: Array, paths: Sequence[Array]
) -> None:
    """The paths with the body at each second, beside the commands and the clearance over time."""
    from matplotlib.figure import Figure
    from matplotlib.patches import Circle, Polygon

    from harmonic_clbf_ros._plots.floor import draw_floor

    figure = Figure((14, 8), layout="constrained")
    panels = figure.subplot_mosaic("mv;mw;mc", width_ratios=(3, 2))
    floor = panels["m"]
    if grid is not None:
        draw_floor(floor, grid)
    for x, y, radius in discs:
        floor.add_patch(Circle((x, y), radius, color="#8a6a4a", linewidth=0))
    for other in paths:
        floor.plot(*other.T, color="#c9a27a", linewidth=0.8)
    for number, record in enumerate(records):
        table, config = record.table, record.config
        style: Any = {"color": f"C{number}", "linewidth": 0.8}
        floor.plot(table[:, X], table[:, Y], **style)
        floor.plot(*table[np.array(record.reasons) != ""][:, [X, Y]].T, "r.", markersize=2)
        for _, x, y, yaw, *_ in table[:: -round(config.controller_frequency)][:120]:
            if config.footprint:
                floor.add_patch(
                    Polygon(transform((x, y, yaw), np.array(config.footprint)), fill=False, **style)
                )
            else:
                floor.add_patch(Circle((x, y), config.robot_radius, fill=False, **style))
        for key, column, label in ("v", V, "sent v"), ("w", OMEGA, "sent ω"), ("c", CLEARANCE, "clearance"):
            panels[key].plot(table[:, T], table[:, column], **style)
            panels[key].set_ylabel(label)
    panels["c"].set(xlabel="t (s)", ylim=(-0.1, 1.0))
    places = np.concatenate([record.table[:, [X, Y]] for record in records])
    (left, bottom), (right, top) = places.min(axis=0) - 2.5, places.max(axis=0) + 2.5
    floor.set(xlim=(left, right), ylim=(bottom, top), aspect="equal", xlabel="red: it gave a reason")
    figure.suptitle(title[:300], fontsize=9, wrap=True)
    figure.savefig(path, dpi=90)
