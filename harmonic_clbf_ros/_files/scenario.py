"""Scenarios: a world, a goal, where the robot starts, and `Config` values. See docs/simulation.md."""

import math
import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from .._config import Config
from .._errors import InputError, unknown_name
from .._geometry.body import body_of
from .._geometry.clearance import unsafe_cells
from .._geometry.grid import Grid, thresholded, to_cells
from .._geometry.plane import Array, numbers
from .._geometry.regions import Box, Region
from .faults import PERFECT, Imperfections, parse_faults
from .map_file import MAP_KEYS, load_map, parse_map
from .masks import parse_mask
from .parameter_file import parse_parameters
from .paths import as_path, named_file
from .resources import share_path
from .section import Section, each, to_boolean, to_list, to_number, to_numbers, to_text, within
from .shapes import SHAPES, parse_box, parse_shape, rasterise
from .starts import Spread, draw, fixed_start, is_fixed, parse_start
from .unmapped import Laser, Obstacle, parse_laser, parse_obstacle
from .yaml_file import read_yaml

_VERSION = 1
_DRAWN = ("domain", "resolution", "unsafe")
_KEYS = (
    *("version", *_DRAWN, "map", "goal", "start", "config", "time_limit", "obstacles", "laser", "give_map"),
    *("faults", "keepout", "speed_mask"),
)
_MOST_LASERS = 8
_Item = TypeVar("_Item")


@dataclass(frozen=True, eq=False)
class Problem:
    """The public part of a scenario. ``goal`` is a point or a region, as `Navigator.set_goal` takes it."""

    grid: Grid
    goal: Any  # None only from `open_scenario`, for a map without one
    config: Config


@dataclass(frozen=True, eq=False)
class Scenario(Problem):
    """A problem with all that the simulator needs. ``domain`` and ``unsafe`` are those of a drawn world."""

    name: str = "scenario"
    spread: Spread | None = None
    domain: Box | None = None
    unsafe: tuple[Region, ...] = ()
    obstacles: tuple[Obstacle, ...] = ()
    lasers: tuple[Laser, ...] = ()
    time_limit: float = math.inf
    give_map: bool = True
    faults: Imperfections = PERFECT
    keepout: Grid | None = None
    speed_mask: Grid | None = None

    def start(self, rng: np.random.Generator) -> Array:
        """One full state of the configured robot."""
        return self.starts(rng, 1)[0]

    def starts(self, rng: np.random.Generator, count: int) -> Array:
        """States (count, state size). Random ones where the robot does not fit are drawn again."""
        if self.spread is None:
            raise InputError(f"{self.name} has no start: give --start X Y YAW")
        states = draw(self.spread, self.config.robot, rng, count)
        if is_fixed(self.spread):
            return states
        walls = thresholded(self.grid, self.config.occupied_threshold)
        unsafe = unsafe_cells(walls, body_of(self.config).outer, self.config.allow_unknown)
        unsafe = np.pad(unsafe, 1, constant_values=True)  # a rim for all that is off the map
        again = np.arange(count)
        for _ in range(1000):
            cell = np.clip(to_cells(self.grid, states[again, :2])[:, ::-1] + 1, 0, np.array(unsafe.shape) - 1)
            again = again[unsafe[tuple(cell.astype(int).T)]]
            if again.size == 0:
                return states
            states[again] = draw(self.spread, self.config.robot, rng, again.size)
        raise InputError(f"{self.name}: start: the robot fits almost nowhere in these ranges")


def load_scenario(name_or_path: Any, /, **overrides: Any) -> Problem:
    """Read a scenario file, or one of the package's by its name. Keywords override `Config` values."""
    scenario = read_scenario(name_or_path, **overrides)
    return Problem(scenario.grid, scenario.goal, scenario.config)


def read_scenario(name_or_path: Any, /, **overrides: Any) -> Scenario:
    """`load_scenario`, whole."""
    path = _find(name_or_path)
    document = read_yaml(path)
    if _is_map(document):
        raise InputError(f"{path}: this is a map, not a scenario; read it with load_map")
    return _parse(document, path, overrides)


def open_scenario(name_or_path: Any, start: Any = None, goal: Any = None, **overrides: Any) -> Scenario:
    """A scenario or a map_server map, with ``start`` and ``goal`` in place of its own where given."""
    path = _find(name_or_path)
    document = read_yaml(path)
    if _is_map(document):
        config, grid = Config(**overrides), parse_map(document, path)
        lasers = (Laser(),) if config.require_sensors else ()
        scenario = Scenario(
            grid, None, config, path.stem, lasers=lasers, time_limit=_ample_time(grid, config)
        )
    else:
        scenario = _parse(document, path, overrides)
    if start is not None:
        scenario = replace(scenario, spread=fixed_start(numbers(start, "the start, X Y YAW,", 2, 3)))
    if goal is not None:
        scenario = replace(scenario, goal=numbers(goal, "the goal, X Y or X Y YAW,", 2, 3))
    return scenario


def _find(name_or_path: Any) -> Path:
    path = as_path(name_or_path)
    if os.path.isfile(path) or "." in path.name or "/" in os.fsdecode(name_or_path):
        return path
    shipped = {file.stem: file for file in sorted(share_path("maps").glob("*.yaml"))}
    if path.name.lower() not in shipped:
        raise InputError(f"no such file, and {unknown_name('scenario', path.name, shipped)}")
    return shipped[path.name.lower()]


def _is_map(document: dict[str, Any]) -> bool:
    return "image" in document or len(document.keys() & MAP_KEYS) > len(document.keys() & _KEYS)


def _parse(document: dict[str, Any], path: Path, overrides: dict[str, Any]) -> Scenario:
    Config(**overrides)  # so that a bad keyword is not blamed on the file
    with within(path):
        _check_version(document)
        keys = Section(document, _KEYS)
        give_map = keys.boolean("give_map", True)
        values = {"allow_unknown": not give_map, **_optional(keys, "config", parse_parameters, {})}
        config = Config(**values | overrides)
        if not (give_map or config.allow_unknown):
            raise InputError("give_map: driving with no map needs allow_unknown")
        with keys.value("goal") as value:
            goal = _parse_goal(value)
        spread = _optional(keys, "start", parse_start, None)
        obstacles = _items(keys, "obstacles", parse_obstacle)
        needs_laser = obstacles or not give_map or config.require_sensors
        lasers = _optional(keys, "laser", _parse_lasers, (Laser(),) if needs_laser else ())
        faults = _optional(keys, "faults", lambda value: parse_faults(value, len(lasers)), PERFECT)
        grid, domain, unsafe = _parse_world(keys, path)
        limit = keys.number("time_limit", 1e-3, math.inf, _ample_time(grid, config))
        mask = partial(parse_mask, path=path, resolution=grid.resolution)
        return Scenario(
            grid,
            goal,
            config,
            name=path.stem,
            spread=spread,
            domain=domain,
            unsafe=unsafe,
            obstacles=obstacles,
            lasers=lasers,
            time_limit=limit,
            give_map=give_map,
            faults=faults,
            keepout=_optional(keys, "keepout", partial(mask, of_speed=False), None),
            speed_mask=_optional(keys, "speed_mask", partial(mask, of_speed=True), None),
        )


def _check_version(document: dict[str, Any]) -> None:
    """Before the keys are checked, since a later version may have others."""
    if document.get("version") is None:
        Section(document, _KEYS)
        raise InputError(f"the key 'version' is missing; start the file with 'version: {_VERSION}'")
    with within("version"):
        if (version := to_number(document["version"])) != _VERSION:
            raise InputError(f"this release reads scenarios of version {_VERSION}, not {version:g}")


def _parse_world(keys: Section, path: Path) -> tuple[Grid, Box | None, tuple[Region, ...]]:
    if "map" in keys:
        for key in _DRAWN:
            if key in keys:
                raise InputError(f"{key} cannot be used with map; shapes on a map go under 'obstacles'")
        with keys.value("map") as name:
            beside = named_file(to_text(name), path)
            return load_map(beside if os.path.exists(beside) or beside.suffix else _find(name)), None, ()
    if "domain" not in keys:
        raise InputError("give either 'domain' or 'map'")
    with keys.value("domain") as value:
        domain = parse_box(value)
    unsafe = _items(keys, "unsafe", lambda item: parse_shape(Section(item, SHAPES)))
    resolution = keys.number("resolution", 1e-4, 1e3, _default_resolution(domain))
    with within("domain and resolution"):
        return rasterise(domain, unsafe, resolution), domain, unsafe


def _default_resolution(domain: Box) -> float:
    """0.01 m for a table top, up to 0.05 m for a building: sizes on whose edges round numbers fall."""
    side = max(domain.x[1] - domain.x[0], domain.y[1] - domain.y[0])
    return 0.01 if side <= 5 else 0.025 if side <= 15 else 0.05


def _parse_goal(value: Any) -> Region | tuple[float, ...]:
    if isinstance(value, dict):
        return parse_shape(Section(value, SHAPES))
    return to_numbers(value, "[x, y], [x, y, yaw], or a box, disc or polygon", 2, 3)


def _parse_lasers(value: Any) -> tuple[Laser, ...]:
    if isinstance(value, str):
        return (Laser(),) if to_boolean(value) else ()
    if not isinstance(value, list):
        return (parse_laser(value),)
    if not 1 <= len(value) <= _MOST_LASERS:
        raise InputError(f"a list must hold from 1 to {_MOST_LASERS} lasers, not {len(value)}")
    return each(value, parse_laser)


def _optional(keys: Section, key: str, parse: Callable[[Any], Any], default: Any) -> Any:
    if key not in keys:
        return default
    with keys.value(key) as value:
        return parse(value)


def _items(keys: Section, key: str, parse: Callable[[Any], _Item]) -> tuple[_Item, ...]:
    return _optional(keys, key, lambda value: each(to_list(value, "shapes, each after a '- '"), parse), ())


def _ample_time(grid: Grid, config: Config) -> float:
    """Enough for a maze. A robot that is stuck gives up by itself long before."""
    return 100.0 + 20.0 * math.hypot(*grid.cells.shape) * grid.resolution / config.max_linear_vel
