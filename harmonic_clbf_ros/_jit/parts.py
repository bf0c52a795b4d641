"""Compiling ahead of need, on all cores.

A part is a function that calls kernels as a run will, so no list of kernels or of their types is kept. Numba
compiles one function at a time in a process. So the parts that the cache lacks run in worker processes, which
fill it. Whatever they leave undone, for whatever reason, is then compiled here.
"""

import contextlib
import logging
import os
import pickle
import subprocess
import sys
import threading
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from numba.core import event

from .kernel_cache import NotCached, cache_only

# Its records, at INFO, name the parts under way. They have the `share` of all that is done, which ends at 1,
# and how many functions were `compiled` since the last.
progress_log = logging.getLogger("harmonic_clbf_ros.compiling")
COMPILED, FINISHED = b".", b"!"  # what a worker answers
_WORKER = f"""
import pickle, sys
sys.path[:] = pickle.load(sys.stdin.buffer)
from {__package__}.worker import serve
serve()
"""
_WORKER_MEMORY = 600_000_000  # bytes


class Part(NamedTuple):
    """Parts with one ``title`` share kernels, and so go to one worker."""

    title: str  # in a user's words
    size: int  # about how many functions it compiles; only the order of work and the bar go by this
    run: Callable[[], object]
    stand_in: Callable[[], object] | None = None  # for the worker, where ``run`` is not to be pickled


def prepare(parts: Sequence[Part], meanwhile: Callable[[], object] = lambda: None) -> None:
    """Run the parts, and so compile all that they call; and ``meanwhile``, while any workers are at it."""
    missing = [part for part in parts if not _runs_from_cache(part)]
    if not missing:
        meanwhile()
        return
    progress = _Progress(missing)
    try:
        with _workers(missing, progress):
            meanwhile()
        for part in missing:
            with on_compiling(partial(progress.advance, part.title)):
                part.run()
    finally:
        progress.close()


@contextlib.contextmanager
def on_compiling(call: Callable[[], object]) -> Iterator[None]:
    """Meanwhile, call this after each of the package's functions that is compiled."""

    class Listener(event.Listener):
        def on_start(self, started: Any) -> None:
            pass

        def on_end(self, ended: Any) -> None:
            if not ended.data["dispatcher"].py_func.__module__.startswith("numba."):
                call()

    with event.install_listener("numba:compile", Listener()):
        yield


def _runs_from_cache(part: Part) -> bool:
    try:
        with cache_only():
            part.run()
    except NotCached:
        return False
    return True


class _Progress:
    """Any thread may advance it."""

    def __init__(self, parts: Sequence[Part]) -> None:
        self._sizes, self._done = {part.title: part.size for part in parts}, Counter[str]()
        self._lock = threading.Lock()
        self._tell(0.0, 0)

    def advance(self, title: str, finished: bool = False) -> None:
        with self._lock:
            size, done = self._sizes[title], self._done[title]
            self._done[title] = size if finished else done + (done + 1 < size)
            self._tell(min(self._done.total() / sum(self._sizes.values()), 0.99), int(not finished))

    def close(self) -> None:
        self._tell(1.0, 0)

    def _tell(self, share: float, compiled: int) -> None:
        titles = [title for title, done in self._done.items() if done < self._sizes[title]]
        progress_log.info("%s", ", ".join(titles), extra={"share": share, "compiled": compiled})


@contextlib.contextmanager
def _workers(parts: Sequence[Part], progress: _Progress) -> Iterator[None]:
    """They take the largest first. The block ends when they have."""
    jobs: dict[str, list[Callable[[], object]]] = {}
    for part in sorted(parts, key=lambda part: -part.size):
        jobs.setdefault(part.title, []).append(part.stand_in or part.run)
    waiting, processes, threads = deque(jobs.items()), [], []
    try:
        with contextlib.suppress(OSError):
            for _ in range(min(len(jobs), _room_for_workers())):
                processes.append(_start_worker())
                threads.append(
                    threading.Thread(target=_feed, args=(processes[-1], waiting, progress), daemon=True)
                )
                threads[-1].start()
        yield
        for thread in threads:
            thread.join()
    finally:
        for process in processes:
            process.kill()
            process.wait()


def _room_for_workers() -> int:
    if not sys.executable or getattr(sys, "frozen", False):  # there is no Python to start
        return 0
    most = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with contextlib.suppress(OSError, IndexError, ValueError):
        free = 1000 * int(Path("/proc/meminfo").read_text().split("MemAvailable:")[1].split()[0])
        most = min(most, free // _WORKER_MEMORY)
        allowed = int(Path("/sys/fs/cgroup/memory.max").read_text())  # in a container
        most = min(most, allowed // _WORKER_MEMORY - 1)
    return most


def _start_worker() -> "subprocess.Popen[bytes]":
    """Not by multiprocessing, which would run the user's script again, or fork a process with threads."""
    pipe = subprocess.PIPE
    return subprocess.Popen(
        [sys.executable, "-c", _WORKER], stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL, env=os.environ
    )


def _feed(worker: Any, waiting: deque[tuple[str, Any]], progress: _Progress) -> None:
    """Until no job is left, or the worker has died. It answers as `worker.serve` says."""
    with contextlib.suppress(Exception), worker.stdin, worker.stdout:
        pickle.dump(sys.path, worker.stdin)
        while True:
            title, calls = waiting.popleft()
            pickle.dump(calls, worker.stdin)
            worker.stdin.flush()
            while (answer := worker.stdout.read(1)) == COMPILED:
                progress.advance(title)
            if answer != FINISHED:
                return
            progress.advance(title, finished=True)
