"""``replay``: what the node would have made of a recording."""

import argparse
import sys
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from .._config import Config
from .._errors import InputError
from . import options

if TYPE_CHECKING:
    from .._plots.scene import Scene
    from .._replay.replay import Replay


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("bag", metavar="BAG", help="a rosbag2 folder, or a .db3, .mcap or ROS 1 .bag file")
    parser.add_argument("--map", metavar="FILE", help="a map's YAML file, in place of any map in the bag")
    options.add_config_options(parser)
    parser.add_argument(
        "--save-params", type=options.output_file(), metavar="FILE", help="save the suggested parameters"
    )
    parser.add_argument("--plot", type=options.picture_file, metavar="FILE", help="save a picture")
    parser.add_argument("--animate", type=options.output_file(".gif"), metavar="FILE.gif", help="save a film")
    options.add_json_option(parser)


def run(args: argparse.Namespace) -> int:
    try:
        from .._replay.bag import open_bag
    except ImportError as error:
        raise InputError(f"replay needs the library rosbags: pip install rosbags ({error})") from None
    from tqdm import tqdm

    from .._files.map_file import load_map
    from .._output import whole_file
    from .._replay import report
    from .._replay.replay import replay

    with open_bag(args.bag) as bag:
        settings, values = options.node_overrides(args)
        grid = None if args.map is None else load_map(args.map)
        shape = "{l_bar}{bar}| {elapsed}<{remaining}"
        with tqdm(
            total=1.0, desc="Replaying", bar_format=shape, file=sys.stderr, disable=None, leave=False
        ) as bar:
            result = replay(
                bag, Config(**values), settings, grid, lambda done: bar.update(min(done, 1.0) - bar.n)
            )
    if args.save_params:
        with whole_file(args.save_params) as file:
            file.write_text(report.parameter_file(result), "utf-8")
    if args.plot or args.animate:
        _draw(args, result)
    saved = [f"Saved {path}." for path in (args.save_params, args.plot, args.animate) if path]
    options.report(args, report.document(result), "\n".join([report.text(result), *saved]))
    return 0


def _draw(args: argparse.Namespace, result: "Replay") -> None:
    import numpy as np

    from .._plots.animation import save_animation
    from .._plots.picture import save_scene
    from .._plots.scene import Scene

    pilot, trace = result.shadow.pilot, result.trace
    poses = np.reshape(np.array(trace.poses, dtype=float), (-1, 4))
    still = Scene(pilot.grid or trace.drawn_map(), pilot.navigator.config, title=result.bag.path.name)

    def until(count: int, **parts: Any) -> "Scene":
        rows = poses[:count]
        return replace(still, trajectory=rows[:, :3], held=rows[rows[:, 3] > 0, :2], **parts)

    if args.plot:
        hits = np.vstack([one.hits[::4] for one in trace.moments]) if pilot.grid and trace.moments else None
        title = f"{still.title}: held back for {result.held_back:.0%} of the time in motion"
        save_scene(args.plot, until(len(poses), hits=hits, title=title))
    if args.animate:
        frames = [
            (m.t, until(m.poses, hits=m.hits, sensed=m.obstacles, tracks=m.tracks)) for m in trace.moments
        ]
        save_animation(args.animate, frames or [(0.0, still)])
