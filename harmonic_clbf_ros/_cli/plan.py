"""``plan``: solve the field, and trace the descent line from a start."""

import argparse
import time
from typing import TYPE_CHECKING, Any

from . import options

if TYPE_CHECKING:
    from .._field.field import Field
    from .._files.scenario import Scenario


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

    scenario = open_scenario(args.map, goal=args.goal, **options.config_overrides(args))
    options.require_goal(args.map, scenario.goal)
    grid, config, goal = scenario.grid, scenario.config, as_goal(scenario.goal)
    began = time.perf_counter()
    field = solve(scenario)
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
    }
    lines = [
        f"Solved the {config.field} field for the {goal} on {width} × {height} cells "
        f"in {seconds:.2f} s, start-up included."
    ]
    if args.start is not None:
        path = field.path(args.start[:2])
        document.update(path=path, path_length=path_length(path))
        lines.append(
            f"The path from ({args.start[0]:g}, {args.start[1]:g}) is {path_length(path):.2f} m long."
        )
    if args.plot is not None:
        from .._plots.picture import save_field
        from .._plots.scene import Scene

        zones: Any = {"keepout": scenario.keepout, "speed_mask": scenario.speed_mask}
        scene = Scene(grid, config, goal, trajectory=document["path"], title=scenario.name, **zones)
        save_field(args.plot, field, scene)
        lines.append(f"Saved {args.plot}.")
    options.report(args, document, "\n".join(lines))
    return 0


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
