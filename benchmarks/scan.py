"""The processor time to take in a scan or a cloud, and to give a view, on maps of very different sizes.

The peer is one sort of as many numbers as the cloud has points, which tells how fast the machine is.
"""

import math
import sys
from collections import defaultdict

import numpy as np

from harmonic_clbf_ros import Config, Grid
from harmonic_clbf_ros._files.unmapped import Laser
from harmonic_clbf_ros._geometry.plane import Array
from harmonic_clbf_ros._geometry.surroundings import walls_near
from harmonic_clbf_ros._perception.perception import Perception
from harmonic_clbf_ros._perception.sensors.cloud import Layout, reduce_cloud
from harmonic_clbf_ros._perception.warm_up import warm_up
from harmonic_clbf_ros._sim.laser import take_scan

from .common import print_table, shelves
from .costs import timed
from .rover import disc_outline

LONGEST_SCAN, LONGEST_CLOUD, MOST_GROWTH = 0.005, 0.02, 1.5
_LASER = Laser(beams=720, range_min=0.1, noise=0.01)
_LAYOUT = Layout(640, 480, 16, 640 * 16, {"x": (0, 7), "y": (4, 7), "z": (8, 7)})
_MOUNTING = np.array([[1.0, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0.5], [0, 0, 0, 1]])


def depth_image(ranges: Array, rng: np.random.Generator) -> bytes:
    """What a level camera sees of the floor and of upright things at a laser's ranges, on every pixel."""
    left, up = np.meshgrid(np.linspace(0.9, -0.9, 640), np.linspace(0.55, -0.55, 480))
    beams = np.rint((np.arctan(left) + math.pi) / math.tau * len(ranges)).astype(int)
    depth = np.minimum(ranges[beams].clip(0.1, 8.0) / np.hypot(1, left), 0.5 / np.maximum(-up, 1e-9))
    depth *= 1 + 0.003 * rng.standard_normal(depth.shape)
    return np.stack([depth, depth * left, depth * up, depth], axis=-1).astype(np.float32).tobytes()


def measure(grid: Grid, people: int, camera: bool) -> dict[str, list[float]]:
    """Drive down an aisle for 20 s, past unmapped posts and among walkers."""
    rng, config, costs = np.random.default_rng(0), Config(), defaultdict(list)
    perception = Perception(config)
    perception.set_map(grid)
    walls = walls_near(grid, False, 15.0, 13.0, 16.0)
    posts = disc_outline(np.column_stack([np.arange(9.0, 24.0, 1.5), np.full(10, 13.5)]), 0.08)
    starts, speeds = rng.uniform((6, 12.3), (24, 12.5), (people, 2)), rng.uniform(-0.6, 0.6, people)
    starts[::2, 1] += 1.3
    for tick in range(400):
        t, pose = 0.05 * tick, (10 + 0.025 * tick, 13.0, 0.0)
        walkers = disc_outline(starts + np.outer(t * speeds, (1, 0)), 0.2)
        if tick % 2 == 0:
            scan = take_scan(_LASER, pose, np.vstack([np.pad(walls, ((0, 0), (0, 1))), posts, walkers]), rng)
            costs["scan"].append(timed(perception.receive, t, scan)[1])
        if camera and tick % 4 == 1:
            data = depth_image(scan.ranges, rng)
            cloud, seconds = timed(reduce_cloud, data, _LAYOUT, _MOUNTING, config, "depth")
            costs["reduce"].append(seconds)
            costs["cloud"].append(seconds + timed(perception.receive, t - 0.05, cloud)[1])
            costs["peer"].append(timed(np.argsort, rng.random(640 * 480))[1])
        perception.expect((0.5, 0.0, 0.0), (0.0, 0.0))
        costs["look"].append(timed(perception.move, t, pose)[1] + timed(perception.look, 2.5)[1])
    return costs


def main() -> int:
    """1 if a reading is too slow, or gets slower with the size of the map."""
    warm_up()
    results = {
        "30 m square": measure(shelves(600), 0, False),
        "150 m square": measure(shelves(3000), 0, False),
        "30 m, 20 people": measure(shelves(600), 20, False),
        "30 m, 20 people, a camera": measure(shelves(600), 20, True),
    }
    columns = {
        "scan": "scan",
        "cloud": "cloud",
        "reduce": "of that in the worker",
        "look": "view",
        "peer": "peer",
    }
    print_table(
        {"warehouse": name}
        | {
            f"{title}, ms": "{:.2f} / {:.2f}".format(*1e3 * np.percentile(costs[key], [50, 99]))
            if costs[key]
            else ""
            for key, title in columns.items()
        }
        for name, costs in results.items()
    )
    print("\nEach is the median and the 99th percentile.")
    scans = [np.median(costs["scan"]) for costs in results.values()]
    cloud = max(np.median(costs["cloud"] or [0]) for costs in results.values())
    return int(scans[1] > MOST_GROWTH * scans[0] or max(scans) > LONGEST_SCAN or cloud > LONGEST_CLOUD)


if __name__ == "__main__":
    sys.exit(main())
