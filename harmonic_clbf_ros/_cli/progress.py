"""Telling the user that a command is compiling, and how far it has come."""

import logging
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

_INTERVAL = 5.0  # s between lines


class Progress(logging.Handler):
    """Counts what is compiled. It is silent while everything comes from the cache."""

    def __init__(self) -> None:
        super().__init__()
        self.count, self._began, self._last = 0, 0.0, 0.0

    def emit(self, record: logging.LogRecord) -> None:
        now = time.monotonic()
        if self.count == 0:
            self._began = self._last = now
            print("Compiling for this computer. Later runs reuse the result.", file=sys.stderr, flush=True)
        elif now - self._last >= _INTERVAL:
            self._last = now
            done = f"{self.count} so far in {now - self._began:.0f} s"
            print(f"Compiling {record.getMessage()} ({done})", file=sys.stderr, flush=True)
        self.count += 1


@contextmanager
def compile_progress() -> Iterator[Progress]:
    """Show on standard error what is compiled meanwhile, by any thread."""
    log, progress = logging.getLogger("harmonic_clbf_ros.compiling"), Progress()
    level = log.level
    log.setLevel(logging.INFO)
    log.addHandler(progress)
    try:
        yield progress
    finally:
        log.removeHandler(progress)
        log.setLevel(level)
