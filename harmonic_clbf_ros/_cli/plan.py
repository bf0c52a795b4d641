"""``plan``: solve the field, and find the path from a start."""

import argparse
import time
from typing import TYPE_CHECKING, Any

from . import options

if TYPE_CHECKING:
    from .._field.field import Field
    from .._files.scenario import Scenario
    from .._geometry.plane import Array


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("map", metavar="MAP", help="a map_server YAML file, a scenario, or 'office'")
    options.add_pose_option(parser, "--goal", "the goal; a scenario has its own")
    options.add_pose_option(parser, "--start", "trace the path from here")
    parser.add_argument("--plot", type=options.picture_file, metavar="FILE", help="save a picture")
    options.add_config_options(parser, "field")
    options.add_json_option(parser)


def run(args: argparse.Namespace) -> int:
    from .._field.field import target_of
    from .._files.scenario import open_scenario
    from .._geometry.goal import as_goal
    from .._geometry.plane import path_length
    from .._poses.path import reversals

    scenario = open_scenario(args.map, goal=args.goal, **options.config_overrides(args))
    options.require_goal(args.map, scenario.goal)
    grid, config, goal = scenario.grid, scenario.config, as_goal(scenario.goal)
    began = time.perf_counter()
    field, poses = _planned(scenario, args.start)
    seconds = time.perf_counter() - began

    height, width = grid.cells.shape
    document: dict[str, Any] = {
        "width": width,
        "height": height,
        "resolution": grid.resolution,
        "field": config.field,
        "goal": target_of(field),
        "solve_time": seconds,
        "path": None,
        "path_length": None,
        "headings": None,
        "reversals": None,
    }
    lines = [
        f"Solved the {config.field} field for the {goal} on {width} × {height} cells "
        f"in {seconds:.2f} s, start-up included."
    ]
    cusps = [] if poses is None else reversals(poses)
    if poses is not None:
        length = path_length(poses[:, :2])
        document.update(path=poses[:, :2], path_length=length, headings=poses[:, 2], reversals=cusps)
        times = f", with {len(cusps)} reversal{'s' * (len(cusps) > 1)}" if cusps else ""
        lines.append(f"The path from ({args.start[0]:g}, {args.start[1]:g}) is {length:.2f} m long{times}.")
    if args.plot is not None:
        from .._plots.picture import save_field
        from .._plots.scene import Scene

        zones: Any = {"keepout": scenario.keepout, "speed_mask": scenario.speed_mask}
        drawn = poses if config.robot == "car" or config.footprint else document["path"]
        scene = Scene(
            grid,
            config,
            goal,
            trajectory=drawn,
            reversals=None if poses is None else poses[cusps],
            title=scenario.name,
            **zones,
        )
        save_field(args.plot, field, scene)
        lines.append(f"Saved {args.plot}.")
    options.report(args, document, "\n".join(lines))
    return 0


def _planned(scenario: "Scenario", start: Any) -> "tuple[Field, Array | None]":
    """The field, and the poses from a start. Where the heading matters, the robot can drive them."""
    from .._geometry.goal import as_goal
    from .._geometry.grid import thresholded
    from .._geometry.plane import headed
    from .._navigation.planning.route import Request, Stance
    from .._navigation.planning.route_solver import RouteSolver, minds_heading
    from .._navigation.zones.keepout import Keepout

    config = scenario.config
    if start is None or not minds_heading(config):
        field = solve(scenario)
        return field, None if start is None else headed(field.path(start[:2]))
    request = Request(
        thresholded(scenario.grid, config.occupied_threshold),
        None if scenario.keepout is None else Keepout(scenario.keepout),
        as_goal(scenario.goal),
        config.xy_goal_tolerance,
        False,
        (float(start[0]), float(start[1])),
        stance=Stance(float(start[2])) if len(start) > 2 else None,
    )
    solver = RouteSolver(config)
    route = solver.solve(request)
    assert route is not None
    return route.field, solver.path(request) if route.path is None else route.path.poses


def solve(scenario: "Scenario") -> "Field":
    """The field of a scenario's goal, with its keep-out zones as walls and its graded costs."""
    from .._field.map_solver import MapSolver
    from .._field.warm_up import warm_up
    from .._geometry.body import body_of
    from .._geometry.goal import as_goal
    from .._geometry.grid import thresholded
    from .._geometry.plane import NO_POINTS
    from .._navigation.zones.keepout import Keepout

    config = scenario.config
    warm_up(config)
    grid, costs = thresholded(scenario.grid, config.occupied_threshold), None
    if scenario.keepout is not None:
        grid, costs = Keepout(scenario.keepout).painted(grid)
    solver = MapSolver(config, body_of(config).outer)
    solver.update(grid, NO_POINTS, 0.0, costs)
    return solver.solve(as_goal(scenario.goal), config.xy_goal_tolerance)
