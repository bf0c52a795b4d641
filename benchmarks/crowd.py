"""Crossings among recorded pedestrians, who never yield. A run is named SCENE/WAY/SHAPE/NUMBER.

A contact is an overlap with a disc of 0.25 m round anyone who did not first appear within 1.5 m. It is the
robot's own if at any tick of it the robot moves towards that person at more than 0.1 m/s.
"""

import math
import sys
from dataclasses import dataclass
from functools import cache, partial
from itertools import product
from statistics import fmean

import numpy as np

from harmonic_clbf_ros import Grid
from harmonic_clbf_ros._geometry.plane import Array

from .common import data_folder, print_table
from .rover import RADIUS, TICK, Rover, disc_outline
from .runs import COST, Record, generator, parser_for, run_all, show, tick_times

SCENES, SHAPES = ("zara01", "students03"), ("discs", "legs")
WAYS = {"with": (5.0, 0.0), "against": (-5.0, 0.0), "across": (0.0, 4.0)}  # from the middle to the goal
FLOOR = Grid(np.zeros((280, 360), np.int8), 0.05, (-9.0, -7.0))
_TICKS = round(60 / TICK)
_LEG_RADIUS, _HALF_HIPS, _SWING = 0.06, 0.1, 0.3  # m
_STRIDE, _BRISK = 1.4, 1.3  # m for two steps; and the speed, in m/s, from which the legs swing fully


@dataclass(frozen=True)
class Crossing:
    """``touched`` and ``own`` are the times of the first contact, and of the first of its own."""

    arrived: bool
    time: float
    touched: float | None
    own: float | None
    begun_by_it: bool  # it moved towards someone on the first tick of a contact
    about: list[int]  # for each tick, how many people were in the laser's range
    record: Record
    people: Array  # (ticks, people, 2), up to the first contact


@cache
def load_people(scene: str) -> list[Array]:
    """For each person, rows of t, x and y."""
    rows = np.loadtxt(data_folder() / "people" / f"{scene}.csv", delimiter=",", skiprows=1)
    return [rows[rows[:, 1] == person][:, [0, 2, 3]] for person in np.unique(rows[:, 1])]


def replay(people: list[Array], rng: np.random.Generator) -> Array:
    """Places (ticks, people, 2) from a random time with four or more about; NaN for who is not there."""
    first, last = np.array([person[[0, -1], 0] for person in people]).T
    began = -math.inf
    while np.count_nonzero((first <= began) & (began <= last)) < 4:
        began = rng.uniform(first.min(), last.max() - 20.0)
    times = began + TICK * np.arange(_TICKS)
    present = [people[i] for i in np.flatnonzero((first < times[-1]) & (last > began))]
    places = [[np.interp(times, one[:, 0], one[:, k], math.nan, math.nan) for k in (1, 2)] for one in present]
    return np.transpose(places, (2, 0, 1))


def legs_of(places: Array, rng: np.random.Generator) -> Array:
    """Two legs for each person, which swing in turn along the way that the person walks."""
    steps = np.nan_to_num(np.diff(places, axis=0, prepend=places[:1]))
    lengths = np.linalg.norm(steps, axis=2)
    # Someone who stands keeps the heading of the last step.
    walked = np.maximum.accumulate(np.where(lengths > 0.1 * TICK, np.arange(len(steps))[:, None], 0))
    heading = np.take_along_axis(np.arctan2(steps[..., 1], steps[..., 0]), walked, axis=0)
    phase = math.tau * (lengths.cumsum(axis=0) / _STRIDE + rng.random(places.shape[1]))
    swing = _SWING * np.minimum(1.0, lengths / (TICK * _BRISK)) * np.sin(phase)
    left = (swing + 1j * _HALF_HIPS) * np.exp(1j * heading)
    offset = np.stack([left.real, left.imag], axis=-1)
    return np.concatenate([places + offset, places - offset], axis=1)


class Crowd:
    """People at ``places`` (ticks, people, 2), of whom a laser sees discs of ``radius`` at ``seen``."""

    def __init__(self, places: Array, shape: str, rng: np.random.Generator) -> None:
        self._places = places
        self.seen, self.radius = (legs_of(places, rng), _LEG_RADIUS) if shape == "legs" else (places, RADIUS)

    def places(self, t: float) -> Array:
        """Where each is at a time; NaN for who is not there."""
        return _at(self._places, t)

    def outline(self, t: float) -> Array:
        """What a laser meets at a time."""
        seen = _at(self.seen, t)
        return disc_outline(seen[np.isfinite(seen[:, 0])], self.radius)


def _at(places: Array, t: float) -> Array:
    ticks = min(round(t / TICK, 6), len(places) - 1)
    before, after = places[math.floor(ticks)], places[math.ceil(ticks)]
    return before + ticks % 1 * (after - before)


class Contacts:
    """The judge of one crossing by a disc of this ``radius``. People are known by their columns."""

    def __init__(self, crowd: Crowd, radius: float) -> None:
        self._crowd, self._reach = crowd, radius + RADIUS
        self._met, self._excused, self._touching = np.zeros((3, len(crowd.places(0.0))), bool)
        self.touched: dict[int, float] = {}  # when it first touched each person
        self.own: dict[int, float] = {}  # when it first moved towards one whom it touched
        self.begun_by_it = False  # it moved towards someone on the first tick of a contact
        self.about: list[int] = []  # for each tick, how many people were within 10 m

    def judge(self, t: float, position: Array, velocity: Array) -> float:
        """Once a tick. Returns the clearance."""
        offsets = self._crowd.places(t) - position
        distances = np.nan_to_num(np.hypot(*offsets.T), nan=math.inf)
        self._excused |= ~self._met & (distances < 1.5)
        self._met |= distances < math.inf
        self.about.append(int((distances < 10.0).sum()))
        before, self._touching = self._touching, ~self._excused & (distances < self._reach)
        towards = self._touching & (offsets @ velocity > 0.1 * distances)
        for first, people in (self.touched, self._touching), (self.own, towards):
            for person in np.flatnonzero(people).tolist():
                first.setdefault(person, t)
        self.begun_by_it |= bool((towards & ~before).any())
        return float(distances[~self._excused].min(initial=math.inf)) - self._reach


def cross(places: Array, way: str, shape: str, rng: np.random.Generator, robot: str = "roomba") -> Crossing:
    """One crossing among people at ``places``."""
    goal = WAYS[way]
    rover = Rover(FLOOR, (-goal[0], -goal[1], math.atan2(goal[1], goal[0])), goal, rng, robot)
    crowd = Crowd(places, shape, rng)
    contacts = Contacts(crowd, RADIUS)
    for tick in range(_TICKS):
        t = tick * TICK
        clearance = contacts.judge(t, rover.state[:2], rover.velocity)
        if rover.navigator.status in ("arrived", "failed"):
            break
        if tick % 2 == 0:
            rover.look(t, crowd.outline(t))
        rover.move(t, clearance)
    touched, own = (min(first.values(), default=None) for first in (contacts.touched, contacts.own))
    until = round(next(time for time in (own, touched, t) if time is not None) / TICK)
    recent = places[max(0, until - 60) : until + 1]
    return Crossing(
        rover.has_reached(goal), t, touched, own, contacts.begun_by_it, contacts.about, rover.record, recent
    )


def _run(name: str, seed: int, robot: str) -> Crossing:
    scene, way, shape, number = name.split("/")
    rng = generator(seed, f"{scene}/{way}/{number}")  # the same moment as discs and as legs
    return cross(replay(load_people(scene), rng), way, shape, rng, robot)


def _scenery(run: Crossing) -> tuple[None, Array, list[Array]]:
    there = run.people[-1][np.isfinite(run.people[-1, :, 0])]
    return None, disc_outline(there, RADIUS)[:, 2:], list(run.people.swapaxes(0, 1))


def _verdict(run: Crossing) -> str:
    words = [f"{'arrived' if run.arrived else 'DID NOT ARRIVE'} in {run.time:.1f} s"]
    words += [f"touched at {run.touched:.2f} s"] if run.touched is not None else []
    words += [f"ITS OWN at {run.own:.2f} s"] if run.own is not None else []
    return ", ".join(words)


def main() -> int:
    """The crossings that fall short, then a row for each scene and shape; 1 if a target is missed."""
    parser = parser_for("crowd", __doc__)
    parser.add_argument("--crossings", type=int, default=26, help="for each scene, way and shape")
    parser.add_argument("--robot", choices=("roomba", "diffdrive", "omni"), default="roomba")
    args = parser.parse_args()
    if not (data_folder() / "people").is_dir():
        print(f"Skipped: no pedestrians in {data_folder()}; set HARMONIC_CLBF_DATA.")
        return 0
    names = ["/".join(parts) for parts in product(SCENES, WAYS, SHAPES, map(str, range(args.crossings)))]
    runs = run_all(partial(_run, seed=args.seed, robot=args.robot), names, args)
    for name, run in runs.items():
        failed = not run.arrived or run.touched is not None
        show(name, _verdict(run), failed, [run.record], args, partial(_scenery, run))
    nobody = np.empty((_TICKS, 0, 2))
    alone = {way: cross(nobody, way, "discs", generator(args.seed, way), args.robot).time for way in WAYS}
    rows, met = [], True
    for shape, scene in product(SHAPES, (*SCENES, "")):
        some = {name: run for name, run in runs.items() if name.startswith(scene) and shape in name}
        if not some:
            continue
        untouched = fmean(run.touched is None for run in some.values())
        own = fmean(run.own is not None for run in some.values())
        slower = fmean(run.time / alone[name.split("/")[1]] for name, run in some.items())
        met &= bool(scene) or (untouched >= 0.8 and own <= 0.03 and slower <= 1.4)
        rows.append(
            {
                "people": f"{scene or 'both'} as {shape}",
                "arrive": f"{sum(run.arrived for run in some.values())} of {len(some)}",
                "untouched (≥ 80%)": f"{untouched:.1%}",
                "own contact (≤ 3%)": f"{own:.1%}",
                "of those, from its first tick": f"{np.mean([run.begun_by_it for run in some.values()]):.1%}",
                "time ÷ empty (≤ 1.4)": f"{slower:.2f}",
                "tick, ms (median / 99%)": tick_times(run.record for run in some.values()),
            }
        )
    print_table(rows)
    costs = [
        run.record.table[:, COST][np.array(run.about[: len(run.record.rows)]) >= 20] for run in runs.values()
    ]
    if len(crowded := np.concatenate(costs)):
        slow = 1e3 * float(np.percentile(crowded, 99))
        print(f"\nAmong twenty people or more, 99% of ticks take under {slow:.2f} ms (target 3).")
        met &= slow < 3.0
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
