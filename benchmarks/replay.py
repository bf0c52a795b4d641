"""`replay` on bags from the simulator: what it recovers, how fast it is, and how its memory grows."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from harmonic_clbf_ros._files.faults import Imperfections

from .bags import FORMATS, Robot, write_bag
from .common import print_table

_LAG, _GAIN, _BRAKING = 0.3, 0.7, 0.6
_FAULTY = Robot(
    Imperfections(limit_acceleration=True, lag=_LAG, turn_gain=_GAIN, slip=0.02, swept_laser=True),
    braking=_BRAKING,
    mounting=(0.15, -0.05, 2.0),
    range_max=5.0,
    no_return=0.0,
    stamps_end=True,
)
# A square with rounded corners, so that the robot stays in the hall however long it drives.
_ROUND = [(1.5, 0.4, 0), (1, 0, 0), (3, 0.2, 0.9), (1, 0, 0)]
_LEAST_SPEED, _MOST_GROWTH = 5.0, 1.1


def measure(bag: Path) -> tuple[dict[str, Any], float, float]:
    """The command's result, its processor time with its start, and its greatest memory in MB."""
    command = [sys.executable, "-m", "harmonic_clbf_ros", "replay", str(bag), "--json"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        assert process.stdout is not None
        result, (_, _, usage) = json.load(process.stdout), os.wait4(process.pid, 0)
    return result, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main() -> int:
    """A row for each bag; 1 if it is too slow, grows, or misses a fault."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks replay", description=__doc__)
    parser.add_argument("--minutes", type=float, default=20, help="of the long bag")
    bags = [*((storage, 60.0) for storage in FORMATS), ("mcap", 60 * parser.parse_args().minutes)]
    rows, memories, met = [], [], True
    with tempfile.TemporaryDirectory() as folder:
        measure(write_bag(Path(folder, "compiling"), _FAULTY))
        for number, (storage, seconds) in enumerate(bags):
            bag = write_bag(Path(folder, f"bag{number}"), _FAULTY, storage, seconds, _ROUND)
            result, cost, memory = measure(bag)
            base, learnt = result["base"], result["parameters"]
            found = base["lag"], base["angular"]["gain"], base["linear"]["braking"]
            met &= all(abs(a - b) < 0.05 for a, b in zip(found, (_LAG, _GAIN, _BRAKING), strict=True))
            met &= seconds / cost >= _LEAST_SPEED and {"invalid_is_no_return", "scan_stamp"} <= set(learnt)
            memories.append(memory)
            rows.append(
                {
                    "bag": f"{storage}, {seconds / 60:g} min",
                    f"lag ({_LAG} s)": f"{found[0]:.3f}",
                    f"turn gain ({_GAIN})": f"{found[1]:.3f}",
                    f"braking ({_BRAKING} m/s²)": f"{found[2]:.3f}",
                    "times real time": f"{seconds / cost:.1f}",
                    "memory, MB": f"{memory:.0f}",
                }
            )
    print_table(rows)
    return int(not met or memories[-1] > _MOST_GROWTH * min(memories))


if __name__ == "__main__":
    sys.exit(main())
