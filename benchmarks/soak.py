"""Short trips in random rooms, with the simulator's faults mixed at random. A run is named by its number.

Nothing may be touched, and each trip that does not arrive must give a reason that is true.
"""

import math
import sys
from collections import Counter
from dataclasses import dataclass, fields, replace
from functools import partial
from typing import Any

import numpy as np
from scipy import ndimage, signal

from harmonic_clbf_ros import Config, Grid, Navigator
from harmonic_clbf_ros._files.faults import DeadLaser, Imperfections
from harmonic_clbf_ros._files.scenario import Scenario
from harmonic_clbf_ros._files.shapes import rasterise
from harmonic_clbf_ros._files.unmapped import Laser, Obstacle
from harmonic_clbf_ros._geometry.body import body_of, distance_from_body
from harmonic_clbf_ros._geometry.plane import Array
from harmonic_clbf_ros._geometry.regions import Box, Disc, Region, corners_of
from harmonic_clbf_ros._sim.loop import Result
from harmonic_clbf_ros._sim.world import World

from .common import print_table
from .runs import Record, code_of, generator, parser_for, recorded, run_all, show

_ROOM, _FINE = Box((0.0, 6.0), (0.0, 4.0)), 0.02  # and the cell of the grid by which ways are judged
_SPARE = 0.06  # m all round the body, with which a way is plainly open
_HEADINGS = 48


@dataclass(frozen=True)
class Case:
    """A trip."""

    scenario: Scenario
    start: tuple[float, ...]
    room: Box = _ROOM

    def is_open(self) -> bool:
        """Can the body get to the goal, by shifting and turning, with room to spare all the way.

        A car cannot turn on the spot, so for it the disc round its body must get through.
        """
        scenario, config = self.scenario, self.scenario.config
        shapes = [*scenario.unsafe, *(obstacle.region for obstacle in scenario.obstacles)]
        outer = body_of(config).outer
        rim = math.ceil((outer + _SPARE) / _FINE)
        solid = np.pad(rasterise(self.room, shapes, _FINE).cells > 0, rim, constant_values=True)
        around = _FINE * np.dstack(np.meshgrid(*[np.arange(-rim, rim + 1.0)] * 2)).reshape(-1, 2)
        if config.robot == "car":
            config = replace(config, robot_radius=outer, footprint=None)
        yaws = self.start[2] + np.linspace(-math.tau, math.tau, 2 * _HEADINGS + 1)  # a turn each way
        fits = []
        for yaw in yaws[:_HEADINGS] if config.footprint else yaws[:1]:
            covered = distance_from_body(body_of(config), (0.0, 0.0, yaw), around) < _SPARE
            fits.append(signal.correlate(1.0 * solid, 1.0 * covered.reshape(2 * rim + 1, -1), "valid") < 0.5)
        parts = ndimage.label(np.array(fits * 2 + fits[:1]))[0]
        (x, y), (column, row) = (np.array([self.start[:2], scenario.goal]) / _FINE).astype(int)
        return bool(parts[len(fits), y, x] in parts[:, row, column])

    def describe(self) -> str:
        """The robot and the faults in force."""
        config, faults, lasers = self.scenario.config, self.scenario.faults, self.scenario.lasers
        body = (
            np.round(config.footprint, 2).tolist() if config.footprint else f"disc {config.robot_radius:.2f}"
        )
        words = [f"{config.robot}, {body}, {config.max_linear_vel:.2f} m/s"]
        words += [
            f"laser of {math.degrees(one.field_of_view):.0f}° at {one.frequency:g} Hz" for one in lasers
        ]
        for spec in fields(faults):
            if (value := getattr(faults, spec.name)) != spec.default:
                words.append(
                    f"{spec.name} {value:.3g}" if isinstance(value, float) else f"{spec.name} {value}"
                )
        return ", ".join(words)


@dataclass(frozen=True)
class Run:
    """``ending`` is "arrived", "TOUCHED", or the code of the reason; ``is_true`` judges that reason."""

    case: Case
    result: Result
    record: Record
    ending: str
    is_true: bool


def draw_robot(rng: np.random.Generator) -> Config:
    """Any kind, body and limits."""
    front, back, side = rng.uniform((0.15, 0.12, 0.12), (0.35, 0.3, 0.25))
    corners = [(front, side), (-back, side), (-back, -side), (front, -side)]
    if rng.random() < 0.3:  # a pointed nose
        corners.append((front + 0.1, 0.0))
    return Config(
        robot=str(rng.choice(["roomba", "diffdrive", "omni", "car"], p=[0.55, 0.15, 0.2, 0.1])),
        robot_radius=rng.uniform(0.12, 0.3),
        footprint=tuple(corners) if rng.random() < 0.5 else None,
        max_linear_vel=rng.uniform(0.5, 1.5),
        max_angular_vel=rng.uniform(1.0, 2.0),
        max_linear_accel=rng.uniform(0.7, 2.5),
        max_angular_accel=rng.uniform(2.0, 3.5),
        wheelbase=0.25,
        require_sensors=True,
        blocked_timeout=5.0,
    )


def _lasers(rng: np.random.Generator) -> list[Laser]:
    """One that sees all round, one that looks ahead, or one at each end."""
    common: Any = {"frequency": float(rng.choice([5, 10])), "noise": 0.01, "range_min": rng.uniform(0, 0.15)}
    kind = rng.random()
    if kind < 0.5:
        return [Laser(pose=(rng.uniform(-0.08, 0.08), 0.0, rng.uniform(-math.pi, math.pi)), **common)]
    ends = [(0.1, 0.0, 0.0), (-0.1, 0.0, math.pi)][: 1 if kind < 0.8 else 2]
    return [Laser(field_of_view=math.radians(270), pose=pose, **common) for pose in ends]


def draw_faults(rng: np.random.Generator, lasers: int) -> Imperfections:
    """Each kind is in force in a third of the trips, but a laser dies in a tenth."""
    dies = rng.uniform(0.5, 3.0)
    revives = dies + rng.uniform(0.3, 2.0) if rng.random() < 0.5 else math.inf
    dead = DeadLaser(round(dies, 2), round(revives, 2), int(rng.integers(lasers)) + 1, rng.random() < 0.5)
    kinds: list[dict[str, Any]] = [
        {"lag": float(rng.choice([0.1, 0.15, 0.2, 0.25]))},
        {"slip": rng.uniform(0.02, 0.1)},
        {"turn_gain": rng.uniform(0.6, 1.2)},
        {"dead_band": (round(rng.uniform(0.02, 0.06), 3), round(rng.uniform(0.05, 0.2), 3))},
        {"odometry_drift": rng.uniform(0.01, 0.05)},
        {"pose_noise": 0.005, "heading_noise": 0.005},
        {
            "pose_error": rng.uniform(0.03, 0.15),
            "heading_error": rng.uniform(0.01, 0.07),
            "pose_period": rng.uniform(0.4, 2.0),
            "pose_jumps": rng.random() < 0.7,
        },
        {"swept_laser": True},
        {"stray_beams": rng.uniform(0.002, 0.01)},
        {"lost_beams": rng.uniform(0.01, 0.1)},
        {"mixed_pixels": rng.uniform(0.3, 1.0)},
    ]
    chosen = {name: value for kind in kinds if rng.random() < 1 / 3 for name, value in kind.items()}
    return Imperfections(1, True, dead_laser=dead if rng.random() < 0.1 else None, **chosen)


def _furniture(rng: np.random.Generator, width: float) -> tuple[list[Region], list[Region]]:
    """What the map shows and what it does not. Half the rooms are parted by a wall with a door."""

    def crate() -> Box:
        (x, y), (across, up) = 0.05 * rng.integers((20, 0), (90, 70)), 0.05 * rng.integers(4, 16, 2)
        return Box((x, x + across), (y, y + up))

    mapped: list[Region] = [crate() for _ in range(rng.integers(3))]
    unmapped: list[Region] = [crate() for _ in range(rng.integers(2))]
    for x, y, radius in rng.uniform((1.8, 0.5, 0.03), (4.2, 3.5, 0.2), (rng.integers(4), 3)):
        unmapped.append(Disc((x, y), radius))
    if rng.random() < 0.5:
        low = 0.05 * rng.integers(10, 40)
        high = low + 0.05 * math.ceil((width + rng.uniform(0.15, 0.8)) / 0.05)
        mapped += [Box((2.95, 3.05), (0.0, low)), Box((2.95, 3.05), (high, 4.0))]
        unmapped += [Box((2.95, 3.05), (low, high))] * (rng.random() < 0.05)  # the door is shut
    return mapped, unmapped


def draw_case(rng: np.random.Generator) -> Case:
    """A room, a robot and its faults, and a trip of 2 to 4 m as the crow flies."""
    config, lasers = draw_robot(rng), _lasers(rng)
    outer = body_of(config).outer
    width = 2 * config.footprint[0][1] if config.footprint else 2 * outer
    while True:
        mapped, unmapped = _furniture(rng, width)
        free = rasterise(_ROOM, mapped + unmapped, _FINE).cells == 0
        depth = ndimage.distance_transform_edt(np.pad(free, 1))[1:-1, 1:-1] * _FINE
        start, goal = rng.choice(np.argwhere(depth > outer + 0.2), (2, 20))
        crosses = (start[:, 1] * _FINE < 2.3) & (goal[:, 1] * _FINE > 3.7)
        if (suit := np.flatnonzero(crosses & (abs(np.hypot(*(goal - start).T) * _FINE - 3) < 1))).size:
            break
    ends = np.array([start[suit[0]], goal[suit[0]]])
    (x, y), target = ((ends[:, ::-1] + 0.5) * _FINE).tolist()
    scenario = Scenario(
        walled(rasterise(_ROOM, mapped, 0.05)),
        tuple(target),
        config,
        unsafe=tuple(mapped),
        obstacles=tuple(map(Obstacle, unmapped)),
        lasers=tuple(lasers),
        faults=draw_faults(rng, len(lasers)),
        time_limit=90.0,
    )
    return Case(scenario, (x, y, rng.uniform(-2.0, 2.0), *[0.0] * (config.robot == "car")))


def walled(grid: Grid) -> Grid:
    """With a wall round it."""
    return Grid(np.pad(grid.cells, 2, constant_values=100), grid.resolution, (-0.1, -0.1))


def is_true(reason: str, case: Case, world: World) -> bool:
    """Does the world bear out the reason that the navigator gives for not having arrived."""
    faults, config, code = world.faults, case.scenario.config, code_of(reason)
    if code in ("sensor_quiet", "sensor_void"):
        dead = faults.dead_laser
        if dead is None or not dead.dies <= world.t < dead.revives or dead.void != (code == "sensor_void"):
            return False
        return len(world.scanners) == 1 or ("scan2" in reason) == (dead.number == 2)
    if code in ("mislocalised", "pose_in_wall", "start_occupied"):
        x, y, yaw = np.subtract(world.localiser.pose, world.pose)
        return math.hypot(x, y) > 0.2 or abs(math.remainder(yaw, math.tau)) > 0.1
    if code in ("cut_off", "obstacles_cut_off", "no_progress"):  # the last also stands for no room to turn
        return not case.is_open() or (
            code == "no_progress" and config.robot == "car" and world.clearance < 0.5
        )
    return False


def run_case(name: str, seed: int = 0) -> Run:
    """The run of this name."""
    rng = generator(seed, name)
    case = draw_case(rng)
    dead = case.scenario.faults.dead_laser
    worlds: list[World] = []

    def is_stranded(world: World, _: Navigator) -> bool:
        worlds[:] = [world]
        return dead is not None and dead.revives == math.inf and world.t > dead.dies + 4 and world.at_rest

    navigator = Navigator(case.scenario.config)
    result, record = recorded(case.scenario, case.start, int(rng.integers(2**31)), navigator, is_stranded)
    if result.outcome == "unsafe":
        return Run(case, result, record, "TOUCHED", False)
    # The navigator's own estimate of the pose decides where it stops, and no estimate is exact.
    near = math.dist(worlds[0].pose[:2], case.scenario.goal) < case.scenario.config.xy_goal_tolerance + 0.05
    if result.outcome == "arrived" or (navigator.status == "arrived" and near):
        return Run(case, result, record, "arrived", True)
    ending = code_of(result.reason) or "no reason"
    return Run(case, result, record, ending, is_true(result.reason, case, worlds[0]))


def _scenery(case: Case) -> tuple[Grid, Array, list[Array]]:
    rings = [corners_of(obstacle.region) for obstacle in case.scenario.obstacles]
    return case.scenario.grid, np.array([(*case.scenario.goal, 0.04)]), [np.vstack([r, r[:1]]) for r in rings]


def main() -> int:
    """The trips that touch or give a false reason, then a row for each ending; 1 if there are any."""
    parser = parser_for("soak", __doc__)
    parser.add_argument("--trips", type=int, default=2000)
    args = parser.parse_args()
    runs = run_all(partial(run_case, seed=args.seed), map(str, range(args.trips)), args)
    for name, run in runs.items():
        verdict = (
            f"{run.ending} after {run.result.time:.1f} s. {run.result.reason}\n    {run.case.describe()}"
        )
        show(name, verdict, not run.is_true, [run.record], args, partial(_scenery, run.case))
    endings = Counter(run.ending for run in runs.values())
    wrong = Counter(run.ending for run in runs.values() if not run.is_true)
    print_table(
        {"ending": name, "trips": n, "not as they should be": wrong[name]}
        for name, n in endings.most_common()
    )
    closest = min(runs, key=lambda name: runs[name].result.min_clearance)
    results = [run.result for run in runs.values()]
    print(
        f"\n{endings['TOUCHED']} of {len(runs)} touch something. The least clearance is "
        f"{runs[closest].result.min_clearance:.3f} m, in trip {closest}, and the mean time "
        f"{np.mean([result.time for result in results]):.1f} s."
    )
    return int(bool(wrong))


if __name__ == "__main__":
    sys.exit(main())
