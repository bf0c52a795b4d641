"""``navigator``: the node that drives a robot."""

import argparse
import gc
import os
import threading

from .._ros import needing_ros


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "ROS arguments follow as usual: --ros-args --params-file FILE -p NAME:=VALUE -r FROM:=TO"


def run(args: argparse.Namespace) -> int:
    usual = gc.get_threshold()
    gc.set_threshold(200_000)  # nearly all that the start makes is kept, so collecting it is wasted
    with needing_ros():
        from .._ros.navigator_node import run_navigator

    try:
        run_navigator(args.ros_args, lambda: gc.set_threshold(*usual))
    finally:
        gc.set_threshold(*usual)
    # Python would wait for a worker that is in the middle of a solve or a compilation.
    impatience = threading.Timer(1.5, os._exit, [0])
    impatience.daemon = True
    impatience.start()
    return 0
