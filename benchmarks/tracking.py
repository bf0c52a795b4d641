"""How well recorded pedestrians are tracked, by a robot that drives through them and is not in their way.

Someone counts who walks at 0.3 m/s or more, is within 4 m, and is hit by three beams or more. Each track
stands for at most one person, within 0.4 m.
"""

import math
import sys
from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy.optimize import linear_sum_assignment

from harmonic_clbf_ros import Config
from harmonic_clbf_ros._geometry.plane import Array
from harmonic_clbf_ros._perception.perception import Perception
from harmonic_clbf_ros._perception.view import DOUBT
from harmonic_clbf_ros._sim.laser import take_scan

from .common import data_folder, print_table
from .crowd import FLOOR, SCENES, SHAPES, Crowd, load_people, replay
from .rover import LASER, RADIUS, TICK, disc_outline
from .runs import generator, parser_for

_TICKS, _WARM = round(16 / TICK), round(1 / TICK)
_WAYS = {"coming": (0.7, 1.0), "crossing": (-0.7, 0.7), "going": (-1.0, -0.7)}  # the cosine to the robot


def sightings(scene: str, shape: str, rng: np.random.Generator) -> Iterator[tuple[float, ...]]:
    """For each person and scan: the way's cosine, the errors of place and velocity, and the track's doubt."""
    places = replay(load_people(scene), rng)
    crowd = Crowd(places, shape, rng)
    things, radius = crowd.seen, crowd.radius
    perception, heading = Perception(Config(robot_radius=RADIUS)), rng.uniform(-math.pi, math.pi)
    perception.set_map(FLOOR)
    for tick in range(0, _TICKS, 2):
        t = tick * TICK
        pose = (0.5 * t - 4) * math.cos(heading), (0.5 * t - 4) * math.sin(heading), heading
        away = np.nan_to_num(np.hypot(*(places[tick] - pose[:2]).T), nan=math.inf)
        there = np.resize((away > 2 * RADIUS) & (away < math.inf), things.shape[1])
        scan = take_scan(LASER, pose, disc_outline(things[tick, there], radius), rng)
        perception.receive(t, scan)
        perception.expect((0.5, 0.0, 0.0), (0.0, 0.0))
        perception.move(t, pose)
        tracks = perception.look(2.5).tracks
        if tick >= _WARM:
            angles = heading + scan.angle_min + scan.angle_increment * np.arange(len(scan.ranges))
            hits = (scan.ranges * np.exp(1j * angles))[np.isfinite(scan.ranges)] + complex(*pose[:2])
            on = np.abs(hits[:, None] - things[tick] @ (1, 1j)) < radius + 0.03
            in_sight = on.sum(axis=0).reshape(-1, len(away)).sum(axis=0) >= 3
            velocities = (places[tick + 1] - places[tick - 1]) / (2 * TICK)
            counted = in_sight & (away < 4) & (np.hypot(*velocities.T) >= 0.3)
            yield from _compare(places[tick, counted], velocities[counted], tracks, pose[:2])


def _compare(
    places: Array, velocities: Array, tracks: Array, robot: tuple[float, float]
) -> Iterator[tuple[float, ...]]:
    apart = np.linalg.norm(places[:, None] - tracks[:, :2], axis=2)
    pairs = dict(zip(*linear_sum_assignment(np.minimum(apart, 0.4)), strict=True))
    for i, (place, velocity) in enumerate(zip(places, velocities, strict=True)):
        cosine = (robot - place) @ velocity / (math.dist(robot, place) * math.hypot(*velocity))
        if i in pairs and apart[i, pairs[i]] < 0.4:
            track = tracks[pairs[i]]
            yield cosine, apart[i, pairs[i]], math.dist(track[2:4], velocity), track[DOUBT]
        else:
            yield cosine, math.nan, math.nan, math.nan


def main() -> int:
    """1 if fewer than nine in ten are tracked, or the median error of velocity reaches 0.25 m/s."""
    parser = parser_for("tracking", __doc__)
    parser.add_argument("--drives", type=int, default=10, help="of 16 s, for each scene and shape")
    args = parser.parse_args()
    if not (data_folder() / "people").is_dir():
        print(f"Skipped: no pedestrians in {data_folder()}; set HARMONIC_CLBF_DATA.")
        return 0
    rows, met = [], True
    for shape, scene in product(SHAPES, SCENES):
        drives = (sightings(scene, shape, generator(args.seed, f"{scene}/{n}")) for n in range(args.drives))
        cosine, place, velocity, doubt = np.array([one for drive in drives for one in drive]).T
        found = np.isfinite(place)
        shares = {way: found[(low <= cosine) & (cosine <= high)].mean() for way, (low, high) in _WAYS.items()}
        met &= min(shares.values()) >= 0.9 and np.median(velocity[found]) < 0.25
        rows.append(
            {
                "people": f"{scene} as {shape}",
                "sightings": len(found),
                **{f"tracked, {way}": f"{share:.1%}" for way, share in shares.items()},
                "place, m (median / 90%)": "{:.3f} / {:.3f}".format(*np.percentile(place[found], [50, 90])),
                "velocity, m/s": "{:.2f} / {:.2f}".format(*np.percentile(velocity[found], [50, 90])),
                "within its doubt": f"{np.mean(velocity[found] <= doubt[found]):.0%}",
            }
        )
    print_table(rows)
    return int(not met)


if __name__ == "__main__":
    sys.exit(main())
