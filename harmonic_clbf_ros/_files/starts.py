"""Where a scenario's robot starts."""

from typing import Any

import numpy as np

from .._geometry.plane import Array
from .section import Section, to_number, to_numbers
from .shapes import parse_range, second_axis

# For each part of the state, the ranges over which it is uniform. A part that is not named is 0.
Spread = dict[str, tuple[tuple[float, float], ...]]

_POSE = ("x", "y", "theta")
_STATES = {"car": (*_POSE, "psi"), "quadrotor": (*_POSE, "vx", "vz", "omega")}


def fixed_start(pose: tuple[float, ...]) -> Spread:
    """At rest at (x, y) or (x, y, yaw)."""
    return {name: ((value, value),) for name, value in zip(_POSE, pose, strict=False)}


def parse_start(value: Any) -> Spread:
    """[x, y, yaw]; or for each part of the state a number, a range or a list of ranges."""
    if not isinstance(value, dict):
        return fixed_start(to_numbers(value, "[x, y, yaw], or keys x, y and theta with ranges", 2, 3))
    others = ("theta", "psi", "vx", "vz", "omega")
    keys = Section(value, ("x", "y", "z", *others))
    spread = {}
    for key in ("x", second_axis(keys), *(other for other in others if other in keys)):
        with keys.value(key) as part:
            spread["y" if key == "z" else key] = _ranges(part)
    return spread


def _ranges(value: Any) -> tuple[tuple[float, float], ...]:
    if not isinstance(value, list):
        return ((to_number(value), to_number(value)),)
    return tuple(map(parse_range, value if value and isinstance(value[0], list) else [value]))


def is_fixed(spread: Spread) -> bool:
    """Is the position always the same."""
    return all(low == high for low, high in spread["x"] + spread["y"])


def draw(spread: Spread, robot: str, rng: np.random.Generator, count: int) -> Array:
    """States (count, state size). A longer draw from the same seed begins with the shorter one."""
    names = _STATES.get(robot, _POSE)
    states = rng.random((count, len(names)))
    for column, name in enumerate(names):
        low, high = np.array(spread.get(name, [(0.0, 0.0)])).T
        ends = np.cumsum(high - low)
        along = states[:, column] * ends[-1]
        which = np.searchsorted(ends, along)
        states[:, column] = high[which] - (ends[which] - along)
    return states
