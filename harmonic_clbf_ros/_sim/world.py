"""The simulated truth: it moves the robot, and judges arrival and collision by its own geometry."""

import math
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._files.faults import Imperfections
from .._files.scenario import Scenario
from .._files.unmapped import Obstacle
from .._geometry.goal import Goal, as_goal
from .._geometry.plane import Array, Pose, between, compose, invert, numbers, transform
from .._geometry.regions import Region
from .._perception.sensors.scan import Scan
from .._robots.base import GroundRobot
from .._robots.catalogue import make_robot
from .._robots.drive import Twist
from .base import SimulatedBase
from .laser import Scanner
from .localiser import SimulatedLocaliser
from .outlines import Neighbourhood, body_outline, encloses, grid_outline, nested, region_outline, swept_gap
from .wiring import numbered
from .zones import Zones

_AT_REST = (1e-3, 1e-2)  # m/s and rad/s
_HOVERING = (0.05, 0.5)
_CLOSING = 0.01  # m/s: any faster towards what it touches, and the robot is moving into it


class Contact(NamedTuple):
    """A step on which the robot touched an obstacle that moves, appears or vanishes."""

    t: float
    moving_into: bool


class World:
    """A robot in a scenario. Time passes only in `advance`, so nothing depends on the machine's load.

    `outcome` is "unsafe" for good once the robot has touched anything, except where something came to it:
    that goes into `contacts` and `min_clearance`, and the run goes on. It is "arrived" while the robot is at
    rest in the goal, else "timeout" once the time is up, else None. To break a zone's rule is unsafe too,
    and `breach` then says how. Without ``imperfections``, it has the scenario's faults.
    """

    def __init__(
        self, scenario: Scenario, state: Any, seed: int = 0, imperfections: Imperfections | None = None
    ) -> None:
        self.scenario, self.robot = scenario, make_robot(scenario.config)
        self.t = 0.0
        self.state = np.array(numbers(state, "the start state", len(self.robot.state_names)))
        self.twist = (0.0, 0.0, 0.0)  # the true one over the last step; in flight, the speed, 0 and ω
        self.contacts: list[Contact] = []
        self.outcome: str | None = None
        self.breach = ""
        self.faults = faults = imperfections or scenario.faults
        # New sources of noise come last, so that a seed goes on giving the same noise for the others.
        seeds = np.random.SeedSequence(seed).spawn(4 + len(scenario.lasers))
        self._base = SimulatedBase(self.robot, faults, np.random.default_rng(seeds[0]))
        self._pose_rng = np.random.default_rng(seeds[1])
        self.localiser = SimulatedLocaliser(self.pose, faults, np.random.default_rng(seeds[3]))
        names = [numbered("scan", i) if len(scenario.lasers) > 1 else "" for i in range(len(scenario.lasers))]
        self.scanners = [
            Scanner(laser, i, names[i], faults, seeds[3 + i if i else 2])
            for i, laser in enumerate(scenario.lasers)
        ]
        self._rows = [np.concatenate([[0.0], self.state, self.robot.idle_input()])]
        self._placed = 0  # the first row since it was last put down
        self.set_goal(scenario.goal)

        self._body = body_outline(scenario.config)
        self._size = float((np.hypot(self._body[:, 0], self._body[:, 1]) + self._body[:, 4]).max())
        self._changing = [obstacle for obstacle in scenario.obstacles if _changes(obstacle)]
        fixed = [*scenario.unsafe, *(one.region for one in scenario.obstacles if not _changes(one))]
        shapes = [region_outline(region) for region in fixed]
        if scenario.domain is None:
            # A map's edge is no wall that a laser could see. Only with `allow_unknown` may it be crossed.
            config, self._is_open = scenario.config, scenario.config.allow_unknown
            walls = partial(grid_outline, scenario.grid, config.allow_unknown, config.occupied_threshold)
            border, seen = walls(beyond=not self._is_open), walls(beyond=False)
        else:
            border = seen = region_outline(scenario.domain)
            self._is_open = False
        self._fixed, self._visible = (np.concatenate([one, *shapes]) for one in (border, seen))
        self._near = Neighbourhood(self._fixed)
        self._border, self._shapes = border, shapes
        self.zones = Zones(scenario.config, self._body, faults.slip)
        self.zones.set_keepout(scenario.keepout)
        self.zones.set_speed_mask(scenario.speed_mask, 0.0, 0.0)
        self.clearance = self.min_clearance = math.inf  # over the last step, and over all
        self._judge(self.state[None, :3].copy(), 0.0)
        if self._is_inside(self.pose):  # later on it can only get there through an outline
            self.min_clearance, self.outcome = min(self.min_clearance, 0.0), "unsafe"

    @property
    def pose(self) -> Pose:
        """Where the robot truly is."""
        x, y, theta = self.state[:3].tolist()
        return x, y, theta

    @property
    def speed(self) -> float:
        """Over the last step."""
        return math.hypot(self.twist[0], self.twist[1])

    @property
    def trajectory(self) -> Array:
        """A row for the start and for each step: t, the state, and the command sent for that step."""
        return np.array(self._rows)

    def set_goal(self, goal: Any) -> None:
        """Judge by another goal, or by none, and start the time limit again."""
        self.goal: Goal | None = None if goal is None else as_goal(goal)
        self._deadline = self.t + self.scenario.time_limit
        if self.outcome != "unsafe":
            self.outcome = None

    def place(self, pose: Pose) -> bool:
        """Put the robot down elsewhere, unless it would touch something there."""
        near = self._near.around(pose[0], pose[1], self._size)
        if swept_gap(near, self._body, np.array([pose])) <= 0 or self._is_inside(pose):
            return False
        self.state = np.array([*pose, *self.state[3:]])
        self._placed = len(self._rows)
        self.localiser.place(pose)
        self.zones.set_keepout(self.zones.keepout)
        self.zones.set_speed_mask(self.zones.speed_mask, self.t, self.speed)
        return True

    def measured(self) -> Array:
        """The state as localisation reports it."""
        state, faults = self.state.copy(), self.faults
        state[:3] = self.localiser.pose
        if faults.pose_noise or faults.heading_noise:
            sizes = (faults.pose_noise, faults.pose_noise, faults.heading_noise)
            state[:3] += self._pose_rng.standard_normal(3) * sizes
        return state

    def obstacles(self) -> list[Region]:
        """Where the unmapped obstacles are now."""
        return _present(self.scenario.obstacles, self.t)

    def scan(self, index: int = 0) -> Scan | None:
        """A laser's next scan, from its true pose, if one is due."""
        if index >= len(self.scanners) or not self.scanners[index].is_due(self.t):
            return None
        changing = [region_outline(region) for region in _present(self._changing, self.t)]
        outline = np.concatenate([self._visible, *changing]) if changing else self._visible
        return self.scanners[index].scan(self.t, outline, self._pose_at)

    def readings(self, measured: Array) -> list[tuple[float, Scan]]:
        """The scans that are due, each with the time of its first beam, placed by a ``measured`` state."""
        readings = []
        for index, scanner in enumerate(self.scanners):
            if (scan := self.scan(index)) is not None:
                mount = between(self.pose, scan.pose) if scanner.sweep_time else scanner.laser.pose
                pose = compose((measured[0], measured[1], measured[2]), mount)
                readings.append((self.t - scanner.sweep_time, replace(scan, pose=pose)))
        return readings

    def inputs_for(self, twist: Twist, dt: float) -> Array:
        """What a ground robot's base makes of a twist."""
        return self._base.inputs_for(self.state, twist, dt)

    def advance(self, u: Any, dt: float) -> None:
        """Send ``u`` and let ``dt`` pass."""
        command = np.array(numbers(u, "the robot's inputs", len(self.robot.input_names)))
        start, before, acting = self.pose, self.state, self._base.act(self.state, command, dt)
        self.state = self.robot.advance(before, acting, dt)
        turn = self.state[2] - before[2]
        pieces = min(100, max(1, math.ceil(dt / 0.05 - 1e-9), math.ceil(abs(turn) / 0.03)))
        on_the_way = [self.robot.advance(before, acting, dt * k / pieces)[:3] for k in range(1, pieces)]
        if isinstance(self.robot, GroundRobot):
            self.twist = (*self.robot.twist(before, acting, dt)[:2], float(turn / dt))
        else:
            self.twist = (math.hypot(self.state[3], self.state[4]), 0.0, float(self.state[5]))
        self._judge(np.array([before[:3], *on_the_way, self.state[:3]]), dt)
        self.localiser.follow(start, self.pose, dt)
        self.t += dt
        self._rows.append(np.concatenate([[self.t], self.state, command]))
        if self.outcome != "unsafe":
            arrived = self.at_rest and (self._in_goal(self.pose) or self._in_goal(self.localiser.pose))
            self.outcome = "arrived" if arrived else "timeout" if self.time_is_up else None

    @property
    def time_is_up(self) -> bool:
        """Has the scenario's time limit passed since the goal was set."""
        return self.t >= self._deadline - 1e-9

    @property
    def at_rest(self) -> bool:
        """Did it stand, or hover, over the last step."""
        speed, turn_rate = _AT_REST if isinstance(self.robot, GroundRobot) else _HOVERING
        return self.speed <= speed and abs(self.twist[2]) <= turn_rate

    def _pose_at(self, t: float) -> Pose:
        """The true pose a moment ago."""
        after_t, after = self.t, self.state[:3]
        for number in range(len(self._rows) - 2, self._placed - 1, -1):
            if t >= after_t:
                break
            row = self._rows[number]
            share = min(1.0, (after_t - t) / (after_t - row[0]))
            after_t, after = max(t, row[0]), after + share * (row[1:4] - after)
        return after[0], after[1], after[2]

    def _in_goal(self, pose: Pose) -> bool:
        config, (x, y, theta) = self.scenario.config, pose
        if self.goal is None or self.goal.gap(x, y, config.xy_goal_tolerance) > 0:
            return False
        if self.goal.yaw is None or not isinstance(self.robot, GroundRobot):
            return True
        return abs(math.remainder(theta - self.goal.yaw, math.tau)) <= config.yaw_goal_tolerance

    def _is_inside(self, pose: Pose) -> bool:
        point = np.array(pose[:2])
        specks = transform(invert(pose), self._near.around(pose[0], pose[1], self._size)[:, :2])
        return (
            encloses(self._border, point) == self._is_open
            or any(encloses(shape, point) for shape in self._shapes)
            or any(encloses(self._body, speck) for speck in specks[np.hypot(*specks.T) < self._size])
        )

    def _judge(self, poses: Array, dt: float) -> None:
        """Measure the clearance along a step through ``poses``, which starts now."""
        x, y = poses[0, :2]
        reach = self._size + max(math.hypot(px - x, py - y) for px, py, _ in poses.tolist())
        gap = swept_gap(self._near.around(x, y, reach), self._body, poses)
        self.clearance = gap
        at_fault = [self._meet(obstacle, poses, dt) for obstacle in self._changing]
        self.min_clearance = min(self.min_clearance, self.clearance)
        self.breach = self.breach or self.zones.breach(self.t, poses, reach, self.speed)
        if gap <= 0 or any(at_fault) or self.breach:
            self.outcome = "unsafe"

    def _meet(self, obstacle: Obstacle, poses: Array, dt: float) -> bool:
        """Measure the clearance from an obstacle that changes. True if the robot moved into it."""
        earlier, region = obstacle.region_at(self.t), obstacle.region_at(self.t + dt)
        if region is None:
            return False
        outline, seen_from_it = region_outline(region), poses[-1:]
        if earlier is not None:  # hold it where it ends, and give its motion to the robot
            shift = (region.bounds[0] - earlier.bounds[0], region.bounds[2] - earlier.bounds[2], 0.0)
            seen_from_it = poses + np.outer(np.linspace(1.0, 0.0, len(poses)), shift)
        gap = swept_gap(outline, self._body, seen_from_it)
        if 0 < gap < self._size + np.ptp(outline[:, 0]) and nested(outline, self._body, poses[-1]):
            gap = 0.0
        self.clearance = min(self.clearance, gap)
        if gap > 0:
            return False
        moving_into = dt > 0 and self._closing_speed(earlier or region, poses, dt) > _CLOSING
        self.contacts.append(Contact(self.t + dt, moving_into))
        return moving_into

    def _closing_speed(self, region: Region, poses: Array, dt: float) -> float:
        """How fast the robot's own motion narrows the gap to a region; once they overlap, to its middle."""
        share, outline = 1e-3, region_outline(region)
        start, nudged = poses[:1], poses[:1] + share * (poses[-1:] - poses[:1])
        gap = swept_gap(outline, self._body, start)
        if gap > 0 and not nested(outline, self._body, start[0]):
            return (gap - swept_gap(outline, self._body, nudged)) / (share * dt)
        middle = outline[:, :2].mean(axis=0)
        return (math.dist(start[0, :2], middle) - math.dist(nudged[0, :2], middle)) / (share * dt)


def _changes(obstacle: Obstacle) -> bool:
    return bool(obstacle.waypoints) or obstacle.appears > 0 or obstacle.vanishes < math.inf


def _present(obstacles: Any, t: float) -> list[Region]:
    return [region for obstacle in obstacles if (region := obstacle.region_at(t)) is not None]
