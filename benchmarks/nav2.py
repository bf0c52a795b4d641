"""The same trips with this package and with Nav2's NavFn and MPPI, in real time, localised by AMCL.

It needs a sourced ROS with Nav2. docs/nav2.md has the method.
"""

import argparse
import math
import os
import sys
import tempfile
import time
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from harmonic_clbf_ros import Config, FieldSolver
from harmonic_clbf_ros._files.faults import Imperfections
from harmonic_clbf_ros._files.scenario import Scenario
from harmonic_clbf_ros._files.unmapped import Laser, Obstacle
from harmonic_clbf_ros._geometry.plane import Array, lengths_along
from harmonic_clbf_ros._geometry.regions import Box
from harmonic_clbf_ros._ros.description import local_discovery

from .common import building_maps, load_building, print_table, roomy_places

_STACKS = ("nav2", "alone", "planner", "controller", "both")
_STACKS_HELP = "Nav2 itself; this package alone; or this package in one of its roles beneath Nav2"
_RADIUS = 0.22  # m, as in Nav2's own file
_BOX = 0.2  # m: half the side of an unmapped box
_MISLEADING = (1.5, -2.0, 1.2)  # m, m and rad from the true pose
_IDLE = 5.0  # s
_SETTLING = 6.0  # s for an active stack to prepare the map


class Trip(NamedTuple):
    """What one trip came to, by the simulator's truth."""

    arrived: bool
    seconds: float
    length: float
    clearance: float
    error: float  # m from the goal at the end
    stops: int
    accelerations: Array  # (N, 2), from one command to the next
    processor: float


def make_trips(name: str, count: int, seed: int) -> tuple[Scenario, list[Array]]:
    """Poses 6 to 12 m from one another, and a box on each way where there is room to pass it."""
    grid, rng = load_building(name)[0], np.random.default_rng(seed)
    solver = FieldSolver(grid, Config(robot_radius=_RADIUS + 0.1, field="screened", screening_length=0.1))
    places, wide = roomy_places(grid, 0.55), roomy_places(grid, 0.85)
    poses, boxes = [np.r_[rng.choice(places), rng.uniform(-3, 3)]], list[Array]()
    while len(poses) <= count:
        goal = places[rng.integers(len(places))]
        path = solver.solve(tuple(goal)).path(poses[-1][:2])
        if 6 < (along := lengths_along(path))[-1] < 12 and all(math.dist(goal, box) > 1.2 for box in boxes):
            poses.append(np.r_[goal, rng.uniform(-3, 3)])
            middle = path[np.searchsorted(along, along[-1] / 2)]
            box = wide[np.hypot(*(wide - middle).T).argmin()]
            if all(math.dist(box, other[:2]) > 1.5 for other in [*poses, *boxes]):
                boxes.append(box)
    scenario = Scenario(
        grid,
        None,
        Config(
            robot_radius=_RADIUS, max_linear_vel=1, max_angular_vel=2, max_linear_accel=3, max_angular_accel=4
        ),
        name=name,
        lasers=(Laser(range_min=0.12, range_max=12.0, noise=0.01),),
        obstacles=tuple(Obstacle(Box((x - _BOX, x + _BOX), (y - _BOX, y + _BOX))) for x, y in boxes),
        faults=Imperfections(delay_ticks=2, limit_acceleration=True, slip=0.02, odometry_drift=0.03),
    )
    return scenario, poses


def drive(robot: Any, client: Any, stack: Any, goal: Array, mislead: bool) -> Trip:
    """One `navigate_to_pose`, which may take 90 s. To ``mislead`` is to give AMCL a wrong pose half way."""
    from nav2_msgs.action import NavigateToPose

    from harmonic_clbf_ros._ros.plane import Plane

    world, request = robot.world, NavigateToPose.Goal()
    request.pose.header.frame_id, request.pose.pose = "map", Plane().pose(*goal)
    first_row, first_command, world.min_clearance = len(world.trajectory), len(robot.commands), math.inf
    began, spent, sent = time.monotonic(), stack.processor_time(), client.send_goal_async(request)
    if not robot.until(sent.done, 10) or not sent.result().accepted:
        raise SystemExit("the stack did not take the goal; see its log")
    result = sent.result().get_result_async()
    if mislead:
        start = world.pose[:2]
        robot.until(lambda: math.dist(world.pose[:2], goal[:2]) < math.dist(world.pose[:2], start), 45)
        robot.mislead(_MISLEADING)
    ended = robot.until(result.done, 90)
    seconds, spent = time.monotonic() - began, stack.processor_time() - spent
    if not ended:
        sent.result().cancel_goal_async()
    robot.until(lambda: False, 1.0)

    rows, commands = world.trajectory[first_row:], np.array(robot.commands[first_command:]).reshape(-1, 3)
    along = lengths_along(rows[:, 1:3])
    under_way = (along > 0.5) & (along < along[-1] - 0.5)
    standing = (np.abs(rows[under_way, -2]) < 0.02).astype(int)
    return Trip(
        arrived=ended and result.result().status == 4,  # GoalStatus.STATUS_SUCCEEDED
        seconds=seconds,
        length=float(along[-1]),
        clearance=world.min_clearance,
        error=math.dist(world.pose[:2], goal[:2]),
        stops=int(np.count_nonzero(np.diff(standing) == 1)),
        accelerations=np.diff(commands[:, 1:], axis=0) * 20.0,  # every stack commands at 20 Hz
        processor=spent,
    )


def run(name: str, scenario: Scenario, poses: list[Array], args: argparse.Namespace) -> dict[str, Any]:
    """Start one stack on one map, and drive the trips one after another."""
    from lifecycle_msgs.srv import GetState
    from nav2_msgs.action import NavigateToPose
    from rclpy.action import ActionClient

    from .nav2_robot import PERIOD, Robot
    from .nav2_stacks import running

    robot = Robot(scenario, poses[0], args.seed)
    client: Any = ActionClient(robot, NavigateToPose, "navigate_to_pose")
    states: Any = robot.create_client(GetState, "bt_navigator/get_state")

    def active() -> bool:
        answer = states.call_async(GetState.Request())
        robot.until(lambda: False, 0.5)
        return answer.done() and answer.result().current_state.label == "active"

    with running(name, args.params, building_maps()[scenario.name], poses[0], args.logs) as stack:
        if not robot.until(active, 150):
            raise SystemExit(f"{name} did not start; see its log in {args.logs}")
        robot.until(lambda: False, _SETTLING)
        start = stack.processor_time()
        first_step, trips = len(robot.steps), []
        for goal in poses[1:]:
            trips.append(trip := drive(robot, client, stack, goal, args.mislead))
            figures = f"{trip.seconds:.1f} s, {trip.length:.1f} m, clearance {trip.clearance:.2f} m"
            ending = "arrived" if trip.arrived else "FAILED"
            print(f"{scenario.name}, {name}: {ending} in {figures}, {trip.stops} stops", flush=True)
        before = stack.processor_time()
        robot.until(lambda: False, _IDLE)
        idle, memory = (stack.processor_time() - before) / _IDLE, stack.memory()
    missed = stack.log.read_text().count("Control loop missed")
    late = np.array(robot.steps[first_step:]) > 2 * PERIOD
    client.destroy()
    robot.destroy_node()
    return {
        "trips": trips,
        "start": start - idle * _SETTLING,
        "idle": idle,
        "memory": memory,
        "late": late,
        "missed": missed,
        "load": os.getloadavg()[0],
    }


def summary(runs: list[dict[str, Any]]) -> dict[str, str]:
    """One stack's column."""
    trips = [trip for each in runs for trip in each["trips"]]
    seconds, clearances = sum(t.seconds for t in trips), [t.clearance for t in trips]
    linear, angular = np.sqrt(np.mean(np.concatenate([t.accelerations for t in trips]) ** 2, axis=0))
    mean = {key: np.mean([each[key] for each in runs]) for key in ("start", "idle", "load")}
    return {
        "Arrived": f"{sum(t.arrived for t in trips)} of {len(trips)}",
        "Trips with a contact": str(sum(c <= 0 for c in clearances)),
        "Total time": f"{seconds:.0f} s",
        "Total distance": f"{sum(t.length for t in trips):.1f} m",
        "True distance from the goal, mean": f"{np.mean([t.error for t in trips]):.2f} m",
        "Least clearance: of all; mean of trips": f"{min(clearances):.2f} m; {np.mean(clearances):.2f} m",
        "Stops in mid-trip": str(sum(t.stops for t in trips)),
        "Commanded acceleration, rms": f"{linear:.2f} m/s², {angular:.2f} rad/s²",
        "Cores: driving; idle": f"{sum(t.processor for t in trips) / seconds:.2f}; {mean['idle']:.2f}",
        "Memory": f"{max(each['memory'] for each in runs):.0f} MB",
        "Processor time to start": f"{mean['start']:.1f} s",
        "MPPI's ticks that came late": f"{sum(each['missed'] for each in runs) / (20 * seconds):.1%}",
        "Load average; simulator's steps that came late": f"{mean['load']:.1f}; "
        f"{np.concatenate([each['late'] for each in runs]).mean():.1%}",
    }


def main() -> int:
    """The status is 1 if this package missed a goal or touched something."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stacks", nargs="+", default=["alone", "nav2"], choices=_STACKS, help=_STACKS_HELP)
    parser.add_argument("--maps", nargs="+", default=["depot", "aws_small_warehouse", "tb3_house"])
    parser.add_argument("--trips", type=int, default=4, help="on each map")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--mislead", action="store_true", help="give AMCL a wrong pose half way through each trip"
    )
    parser.add_argument("--params", type=Path, help="a Nav2 parameter file; by default nav2_bringup's")
    parser.add_argument("--logs", type=Path, help="a folder for the stacks' logs")
    args = parser.parse_args()
    if not (find_spec("nav2_msgs") and find_spec("tf2_ros") and set(args.maps) <= set(building_maps())):
        print("Skipped: it needs a sourced ROS with Nav2, and the public maps.")
        return 0
    os.environ |= local_discovery()
    os.environ.setdefault("ROS_DOMAIN_ID", "77")  # its topics have no namespace, as Nav2's own file expects
    import rclpy
    from ament_index_python import get_package_share_path

    args.params = args.params or get_package_share_path("nav2_bringup") / "params" / "nav2_params.yaml"
    args.logs = args.logs or Path(tempfile.mkdtemp(prefix="nav2_comparison_"))
    args.logs.mkdir(parents=True, exist_ok=True)
    rclpy.init(args=[])
    runs: dict[str, list[dict[str, Any]]] = {name: [] for name in args.stacks}
    for building in args.maps:
        scenario, poses = make_trips(building, args.trips, args.seed)
        for name in args.stacks:
            runs[name].append(run(name, scenario, poses, args))
    columns = {name: summary(each) for name, each in runs.items()}
    print_table(
        {"": row} | {name: each[row] for name, each in columns.items()} for row in columns[args.stacks[0]]
    )
    ours = [trip for name in runs if name != "nav2" for each in runs[name] for trip in each["trips"]]
    return int(not all(trip.arrived and trip.clearance > 0 for trip in ours))


if __name__ == "__main__":
    sys.exit(main())
