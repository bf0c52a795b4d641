"""Telling the user that a command is compiling, and how far it has come."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_SHAPE = "Compiling, first run only: {percentage:3.0f}%|{bar:20}| {elapsed} {desc}"
_STEP = 0.2  # of the whole, between the lines in a log, which keeps every one


class Progress(logging.Handler):
    """One bar for what `prepare` reports. It is silent while everything comes from the cache."""

    def __init__(self) -> None:
        super().__init__()
        self.count = 0  # of the functions compiled
        self._bar: Any = None
        self._logged = -1

    def emit(self, record: Any) -> None:
        self.count += record.compiled
        if sys.stderr.isatty():
            self._draw(record.share, record.getMessage())
        elif record.share == 1:
            self._logged = -1
        elif (step := int(record.share / _STEP)) > self._logged:
            self._logged = step
            print(
                f"Compiling for this computer, first run only: {record.share:.0%}",
                file=sys.stderr,
                flush=True,
            )

    def _draw(self, share: float, doing: str) -> None:
        from tqdm import tqdm

        if self._bar is None:
            self._bar = tqdm(total=1.0, bar_format=_SHAPE, leave=False, dynamic_ncols=True)
        self._bar.n = share
        self._bar.set_description_str(doing)
        if share == 1:
            self._bar.close()
            self._bar = None


@contextmanager
def compile_progress() -> Iterator[Progress]:
    """Show on standard error what is compiled meanwhile, for any thread."""
    log, progress = logging.getLogger("harmonic_clbf_ros.compiling"), Progress()
    level = log.level
    log.setLevel(logging.INFO)
    log.addHandler(progress)
    try:
        yield progress
    finally:
        log.removeHandler(progress)
        log.setLevel(level)
