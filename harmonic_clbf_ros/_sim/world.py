"""The simulated truth: it moves the robot, and judges arrival and collision by its own geometry."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._files.scenario import Scenario
from .._files.unmapped import Obstacle
from .._geometry.goal import Goal, as_goal
from .._geometry.plane import Array, invert, numbers, transform
from .._geometry.regions import Region
from .._perception.scan import Scan
from .._robots.base import GroundRobot
from .._robots.catalogue import make_robot
from .drive import PERFECT, Drive, Imperfections
from .laser import take_scan
from .outlines import Neighbourhood, body_outline, encloses, grid_outline, nested, region_outline, swept_gap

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
    rest in the goal, else "timeout" once the time is up, else None.
    """

    def __init__(
        self, scenario: Scenario, state: Any, seed: int = 0, imperfections: Imperfections = PERFECT
    ) -> None:
        self.scenario, self.robot = scenario, make_robot(scenario.config)
        self.t = 0.0
        self.state = np.array(numbers(state, "the start state", len(self.robot.state_names)))
        self.twist = (0.0, 0.0)  # the true speed and turn rate over the last step
        self.contacts: list[Contact] = []
        self.outcome: str | None = None
        self._imperfections = imperfections
        drive, self._pose_rng, self._laser_rng = map(
            np.random.default_rng, np.random.SeedSequence(seed).spawn(3)
        )
        self._drive = Drive(self.robot, imperfections, drive)
        self._rows = [np.concatenate([[0.0], self.state, self.robot.idle_input()])]
        self._next_scan = 0.0
        self.set_goal(scenario.goal)

        self._body = body_outline(scenario.config)
        self._size = float((np.hypot(self._body[:, 0], self._body[:, 1]) + self._body[:, 4]).max())
        self._changing = [obstacle for obstacle in scenario._obstacles if _changes(obstacle)]
        fixed = [*scenario._unsafe, *(one.region for one in scenario._obstacles if not _changes(one))]
        shapes = [region_outline(region) for region in fixed]
        if scenario._domain is None:
            border = grid_outline(scenario.grid, scenario.config.allow_unknown)
        else:
            border = region_outline(scenario._domain)
        self._fixed = np.concatenate([border, *shapes])
        self._near = Neighbourhood(self._fixed)
        self.min_clearance = math.inf
        self._judge(self.state[None, :3].copy(), 0.0)
        if self._starts_inside(border, shapes):  # later on it can only get there through an outline
            self.min_clearance, self.outcome = min(self.min_clearance, 0.0), "unsafe"

    @property
    def trajectory(self) -> Array:
        """A row for the start and for each step: t, the state, and the command sent for that step."""
        return np.array(self._rows)

    def set_goal(self, goal: Any) -> None:
        """Judge by another goal, or by none, and start the time limit again."""
        self.goal: Goal | None = None if goal is None else as_goal(goal)
        self._deadline = self.t + self.scenario._time_limit
        if self.outcome != "unsafe":
            self.outcome = None

    def measured(self) -> Array:
        """The state as localisation reports it."""
        state, faults = self.state.copy(), self._imperfections
        if faults.pose_noise or faults.heading_noise:
            sizes = (faults.pose_noise, faults.pose_noise, faults.heading_noise)
            state[:3] += self._pose_rng.standard_normal(3) * sizes
        return state

    def obstacles(self) -> list[Region]:
        """Where the unmapped obstacles are now."""
        return _present(self.scenario._obstacles, self.t)

    def scan(self) -> Scan | None:
        """The laser's next scan, if one is due."""
        laser = self.scenario._laser
        if laser is None or self.t < self._next_scan - 1e-9:
            return None
        self._next_scan = (math.floor(self.t * laser.frequency + 1e-6) + 1) / laser.frequency
        changing = [region_outline(region) for region in _present(self._changing, self.t)]
        outline = np.concatenate([self._fixed, *changing]) if changing else self._fixed
        return take_scan(laser, (self.state[0], self.state[1], self.state[2]), outline, self._laser_rng)

    def advance(self, u: Any, dt: float) -> None:
        """Send ``u`` and let ``dt`` pass."""
        command = np.array(numbers(u, "the robot's inputs", 2))
        before, acting = self.state, self._drive.act(self.state, command, dt)
        self.state = self.robot.advance(before, acting, dt)
        turn = self.state[2] - before[2]
        pieces = min(100, max(1, math.ceil(dt / 0.05 - 1e-9), math.ceil(abs(turn) / 0.03)))
        between = [self.robot.advance(before, acting, dt * k / pieces)[:3] for k in range(1, pieces)]
        self._judge(np.array([before[:3], *between, self.state[:3]]), dt)
        self.t += dt
        self._rows.append(np.concatenate([[self.t], self.state, command]))
        if isinstance(self.robot, GroundRobot):
            self.twist = (self.robot.to_twist(before, acting, dt)[0], float(turn / dt))
        else:
            self.twist = (math.hypot(self.state[3], self.state[4]), float(self.state[5]))
        if self.outcome != "unsafe":
            arrived = self.at_rest and self._in_goal()
            self.outcome = "arrived" if arrived else "timeout" if self.time_is_up else None

    @property
    def time_is_up(self) -> bool:
        """Has the scenario's time limit passed since the goal was set."""
        return self.t >= self._deadline - 1e-9

    @property
    def at_rest(self) -> bool:
        """Did it stand, or hover, over the last step."""
        speed, turn_rate = _AT_REST if isinstance(self.robot, GroundRobot) else _HOVERING
        return abs(self.twist[0]) <= speed and abs(self.twist[1]) <= turn_rate

    def _in_goal(self) -> bool:
        config, (x, y, theta) = self.scenario.config, self.state[:3]
        if self.goal is None or self.goal.gap(x, y, config.xy_goal_tolerance) > 0:
            return False
        if self.goal.yaw is None or not isinstance(self.robot, GroundRobot):
            return True
        return abs(math.remainder(theta - self.goal.yaw, math.tau)) <= config.yaw_goal_tolerance

    def _starts_inside(self, border: Array, shapes: list[Array]) -> bool:
        near = self._near.around(self.state[0], self.state[1], self._size)
        specks = transform(invert((self.state[0], self.state[1], self.state[2])), near[:, :2])
        return (
            not encloses(border, self.state[:2])
            or any(encloses(shape, self.state[:2]) for shape in shapes)
            or any(encloses(self._body, speck) for speck in specks[np.hypot(*specks.T) < self._size])
        )

    def _judge(self, poses: Array, dt: float) -> None:
        """Measure the clearance along a step through ``poses``, which starts now."""
        x, y = poses[0, :2]
        reach = self._size + max(math.hypot(px - x, py - y) for px, py, _ in poses.tolist())
        gap = swept_gap(self._near.around(x, y, reach), self._body, poses)
        self.min_clearance = min(self.min_clearance, gap)
        at_fault = [self._meet(obstacle, poses, dt) for obstacle in self._changing]
        if gap <= 0 or any(at_fault):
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
        self.min_clearance = min(self.min_clearance, gap)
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
