"""How long ``sim problem1`` takes with an empty compile cache and with a full one, beside the second release.

The two run one after the other, so the computer should be otherwise idle. It takes about two minutes. Run
``./run python -m benchmarks start``.
"""

import argparse
import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from .common import print_table
from .released import released_tree

RELEASE = "10cdd52"
WARM_RUNS = 5
# The most that each may be of the release's; None where there is only a figure.
TARGETS = {
    "First start, s": 0.5,
    "First start, processor s": None,
    "First start, largest process, MB": None,
    "Later start, s": 1.0,
    "Later start, processor s": 1.0,
    "Later start, largest process, MB": 1.0,
}


def run(folder: Path, cache: str) -> tuple[float, float, float]:
    """Seconds, processor seconds and megabytes, of the command and of all the processes that it starts."""
    places = {"NUMBA_CACHE_DIR": cache, "XDG_CACHE_HOME": cache, "PYTHONPATH": str(folder)}
    places["PYTHONDONTWRITEBYTECODE"] = ""  # an installed package has its bytecode
    command, began = [sys.executable, "-m", "harmonic_clbf_ros", "sim", "problem1"], time.monotonic()
    with subprocess.Popen(command, cwd=folder, env=os.environ | places, stdout=subprocess.DEVNULL) as process:
        _, status, used = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"`sim problem1` did not arrive in {folder}")
    return time.monotonic() - began, used.ru_utime + used.ru_stime, used.ru_maxrss / 1000


def measure(folders: list[Path]) -> dict[str, list[float]]:
    """A later start is the median of several, which take turns."""
    with tempfile.TemporaryDirectory() as scratch:
        runs = [
            [run(folder, f"{scratch}/{index}") for index, folder in enumerate(folders)]
            for _ in range(1 + WARM_RUNS)
        ]
    return dict(zip(TARGETS, np.hstack([runs[0], np.median(runs[1:], axis=0)]).T.tolist(), strict=True))


def main() -> int:
    argparse.ArgumentParser(description=__doc__).parse_args()
    if (release := released_tree(RELEASE)) is None:
        print(f"Skipped: git cannot give the commit {RELEASE}.")
        return 0
    figures = measure([Path(__file__).parents[1], release])
    print_table(
        {"": name, "now": f"{now:.3g}", RELEASE: f"{then:.3g}", "ratio": f"{now / then:.2f}"}
        | {"target": TARGETS[name] or ""}
        for name, (now, then) in figures.items()
    )
    return int(any(now > (TARGETS[name] or math.inf) * then for name, (now, then) in figures.items()))


if __name__ == "__main__":
    sys.exit(main())
