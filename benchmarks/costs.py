"""Processor time and memory, as the benchmarks measure them."""

import re
import time
from collections.abc import Callable
from pathlib import Path
from typing import ParamSpec, TypeVar

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")


def timed(
    function: Callable[_Arguments, _Result], *arguments: _Arguments.args, **named: _Arguments.kwargs
) -> tuple[_Result, float]:
    """The result, and this thread's processor time, which depends little on the machine's load."""
    began = time.thread_time()
    return function(*arguments, **named), time.thread_time() - began


def megabytes(peak: bool = False) -> float:
    """What this process holds in memory, or the most that it has held since `forget_peak`."""
    status = Path("/proc/self/status").read_text()
    return int(re.findall(rf"{'VmHWM' if peak else 'VmRSS'}:\s*(\d+)", status)[0]) / 1024


def forget_peak() -> None:
    """From now on, the peak is the most since this call."""
    Path("/proc/self/clear_refs").write_text("5")
