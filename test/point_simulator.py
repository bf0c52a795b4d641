"""A simulator for the controllers' tests that shares no dynamics and no geometry with the package."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np
import shapely

from harmonic_clbf_ros import Navigator

MASS, INERTIA, GRAVITY, ARM = 0.033, 2.31e-5, 9.81, 0.046 / math.sqrt(2)


def rates(config, state, u):
    if config.robot == "quadrotor":
        push = u[0] / MASS
        return [*state[3:], -push * math.sin(state[2]), push * math.cos(state[2]) - GRAVITY, u[1] / INERTIA]
    v, turning = u[0], [u[1]]
    if config.robot == "diffdrive":
        r = config.wheel_radius
        v, turning = r * (u[0] + u[1]) / 2, [r * (u[1] - u[0]) / config.wheel_separation]
    if config.robot == "car":
        turning = [v * math.tan(state[3]) / config.wheelbase, u[1]]
    return [v * math.cos(state[2]), v * math.sin(state[2]), *turning]


def in_paper_set(robot, u):
    a, b = abs(u[0]), abs(u[1])
    if robot == "quadrotor":
        return u[0] > 0 and b / (2 * ARM) <= min(u[0] / 2, 1.7658 - u[0] / 2) + 1e-9
    return {"roomba": max(a, b), "diffdrive": a + b, "car": b if a <= b + 1e-9 else 2}[robot] <= 1 + 1e-9


def shape(region):
    if hasattr(region, "radius"):
        return shapely.Point(region.centre).buffer(region.radius)
    if hasattr(region, "corners"):
        return shapely.Polygon(region.corners)
    return shapely.box(region.x[0], region.y[0], region.x[1], region.y[1])


def walls(scenario):
    return shapely.union_all([shape(scenario.domain).exterior, *map(shape, scenario.unsafe)])


@dataclass
class Run:
    status: str
    reason: str
    ticks: int  # until the navigator let go
    states: np.ndarray  # at every substep
    inputs: np.ndarray

    def clearance(self, obstacles, config):
        if config.footprint is None:
            return shapely.LineString(self.states[:, :2]).distance(obstacles) - config.robot_radius
        corners = np.array(config.footprint) @ [1, 1j]
        poses = self.states[::2]
        placed = (poses[:, :2] @ [1, 1j])[:, None] + np.exp(1j * poses[:, 2:3]) * corners
        return shapely.distance(shapely.polygons(np.stack([placed.real, placed.imag], -1)), obstacles).min()


def navigator_for(scenario):
    navigator = Navigator(scenario.config)
    navigator.set_map(scenario.grid)
    return navigator


def drive(navigator, goal, start, seconds=100.0, delay=lambda: 0.0, linger=0.5, substeps=10):
    """Euler steps until ``linger`` seconds after the trip's end. Commands act ``delay()`` late, in order."""
    config, state = navigator.config, [float(value) for value in start]
    h = 1 / config.controller_frequency / substeps
    if goal is not None:
        navigator.set_goal(goal)
    u, queue = [MASS * GRAVITY, 0.0] if config.robot == "quadrotor" else [0.0, 0.0], deque()
    states, inputs, ticks, k = [state], [], None, 0
    while k * h < seconds:
        if k % substeps == 0:
            inputs.append(navigator.step(k * h, state))
            queue.append((k * h + delay(), inputs[-1].tolist()))
            if ticks is None and navigator.status in ("arrived", "failed"):
                ticks, seconds = k // substeps, k * h + linger
        while queue and queue[0][0] <= k * h + 1e-9:
            u = queue.popleft()[1]
        state = [value + h * rate for value, rate in zip(state, rates(config, state, u), strict=True)]
        states.append(state)
        k += 1
    ticks = len(inputs) if ticks is None else ticks
    return Run(navigator.status, navigator.reason, ticks, np.array(states), np.array(inputs))
