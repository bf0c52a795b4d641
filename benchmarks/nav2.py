"""The same trips with this package and with Nav2's NavFn and MPPI, in real time.

They lead through buildings, localised by AMCL, or with --people through recorded crowds, by the rules of
`benchmarks.crowd` and with the true pose. It needs a sourced ROS with Nav2. See docs/benchmarks.md.
"""

import argparse
import math
import os
import sys
import tempfile
import time
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from harmonic_clbf_ros._geometry.plane import Array, lengths_along
from harmonic_clbf_ros._ros.description import local_discovery

from .common import building_maps, data_folder, print_table
from .crowd import SCENES, SHAPES, Contacts, Crowd
from .nav2_courses import Course, through_building, through_crowds

_STACKS = ("nav2", "alone", "planner", "controller", "both")
_STACKS_HELP = "Nav2 itself; this package alone; or this package in one of its roles beneath Nav2"
_MISLEADING = (1.5, -2.0, 1.2)  # m, m and rad from the true pose
_STARTS = 3  # Fast DDS may drop a reply to a lifecycle manager, which then waits for ever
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
    contacts: Contacts | None  # with people


def drive(robot: Any, client: Any, stack: Any, goal: Array, crowd: Crowd | None, mislead: bool) -> Trip:
    """One `navigate_to_pose`, which may take 90 s, or 60 s in a crowd.

    To ``mislead`` is to give AMCL a wrong pose half way.
    """
    from nav2_msgs.action import NavigateToPose

    from harmonic_clbf_ros._ros.plane import Plane

    world, request = robot.world, NavigateToPose.Goal()
    request.pose.header.frame_id, request.pose.pose = "map", Plane().pose(*goal)
    first_row, first_command, world.min_clearance = len(world.trajectory), len(robot.commands), math.inf
    contacts = robot.enter(crowd) if crowd else None
    began, spent, sent = time.monotonic(), stack.processor_time(), client.send_goal_async(request)
    if not robot.until(sent.done, 10) or not sent.result().accepted:
        raise SystemExit("the stack did not take the goal; see its log")
    result = sent.result().get_result_async()
    if mislead:
        start = world.pose[:2]
        robot.until(lambda: math.dist(world.pose[:2], goal[:2]) < math.dist(world.pose[:2], start), 45)
        robot.mislead(_MISLEADING)
    ended = robot.until(result.done, 60 if crowd else 90)
    robot.leave()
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
        contacts=contacts,
    )


def run(name: str, course: Course, args: argparse.Namespace) -> dict[str, Any]:
    """Start one stack on one map, and drive the trips one after another."""
    from lifecycle_msgs.srv import GetState
    from nav2_msgs.action import NavigateToPose
    from rclpy.action import ActionClient

    from .nav2_robot import PERIOD, Robot
    from .nav2_stacks import Stack, running

    scenario, (first, *goals), placed = course.scenario, course.poses, course.crowds is not None
    robot = Robot(scenario, first, args.seed, placed)
    client: Any = ActionClient(robot, NavigateToPose, "navigate_to_pose")
    states: Any = robot.create_client(GetState, "bt_navigator/get_state")

    def active() -> bool:
        answer = states.call_async(GetState.Request())
        robot.until(lambda: False, 0.5)
        return answer.done() and answer.result().current_state.label == "active"

    def has_started(stack: Stack) -> bool:
        return robot.until(lambda: active() or stack.has_given_up(), 150) and not stack.has_given_up()

    with ExitStack() as processes:
        for _ in range(_STARTS):
            stack = processes.enter_context(
                running(name, args.params, course.map_file, None if placed else first, args.logs)
            )
            if has_started(stack):
                break
            processes.close()
        else:
            raise SystemExit(f"{name} did not start; see its log in {args.logs}")
        robot.until(lambda: False, _SETTLING)
        start = stack.processor_time()
        first_step, trips = len(robot.steps), []
        for number, goal in enumerate(goals):
            crowd = course.crowds[number] if course.crowds else None
            trips.append(trip := drive(robot, client, stack, goal, crowd, args.mislead))
            figures = f"{trip.seconds:.1f} s, {trip.length:.1f} m, clearance {trip.clearance:.2f} m"
            if trip.contacts:
                figures += f", {len(trip.contacts.touched)} people touched ({len(trip.contacts.own)} its own)"
            ending = "arrived" if trip.arrived else "FAILED"
            print(f"{scenario.name}, {name}: {ending} in {figures}, {trip.stops} stops", flush=True)
            if crowd and not trip.arrived:  # the next crossing begins at this one's goal
                drive(robot, client, stack, goal, None, False)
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
    crossings = [t.contacts for t in trips if t.contacts]
    with_people = {
        "Trips with a contact of its own making": str(sum(bool(each.own) for each in crossings)),
        "Of those, its own from the contact's first step": str(sum(each.begun_by_it for each in crossings)),
        "People touched; of its own making": f"{sum(len(each.touched) for each in crossings)}; "
        f"{sum(len(each.own) for each in crossings)}",
    }
    return {
        "Arrived": f"{sum(t.arrived for t in trips)} of {len(trips)}",
        "Trips with a contact": str(sum(c <= 0 for c in clearances)),
        **(with_people if crossings else {}),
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
    """The status is 1 if this package missed a goal, or touched something in a building."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--stacks", nargs="+", default=["alone", "nav2"], choices=_STACKS, help=_STACKS_HELP)
    parser.add_argument("--maps", nargs="+", default=["depot", "aws_small_warehouse", "tb3_house"])
    parser.add_argument("--trips", type=int, default=4, help="on each map")
    parser.add_argument("--people", action="store_true", help="cross recorded crowds, in place of the maps")
    parser.add_argument(
        "--crossings", type=int, default=2, help="of each of the two crowds, each of three ways"
    )
    parser.add_argument("--shape", choices=SHAPES, default="discs", help="what the laser sees of a person")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--mislead", action="store_true", help="give AMCL a wrong pose half way through each trip"
    )
    parser.add_argument("--params", type=Path, help="a Nav2 parameter file; by default nav2_bringup's")
    parser.add_argument("--logs", type=Path, help="a folder for the stacks' logs")
    args = parser.parse_args()
    if args.people and args.mislead:
        parser.error("among people there is no AMCL to mislead")
    has_data = (data_folder() / "people").is_dir() if args.people else set(args.maps) <= set(building_maps())
    if not (find_spec("nav2_msgs") and find_spec("tf2_ros") and has_data):
        print("Skipped: it needs a sourced ROS with Nav2, and the public maps or pedestrians.")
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
    for place in SCENES if args.people else args.maps:
        if args.people:
            course = through_crowds(place, args.crossings, args.shape, args.seed, args.logs)
        else:
            course = through_building(place, args.trips, args.seed, args.logs)
        for name in args.stacks:
            runs[name].append(run(name, course, args))
    columns = {name: summary(each) for name, each in runs.items()}
    print_table(
        {"": row} | {name: each[row] for name, each in columns.items()} for row in columns[args.stacks[0]]
    )
    ours = [trip for name in runs if name != "nav2" for each in runs[name] for trip in each["trips"]]
    return int(not all(trip.arrived and (args.people or trip.clearance > 0) for trip in ours))


if __name__ == "__main__":
    sys.exit(main())
