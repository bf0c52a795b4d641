"""``python -m benchmarks`` runs every benchmark; ``python -m benchmarks NAME [OPTIONS]`` runs one.

To add one, add a module that runs as a script and exits with 1 if it misses a target.
"""

import subprocess
import sys
from pathlib import Path


def main(arguments: list[str]) -> int:
    """Each runs in a process of its own, so that none counts another's memory."""
    scripts = sorted(Path(__file__).parent.glob("[!_]*.py"))
    names = [script.stem for script in scripts if '== "__main__"' in script.read_text(encoding="utf-8")]
    if arguments and arguments[0] not in names:
        print(f"usage: python -m benchmarks [{' | '.join(names)}] [its options]", file=sys.stderr)
        return 0 if arguments[0] in ("-h", "--help") else 2
    missed = []
    for name in arguments[:1] or names:
        print(f"\n## {name}\n", flush=True)
        if subprocess.call([sys.executable, "-m", f"benchmarks.{name}", *arguments[1:]]):
            missed.append(name)
    if missed:
        print(f"\nFailed, or missed a target: {', '.join(missed)}")
    return int(bool(missed))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
