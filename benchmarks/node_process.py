"""The navigator's process, and what it costs."""

import os
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from harmonic_clbf_ros._ros.description import NodeDescription


class Process(NamedTuple):
    """One that runs."""

    pid: int

    def processor_time(self) -> float:
        """Of all its threads, to the nanosecond."""
        return time.clock_gettime((~self.pid << 3) | 2)  # as clock_getcpuclockid makes it

    def memory(self) -> float:
        """Resident, in MB."""
        pages = int(Path(f"/proc/{self.pid}/statm").read_text().split()[1])
        return pages * os.sysconf("SC_PAGE_SIZE") / 1e6


@contextmanager
def navigator(namespace: str, folder: Path | None = None, **parameters: Any) -> Iterator[Process]:
    """The node of the package in ``folder``."""
    words = NodeDescription("navigator", namespace, parameters | {"enable_stamped_cmd_vel": True}).ros_args()
    words = [sys.executable, "-m", "harmonic_clbf_ros", "navigator", *words, "--log-level", "error"]
    with subprocess.Popen(words, cwd=folder) as process:
        try:
            yield Process(process.pid)
        finally:
            process.terminate()
