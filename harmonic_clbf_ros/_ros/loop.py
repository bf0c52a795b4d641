"""The navigator's loop: timers on the main thread, rclpy's executor on another, and one callback at a time.

A timer in rclpy's executor costs a millisecond each time, since the executor builds its wait set anew. Its
events executor takes 0.4 ms, is experimental, and is not in Humble. Sleeping costs a tenth of that.
"""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

from rclpy.executors import (
    ConditionReachedException,
    Executor,
    ExternalShutdownException,
    ShutdownException,
)

Timer = tuple[float, Callable[[], object]]  # a period on the wall clock, and what to call


class Loop:
    """``recover`` is given any exception of a callback, and the loop goes on."""

    def __init__(self, timers: list[Timer], recover: Callable[[Exception], None]) -> None:
        self._timers, self._recover = timers, recover
        self._due = [time.monotonic()] * len(timers)
        self._lock = threading.Lock()

    def call(self, callback: Callable[[], object]) -> None:
        """While no other callback runs."""
        with self._lock:
            try:
                callback()
            except Exception as error:
                self._recover(error)

    def run_until(self, done: Callable[[], object]) -> None:
        """Serve the timers, the first in the list first. One that is late skips the calls that it missed."""
        while not done():
            # Even a sleep of no length lets the executor's thread have its turn.
            time.sleep(max(min(self._due) - time.monotonic(), 1e-4))
            for index, (period, callback) in enumerate(self._timers):
                if (late := time.monotonic() - self._due[index]) >= 0:
                    self._due[index] += period * (1 + late // period)
                    self.call(callback)

    @contextmanager
    def beside(self, executor: Executor) -> Iterator[None]:
        """Serve subscriptions, services and actions meanwhile."""
        ending = threading.Event()

        def serve() -> None:
            while not ending.is_set():
                try:
                    handler, _, _ = executor.wait_for_ready_callbacks(condition=ending.is_set)
                    with self._lock:
                        handler()
                    handler.result()  # raises what the callback has
                except (ConditionReachedException, ShutdownException, ExternalShutdownException):
                    return
                except Exception as error:
                    self.call(partial(self._recover, error))

        thread = threading.Thread(target=serve, name="executor", daemon=True)
        thread.start()
        try:
            yield
        finally:
            ending.set()
            executor.wake()
            thread.join(1.0)
