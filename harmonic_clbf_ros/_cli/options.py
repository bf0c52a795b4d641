"""Options and output that commands share."""

import argparse
import sys
from collections.abc import Callable, Collection
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._config import Config
from .._errors import InputError
from .._files.section import to_number, within
from .._output import check_writable

if TYPE_CHECKING:
    from .._mission.settings import NavigatorSettings

_PARAMETERS = Config.__dataclass_fields__


def add_config_options(parser: argparse.ArgumentParser, *names: str) -> None:
    """Add ``--params``, ``--set``, and an option of its own for each of ``names``, such as "robot"."""
    for name in names:
        choices = _PARAMETERS[name].metadata["choices"]
        parser.add_argument(
            f"--{name}", type=str.lower, choices=choices, help=_PARAMETERS[name].metadata["doc"]
        )
    parser.add_argument(
        "--params", metavar="FILE", help="a parameter file, flat, as ROS writes it, or Nav2's"
    )
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="one parameter, such as robot_radius=0.3; may be repeated",
    )
    parser.set_defaults(config_options=names)


def config_overrides(args: argparse.Namespace, others: Collection[str] = ()) -> dict[str, Any]:
    """Keywords for `Config`: the file's, then ``--set``, then the named options.

    ``others`` are further names that ``--set`` may have.
    """
    from .._files.parameter_file import load_parameters, parse_parameters
    from .._mission.settings import NavigatorSettings

    with within("--set"):
        values = parse_parameters(_assignments(args), others)
    values |= {name: getattr(args, name) for name in args.config_options if getattr(args, name)}
    if args.params is None:
        return values
    nodes_own = ("use_sim_time", *NavigatorSettings.__dataclass_fields__)
    return load_parameters(args.params, nodes_own, values, partial(print, file=sys.stderr)) | values


def node_overrides(args: argparse.Namespace) -> tuple["NavigatorSettings", dict[str, Any]]:
    """The node's own settings, from the file and then from ``--set``; and `config_overrides`."""
    from .._files.parameter_file import load_other_texts
    from .._mission.settings import NavigatorSettings

    specs = NavigatorSettings.__dataclass_fields__
    config, values = config_overrides(args, specs), {}
    sources = {} if args.params is None else {args.params: load_other_texts(args.params, config)}
    for source, texts in (sources | {"--set": _assignments(args)}).items():
        for name, text in texts.items():
            if name in specs and (text is not None or name.endswith("_topics")):
                if source == "--set" and (text.startswith("[") or "," in text):
                    text = [word.strip(" '\"") for word in text.strip("[]").split(",") if word.strip()]
                with within(f"{source}: {name}"):
                    values[name] = specs[name].metadata["parse"](text)
    return NavigatorSettings(**values), config


def _assignments(args: argparse.Namespace) -> dict[str, str]:
    texts = {}
    for setting in args.set:
        name, equals, text = setting.replace(":=", "=", 1).partition("=")
        if not equals:
            raise InputError(f"expected NAME=VALUE, not {setting!r}")
        texts[name.strip().lower()] = text
    return texts


def add_pose_option(parser: argparse.ArgumentParser, option: str, help: str) -> None:
    """Add an option that takes X Y or X Y YAW, and gives a tuple."""
    parser.add_argument(option, type=pose, metavar="X Y [YAW]", help=help)


def require_goal(name: str, goal: object) -> None:
    """Refuse a map that was opened as ``name`` without ``--goal``."""
    if goal is None:
        raise InputError(f"{name} is a map, and has no goal: give --goal X Y")


def pose(text: str) -> tuple[float, ...]:
    """The argparse type of a pose, whose words `main` joins: argparse cannot take two or three."""
    values = tuple(map(number, text.split()))
    if len(values) not in (2, 3):
        raise argparse.ArgumentTypeError("expected two or three numbers: X Y, or X Y YAW")
    return values


def number(text: str) -> float:
    """The argparse type of a finite number."""
    try:
        return to_number(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def whole_number(least: int) -> Callable[[str], int]:
    """The argparse type of a count or a seed."""

    def convert(text: str) -> int:
        if not (text.isascii() and text.isdigit() and len(text) < 19 and int(text) >= least):
            raise argparse.ArgumentTypeError(f"must be a whole number of at least {least}, not {text!r}")
        return int(text)

    return convert


def output_file(*suffixes: str) -> Callable[[str], Path]:
    """The argparse type of a file to write, checked before the work starts. No ``suffixes`` allows any."""

    def convert(text: str) -> Path:
        if suffixes and Path(text).suffix.lower() not in suffixes:
            raise argparse.ArgumentTypeError(f"{text!r} must end in {' or '.join(suffixes)}")
        try:
            return check_writable(text)
        except InputError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return convert


picture_file = output_file(".png", ".svg", ".pdf", ".jpg", ".jpeg")


def add_json_option(parser: argparse.ArgumentParser) -> None:
    """Add ``--json``. With it, all that the command or its children print goes to standard error."""
    parser.add_argument("--json", action="store_true", help="print the result as one JSON document")


def report(args: argparse.Namespace, document: dict[str, Any], text: str) -> None:
    """Give the result: ``text`` for a person, or with ``--json`` the ``document``, once the command ends."""
    if args.json:
        args.document = document
    else:
        print(text)
