"""A real robot's drive, replayed: how often does the laser hold the navigator back where the way was open?

The map is drawn from the log. Two navigators are told the recorded poses and a goal a few metres further
along the recorded route, and only one gets the scans. It is held back while the real robot drove on, its twin
asks for 0.1 m/s or more, and it asks for less than 0.7 of that.
"""

import math
import sys
from collections import Counter

import numpy as np

from harmonic_clbf_ros import Config, Grid, Scan
from harmonic_clbf_ros._geometry.plane import Array, lengths_along
from harmonic_clbf_ros._navigation.core import Core

from .common import data_folder, print_table
from .runs import code_of

_ANGLES = np.radians(np.arange(-90, 90, 0.5))
_NO_RETURN, _DRAWN, _CELL = 81.91, 10.0, 0.05  # m
_TICK, _AHEAD, _RENEWED = 0.05, 3.0, 1.0  # s, and m along the route
_MOST = 0.04


def draw_map(log: Array) -> Grid:
    """A cell is a wall if a quarter of the beams that reach it end there."""
    corner = log[:, 1:3].min(axis=0) - _DRAWN
    shape = tuple(((log[:, 1:3].max(axis=0) + _DRAWN - corner) / _CELL).astype(int)[::-1] + 1)
    ends, passes, steps = np.zeros(shape), np.zeros(shape), np.arange(0, _DRAWN, _CELL)
    for row in log:
        ranges, rays = row[4:], np.column_stack([np.cos(_ANGLES + row[3]), np.sin(_ANGLES + row[3])])
        crossed = (steps < ranges[:, None] - _CELL) & (ranges[:, None] < _NO_RETURN)
        for counts, offsets in (
            (ends, (ranges[:, None] * rays)[ranges < _DRAWN]),
            (passes, (steps[:, None] * rays[:, None])[crossed]),
        ):
            columns, rows = ((row[1:3] + offsets - corner) / _CELL).astype(int).T
            counts[rows, columns] += 1
    return Grid(np.where(ends + passes == 0, -1, 100 * (3 * ends > passes)), _CELL, (*corner, 0.0))


def main() -> int:
    """1 if it is held back for more than 4% of the time."""
    file = data_folder() / "laser_log" / "freiburg079.csv.gz"
    if not file.exists():
        print(f"Skipped: no laser log in {data_folder()}; set HARMONIC_CLBF_DATA.")
        return 0
    log = np.loadtxt(file, delimiter=",", skiprows=1)
    log[:, 3], grid, along = np.unwrap(log[:, 3]), draw_map(log), lengths_along(log[:, 1:3])
    # The replayed robot does not obey, so lack of progress must end no trip.
    config = Config(robot_radius=0.2, movement_time_allowance=math.inf)
    seeing, twin = Core(config), Core(config)
    held: Counter[str] = Counter()
    scans, counted, tracked, renewed = 0, 0, 0, -math.inf
    for navigator in (seeing, twin):
        navigator.set_map(grid)
    ticks = np.arange(log[0, 0], log[-1, 0], _TICK)
    for t in ticks:
        *pose, gone = (np.interp(t, log[:, 0], column) for column in (*log[:, 1:4].T, along))
        while log[scans, 0] <= t:
            stamp, *place = log[scans, :4]
            seeing.observe(stamp, Scan(place, _ANGLES[0], math.radians(0.5), log[scans, 4:], _NO_RETURN))
            scans += 1
        if gone > renewed + _RENEWED:
            goal, renewed = [np.interp(gone + _AHEAD, along, log[:, k]) for k in (1, 2)], gone
            seeing.set_goal(goal)
            twin.set_goal(goal)
        speed, free = seeing.step(t, pose)[0], twin.step(t, pose)[0]
        tracked += seeing.view is not None and len(seeing.view.tracks) > 0
        before, after = log[scans - 1 : scans + 1]
        forward = (after[1:3] - before[1:3]) @ (math.cos(pose[2]), math.sin(pose[2])) / (after[0] - before[0])
        if forward > 0.1 and free >= 0.1:
            counted += 1
            # A warning is no cause: the twin has it too, since the replayed robot does not obey.
            cause = "" if seeing.reason == seeing.warning else code_of(seeing.reason)
            held[cause or "none: it steers or slows for what it sees"] += speed < 0.7 * free
    print_table(
        {"held back, with the reason": code, "share": f"{n / counted:.2%}"}
        for code, n in (+held).most_common()
    )
    share = sum(held.values()) / counted
    print(f"\nHeld back on {share:.1%} of {counted} ticks; tracks on {tracked / len(ticks):.1%} of all.")
    return int(share > _MOST)


if __name__ == "__main__":
    sys.exit(main())
