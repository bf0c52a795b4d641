"""``sim``: one trip, with the navigator and the simulator as two ROS 2 processes."""

import argparse
import gc
import math
import os
from dataclasses import replace
from typing import TYPE_CHECKING

from .._errors import InputError
from .._ros import needing_ros
from . import options
from .simulator import add_network_option

if TYPE_CHECKING:
    from .._files.scenario import Scenario

_ENDINGS = {
    "arrived": "Arrived",
    "unsafe": "Touched an obstacle",
    "timeout": "Out of time",
    "failed": "Failed",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "scenario",
        metavar="SCENARIO",
        help="problem1, problem2, quadrotor, a scenario file or a map's YAML file",
    )
    options.add_pose_option(parser, "--start", "where the robot starts; a scenario has its own")
    options.add_pose_option(parser, "--goal", "where it must go; a scenario has its own")
    parser.add_argument("--seed", type=options.whole_number(0), help="picks the start and any noise")
    options.add_config_options(parser, "robot", "controller", "field")
    parser.add_argument("--plot", type=options.picture_file, metavar="FILE", help="save a picture")
    parser.add_argument("--animate", type=options.output_file(".gif"), metavar="FILE.gif", help="save a film")
    parser.add_argument("--trajectory", type=options.output_file(), metavar="FILE.csv", help="save each step")
    parser.add_argument("--show", action="store_true", help="watch in a window, where a click sets the goal")
    add_network_option(parser)
    options.add_json_option(parser)


def run(args: argparse.Namespace) -> int:
    gc.disable()  # all that the imports make is kept
    try:
        with needing_ros():
            from .._ros.closed_loop import drive
            from .._ros.description import describe, local_discovery
    finally:
        gc.enable()
    from .._sim.trajectory import write_trajectory

    scenario = _open(args)
    if not args.network:
        os.environ.update(local_discovery())
    places = {name: place for name in ("start", "goal") if (place := getattr(args, name))}
    nodes = describe(args.scenario, scenario, real_time_factor=1.0 if args.show else math.inf, **places)
    trip = drive(scenario, nodes, draws=bool(args.plot or args.animate), show=args.show)

    result, config = trip.result, scenario.config
    document = {
        "outcome": result.outcome,
        "time": round(result.time, 9),
        "min_clearance": result.min_clearance,
        "reason": result.reason,
        "steps": len(result.trajectory) - 1,
        "robot": config.robot,
        "controller": config.controller,
        "seed": config.seed,
    }
    why = f": {result.reason}" if result.reason and result.outcome != "arrived" else ""
    ending = _ENDINGS[result.outcome] if trip.verdict else "The window was closed"
    ending = "Broke the rule of a zone" if trip.world.breach else ending
    lines = [
        f"{ending} after {result.time:.2f} s{why}. The least clearance was {result.min_clearance:.3f} m."
    ]
    title = f"{scenario.name}, {config.robot}"
    if args.trajectory:
        write_trajectory(args.trajectory, result.trajectory, config)
    if args.plot:
        from .._plots.picture import save_scene

        save_scene(args.plot, replace(trip.scene(), title=f"{title}: {result.outcome}, {result.time:.1f} s"))
    if args.animate:
        from .._plots.animation import save_animation

        save_animation(args.animate, [(t, replace(scene, title=title)) for t, scene in trip.frames()])
    lines += [f"Saved {path}." for path in (args.trajectory, args.plot, args.animate) if path]
    options.report(args, document, "\n".join(lines))
    return 0 if result.outcome == "arrived" else 1


def _open(args: argparse.Namespace) -> "Scenario":
    """The scenario, once all that can be known to be wrong with it has been ruled out."""
    import numpy as np

    from .._field.solver import FieldSolver
    from .._files.scenario import open_scenario
    from .._geometry.body import body_of
    from .._geometry.clearance import is_wall
    from .._geometry.goal import as_goal
    from .._geometry.grid import cell_at
    from .._sim.world import World

    overrides = options.config_overrides(args) | ({} if args.seed is None else {"seed": args.seed})
    scenario = open_scenario(args.scenario, args.start, args.goal, **overrides)
    if not args.show:
        options.require_goal(args.scenario, scenario.goal)
    config = scenario.config
    start = scenario.start(np.random.default_rng(config.seed))
    if World(scenario, start).outcome == "unsafe":
        raise InputError(
            f"--start: at ({start[0]:g}, {start[1]:g}) the robot touches a wall, or is off the known map"
        )
    goal = None if scenario.goal is None else as_goal(scenario.goal)
    if goal is not None and scenario.give_map:
        cell = cell_at(scenario.grid, goal.x, goal.y)
        if cell is None or is_wall(np.array([cell], np.int8), config.allow_unknown)[0]:
            # The solver raises, and says why, unless there is a free point within the tolerance.
            disc = replace(config, robot_radius=body_of(config).inner, footprint=None, assembler="scipy")
            FieldSolver(scenario.grid, disc).solve(goal)
    if args.show and (goal is None or goal.yaw is None):  # a click gives no heading
        return replace(scenario, config=replace(config, yaw_goal_tolerance=math.pi))
    return scenario
