"""``simulator``: the node that stands in for a robot."""

import argparse
import os

from .._ros import needing_ros


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_network_option(parser)
    parser.epilog = "ROS arguments follow as usual: --ros-args -p scenario:=problem2 -r __ns:=/sim"


def add_network_option(parser: argparse.ArgumentParser) -> None:
    """Add ``--network``, without which a simulation stays on this machine."""
    parser.add_argument("--network", action="store_true", help="let other machines see the simulation")


def run(args: argparse.Namespace) -> int:
    with needing_ros():
        from .._ros.description import local_discovery
        from .._ros.simulator_node import run_simulator

    if not args.network:
        os.environ.update(local_discovery())
    run_simulator(args.ros_args)
    return 0
