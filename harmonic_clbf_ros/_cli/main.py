"""The frame round every command: parsing, exit status, warnings and ``--json``.

A command is a module here with ``add_arguments(parser)`` and ``run(args) -> exit status``. It imports heavy
libraries inside ``run``, so that ``--help`` answers at once.
"""

import argparse
import gc
import io
import json
import math
import os
import re
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from difflib import get_close_matches
from importlib import import_module
from typing import Any, NoReturn

from .. import __version__
from .._errors import HarmonicError, InputError, unknown_name
from .options import pose
from .progress import compile_progress

PROGRAM = "harmonic-clbf"
COMMANDS = {
    "sim": "drive a simulated robot to its goal, through two ROS 2 nodes",
    "replay": "tell what the node would have made of a recording, without ROS",
    "plan": "solve the field on a map and trace a path, without ROS",
    "paper": "reproduce the paper's tables and figures, without ROS",
    "certify": "check the CLBF conditions and find the rate, without ROS",
    "compile": "compile ahead, so that the robot's first start does not wait for it",
    "navigator": "run the navigator node",
    "simulator": "run the simulator node",
}
_NODES = ("navigator", "simulator")
_NUMERIC = re.compile(r"[-+−]?([\d.][\d.,eE+-]*|nan|inf)")


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when an option is added.
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see '{self.prog} --help')")


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command. The status is 0 done, 1 the robot did not arrive, 2 bad input, 130 interrupted."""
    held: list[str] = []
    if isinstance(sys.stdout, io.TextIOWrapper):  # a terminal without λ or × must not cost the result
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        args = _parse(list(sys.argv[1:] if argv is None else argv))
        with warnings.catch_warnings(), compile_progress() as args.progress:
            # Warnings wait for the result, so that an error stays one line. A node may never end.
            show = _warn if args.command in _NODES else held.append
            warnings.showwarning = lambda message, *_, **__: show(str(message))
            status = _run(args)
        sys.stdout.flush()
    except HarmonicError as error:
        _say("".join([f"error: {error}", *(f" (warning: {message})" for message in dict.fromkeys(held))]))
        return 2
    except KeyboardInterrupt:
        _say("interrupted")
        return 130
    except BrokenPipeError:  # as under `| head`; Python would complain again when it flushes at exit
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        return 141
    for message in dict.fromkeys(held):
        _warn(message)
    if argv is None:  # the process ends now, and Python would walk all that is loaded several times more
        gc.collect()  # which takes the nodes off the ROS graph
        gc.freeze()
    return status


def navigator() -> int:
    """The executable for ``ros2 run``."""
    return main(["navigator", *sys.argv[1:]])


def simulator() -> int:
    """The executable for ``ros2 run``."""
    return main(["simulator", *sys.argv[1:]])


def _parse(argv: list[str]) -> argparse.Namespace:
    parser = _Parser(prog=PROGRAM, description="Navigation with harmonic control Lyapunov barrier functions.")
    parser.add_argument("--version", action="version", version=f"{PROGRAM} {__version__}")
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    parsers = {
        name: commands.add_parser(name, help=text, description=text) for name, text in COMMANDS.items()
    }
    name = argv[0] if argv else "--help"
    if name.startswith("-"):
        _parse_strictly(parser, [name])
    if name not in COMMANDS:
        raise InputError(unknown_name("command", name, COMMANDS))
    import_module(f".{name}", __package__).add_arguments(parsers[name])
    end = argv.index("--ros-args") if name in _NODES and "--ros-args" in argv else len(argv)
    args = _parse_strictly(parsers[name], argv[1:end])
    args.command, args.ros_args = name, argv[end:]
    return args


def _parse_strictly(parser: argparse.ArgumentParser, argv: list[str]) -> argparse.Namespace:
    """Name a misspelt option, where argparse would complain of what it then finds missing."""
    known = parser._option_string_actions
    for word in argv[: argv.index("--") if "--" in argv else None]:
        option = word.partition("=")[0]
        if re.fullmatch(r"--?[a-zA-Z][\w-]*", option) and option not in known:
            close = get_close_matches(option, known, n=1, cutoff=0.7)
            parser.error(f"unknown option {option}" + (f"; did you mean {close[0]}?" if close else ""))
    words: list[str] = []
    for word in argv:
        option, equals, _ = words[-1].partition("=") if words else ("", "", "")
        if option in known and known[option].type is pose and _NUMERIC.fullmatch(word):
            words[-1] += f" {word}" if equals else f"={word}"
        else:
            words.append(word)
    return parser.parse_args(words)


def _run(args: argparse.Namespace) -> int:
    run = import_module(f".{args.command}", __package__).run
    if not getattr(args, "json", False):
        return run(args)
    with _stdout_to_stderr():
        status = run(args)
    if hasattr(args, "document"):
        print(json.dumps(_plain(args.document), indent=2, allow_nan=False))
    return status


@contextmanager
def _stdout_to_stderr() -> Iterator[None]:
    """Also for C libraries and child processes, which write to the descriptor."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        os.dup2(saved, 1)
        os.close(saved)


def _plain(value: Any) -> Any:
    """NumPy values as Python's, and null for infinity and NaN, which JSON lacks."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _warn(message: str) -> None:
    _say(f"warning: {message}")


def _say(message: str) -> None:
    print(f"{PROGRAM}: {' '.join(message.splitlines())}", file=sys.stderr)
