"""Long runs of errands, pauses and hostile driving, which outlast every memory. A run is named by its number.

Poses are lost, trips are cancelled, the body changes, the laser has a blind sector, there are keep-out zones,
and things of all sizes cross the room. Nothing may be touched, and every reason must be true.
"""

import math
import sys
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import shapely
from shapely import affinity

from harmonic_clbf_ros import Config, Navigator
from harmonic_clbf_ros._files.scenario import Scenario
from harmonic_clbf_ros._files.shapes import rasterise
from harmonic_clbf_ros._files.unmapped import Laser, Obstacle
from harmonic_clbf_ros._geometry.body import body_of
from harmonic_clbf_ros._geometry.plane import Array
from harmonic_clbf_ros._geometry.regions import Box, Disc, Region
from harmonic_clbf_ros._sim.world import World

from .common import print_table
from .day_world import TICK, DayWorld, Mover
from .runs import generator, parser_for, run_all
from .soak import Case, draw_faults, draw_robot, walled

_ROOM = Box((0.0, 9.0), (0.0, 6.0))
_PATIENCE = 60.0  # s for an errand
_COMPANY = 10.0  # s after the last thing has left, for which it may still be given way to
_ALWAYS_TRUE = (
    "",
    "solving",
    "blocked",
    "manoeuvring",
    "guarded",
    "no_goal",
    "obstacles_cut_off",
    "not_seen",
)


class Day:
    """``endings`` counts how its errands ended, and ``faults`` says what should not have happened."""

    def __init__(self, rng: np.random.Generator, make: Callable[[Config], Navigator] = Navigator) -> None:
        self.endings: Counter[str] = Counter()
        self._rng, self._lost_until = rng, -math.inf
        self._light = config = replace(draw_robot(rng), obstacle_lifetime=float(rng.choice([4.0, 15.0])))
        crates, zones = [self._crate() for _ in range(4)], (self._crate(), self._crate())
        posts = [
            Disc((x, y), r) for x, y, r in rng.uniform((1.0, 0.5, 0.03), (8.0, 5.5, 0.2), (4, 3)).tolist()
        ]
        view, blanked = [(360, 180), (270, 180), (200, 180), (360, 110)][rng.integers(4)]
        self._sees_all_round = (view, blanked) == (360, 180)
        scenario = Scenario(
            walled(rasterise(_ROOM, crates[:2], 0.05)),
            None,
            config,
            unsafe=tuple(crates[:2]),
            obstacles=tuple(map(Obstacle, crates[2:] + posts)),
            lasers=(
                Laser(field_of_view=math.radians(view), noise=0.01, pose=(rng.uniform(0, 0.1), 0.0, 0.0)),
            ),
            faults=replace(draw_faults(rng, 1), swept_laser=False, dead_laser=None),
        )
        start = [4.5, 3.0, rng.uniform(-3, 3), *[0.0] * (config.robot == "car")]
        self.room = room = DayWorld(scenario, World(scenario, start), config, zones, math.radians(blanked))
        start[:2] = self._free_place()
        room.world = World(scenario, start, int(rng.integers(2**31)))
        self.navigator = make(config)
        self.navigator.set_map(scenario.grid)
        self.navigator.set_keepout(rasterise(_ROOM, list(zones), 0.05))

    @property
    def faults(self) -> list[str]:
        """Contacts, and reasons that are not true."""
        return self.room.faults

    def live(self, seconds: float) -> "Day":
        """Do one thing after another, until the time is up or something has gone wrong."""
        doings = [self._errand, self._vandalise, self._pause, self._change_body]
        while self.room.world.t < seconds and not self.faults:
            doings[self._rng.choice(4, p=[0.5, 0.25, 0.1, 0.15])]()
        return self

    def _errand(self) -> None:
        navigator, world, rng, goal = self.navigator, self.room.world, self._rng, self._free_place()
        began, cancel_at = world.t, world.t + (rng.uniform(1, 5) if rng.random() < 0.3 else math.inf)
        navigator.set_goal(goal)
        while navigator.status in ("planning", "driving") and world.t < began + _PATIENCE and not self.faults:
            if world.t >= cancel_at:
                navigator.cancel()
            self._tick(navigator.step)
        ending = {"idle": "cancelled", "failed": navigator.reason.code}.get(
            navigator.status, navigator.status
        )
        self.endings[ending] += 1
        if not self.faults and not self._is_true_ending(ending, goal, began):
            self.faults.append(f"UNTRUE at {world.t:.2f} s: {ending}, {navigator.reason}")
        navigator.cancel()
        self._for(rng.uniform(0, 2), navigator.step)

    def _vandalise(self) -> None:
        """Hold one command after another, at full speed and in either gear."""
        world, config = self.room.world, self.room.config
        for _ in range(3):
            forward, sideways, turn = self._rng.choice([-3.0, -0.3, 0.0, 0.3, 3.0], 3).tolist()
            u = (
                (forward, turn)
                if config.robot == "car"
                else world.inputs_for((forward, sideways, turn), TICK)
            )
            self._for(self._rng.uniform(0.5, 3.0), partial(self.navigator.guard, u=u))

    def _pause(self) -> None:
        self._for(self.room.config.obstacle_lifetime + 3.0, self.navigator.step)
        self._vandalise()

    def _change_body(self) -> None:
        """Come to rest, and pick up a load or put it down."""
        room, (front, back, side) = self.room, self._rng.uniform(0.3, (0.5, 0.5, 0.4)).tolist()
        self._for(3.0, self.navigator.step)
        loaded = replace(
            self._light, footprint=((front, side), (-back, side), (-back, -side), (front, -side))
        )
        config = loaded if room.config is self._light else self._light
        if room.room_for(config, room.world.pose) > 0.05 and not room.movers:
            room.config = config
            self.navigator.reconfigure(config)

    def _for(self, seconds: float, drive: Callable[[float, Array], Array]) -> None:
        for _ in range(round(seconds / TICK)):
            if not self.faults:
                self._tick(drive)

    def _tick(self, drive: Callable[[float, Array], Array]) -> None:
        room, rng, t, navigator = self.room, self._rng, self.room.world.t, self.navigator
        if rng.random() < TICK / 12:
            self._lost_until = t + rng.uniform(0.1, 3.0)
        if rng.random() < TICK / 8 and not room.movers:
            self._send_something()
        state = room.world.measured()
        readings = room.readings(state)
        if t < self._lost_until:
            for mover in room.movers:
                mover.in_view_since = math.inf
            room.advance(navigator.hold(t, "the pose is lost"))
            return
        for stamp, scan in readings:
            navigator.observe(stamp, scan)
        room.advance(drive(t, state))
        if navigator.status != "failed" and not self._is_true(navigator.reason.code):
            self.faults.append(f"UNTRUE at {t:.2f} s: {navigator.reason}")

    def _send_something(self) -> None:
        """A pole, a person, a drum or a long cart, from a wall and past the robot."""
        rng, room = self._rng, self.room
        size, heading, speed = (
            math.exp(rng.uniform(math.log(0.08), math.log(2.5))),
            rng.uniform(0, math.tau),
            rng.uniform(0.3, 1.3),
        )
        shape = shapely.Point(0, 0).buffer(min(size, 1.8) / 2, 6)
        if rng.random() < 0.5:
            shape = shapely.box(-size / 2, -min(size, 0.9) / 2, size / 2, min(size, 0.9) / 2)
        way, t = np.array([math.cos(heading), math.sin(heading)]), room.world.t
        start = room.world.pose[:2] + rng.normal(0, 0.8, 2) - (4.5 + size / 2 + speed * t) * way
        shape = affinity.translate(affinity.rotate(shape, heading, (0, 0), use_radians=True), *start)
        room.movers.append(Mover(shape, speed * way, t + (9.0 + size) / speed))

    def _is_true(self, code: str) -> bool:
        """Of a reason that is given along the way."""
        room, faults = self.room, self.room.world.faults
        x, y, yaw = np.subtract(room.world.localiser.pose, room.world.pose)
        return code in _ALWAYS_TRUE or {
            "giving_way": room.world.t - room.last_company < _COMPANY,
            "base_late": faults.lag > room.config.command_delay or any(faults.dead_band),
            "base_turns_off": abs(faults.turn_gain - 1) > 0.15 or any(faults.dead_band),
            "localiser_astray": math.hypot(x, y) > 0.4 or abs(math.remainder(yaw, math.tau)) > 0.15,
            "pose_uncertain": faults.has_pose_faults,
            "base_held": any(faults.dead_band),
            "sensor_quiet": room.world.t < self._lost_until + 0.2,
        }.get(code, False)

    def _is_true_ending(self, ending: str, goal: tuple[float, float], began: float) -> bool:
        room, config = self.room, self.room.config
        if ending == "arrived":
            return math.dist(room.world.pose[:2], goal) < config.xy_goal_tolerance + 0.1
        if ending == "cannot_see":
            return not self._sees_all_round
        if ending in ("cut_off", "no_progress"):
            scenario = replace(
                room.scenario, config=config, goal=goal, unsafe=room.scenario.unsafe + room.zones
            )
            hemmed_in = config.robot == "car" and room.clearance < 0.5
            return (
                room.last_company > began or hemmed_in or not Case(scenario, room.world.pose, _ROOM).is_open()
            )
        return ending == "cancelled"

    def _crate(self) -> Region:
        (x, y), (across, up) = (
            0.05 * self._rng.integers((10, 0), (160, 110)),
            0.05 * self._rng.integers(4, 20, 2),
        )
        return Box((x, x + across), (y, y + up))

    def _free_place(self) -> tuple[float, float]:
        disc = Config(robot_radius=body_of(self.room.config).outer)
        while True:
            x, y = self._rng.uniform((0.0, 0.0), (9.0, 6.0)).tolist()
            if self.room.room_for(disc, (x, y, 0.0)) > 0.3:
                return x, y


def run_day(name: str, seed: int = 0, seconds: float = 90.0) -> tuple[list[str], Counter[str], float, int]:
    """The faults of the run of this name, its errands' endings, its least clearance and the things it met."""
    day = Day(generator(seed, name)).live(seconds)
    return day.faults, day.endings, day.room.least_clearance, day.room.met


def main() -> int:
    """The runs that go wrong, then a row for each ending; 1 if there are any."""
    parser = parser_for("days", __doc__)
    parser.add_argument("--days", type=int, default=200)
    args = parser.parse_args()
    days = run_all(partial(run_day, seed=args.seed), map(str, range(args.days)), args)
    for name, (wrong, *_) in days.items():
        if wrong:
            print(f"{name}: {wrong[0]}")
    faults, endings, clearances, met = zip(*days.values(), strict=True)
    print_table({"ending": name, "errands": n} for name, n in sum(endings, Counter[str]()).most_common())
    touched = sum(any("TOUCHED" in one for one in some) for some in faults)
    untrue = sum(map(bool, faults)) - touched
    print(
        f"\n{touched} of {len(days)} touch something, and {untrue} give an untrue reason. "
        f"The least clearance is {min(clearances):.3f} m, and {sum(met)} things came within 1 m."
    )
    return int(any(faults))


if __name__ == "__main__":
    sys.exit(main())
