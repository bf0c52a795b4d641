"""A node's process: starting ROS, spinning until a signal comes, and leaving cleanly."""

import re
import signal
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Generic, TypeVar

import rclpy
from rclpy.clock import Clock, ClockType
from rclpy.exceptions import NameValidationException
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from .._errors import InputError
from .arguments import Source, split_arguments

_Node = TypeVar("_Node", bound=Node)
_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


class Process(Generic[_Node]):
    """One node on one executor thread. ``signal`` is the number of the signal that asked it to end, or 0."""

    def __init__(self, node: _Node) -> None:
        self.node, self.signal = node, 0
        self.executor = SingleThreadedExecutor()
        self.executor.add_node(node)

    def spin_until(self, done: Callable[[], object]) -> None:
        """Python handles a signal only between callbacks, so the node needs a `wall_timer`."""
        while not done():
            self.executor.spin_once()


@contextmanager
def running(make_node: Callable[[list[Source]], _Node], ros_args: list[str]) -> Iterator[Process[_Node]]:
    """Start ROS and a node, without rclpy's signal handlers: they shut ROS down before a stop is sent."""
    rest, sources = split_arguments(ros_args)
    try:
        rclpy.init(args=rest, signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        cause = re.split(r"\. Error:|, at [./]", str(error))[0]
        unknown = "unknown argument " if cause.startswith("[") else ""  # rclpy gives just their list
        raise InputError(f"cannot start ROS: {unknown}{cause}") from None
    # A signal that is ignored, as SIGHUP is under nohup, stays so. Shells ignore SIGINT for background jobs.
    heeded = [n for n in _SIGNALS if n != signal.SIGHUP or signal.getsignal(n) is not signal.SIG_IGN]
    before = {number: signal.getsignal(number) for number in heeded}
    try:
        process = Process(make_node(sources))
        for number in heeded:
            signal.signal(number, lambda received, _: setattr(process, "signal", received))
        try:
            yield process
        finally:
            process.node.destroy_node()
            process.executor.shutdown()  # left to the garbage collector, it may print a traceback
    except NameValidationException as error:
        raise InputError(str(error)) from None
    finally:
        rclpy.try_shutdown()
        for number, handler in before.items():
            signal.signal(number, handler)


def wall_timer(node: Node, period: float, callback: Callable[[], None]) -> None:
    """A timer that fires even when simulated time stands still, or a clock jumps."""
    node.create_timer(period, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))
