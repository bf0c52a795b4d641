"""`paper`: each of the paper's experiments as published, under the paper's law, and under `safe`."""

from __future__ import annotations

import argparse
import sys
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .._config import Config
from .._errors import InputError
from .._output import check_writable
from .options import add_json_option, report, whole_number

if TYPE_CHECKING:
    from .._paper.experiments import Row
    from .._paper.published import Tally

_PROBLEMS = ("problem1", "problem2", "quadrotor")
_HEADINGS = {
    "published": "published",
    "paper": "paper's law",
    "paper_printed": "with s as printed",
    "safe": "safe",
}
_LEGEND = """\
Each cell: mean ± deviation of the arrivals, then (unsafe / not arrived). The published counts are of 1,000
runs a row and of 100,000 flights; ours are of {runs:,}, seed {seed}.
`safe` uses no noise, so σ does not change it. A * marks inputs outside the paper's set."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--problem", type=_problem, choices=_PROBLEMS, help="only this problem")
    for name in ("robot", "controller"):
        choices = Config.__dataclass_fields__[name].metadata["choices"]
        parser.add_argument(f"--{name}", type=str.lower, choices=choices, help=f"only this {name}")
    parser.add_argument(
        "--runs",
        type=whole_number(1),
        default=1000,
        help="starts a row (default 1000; the paper flew the quadrotor 100000 times)",
    )
    parser.add_argument("--seed", type=whole_number(0), default=0, help="of the starts and the noise")
    figures = parser.add_mutually_exclusive_group()
    figures.add_argument(
        "--figures", metavar="FOLDER", default="paper_figures", help="for the pictures (default %(default)s)"
    )
    figures.add_argument("--no-figures", action="store_true", help="write no pictures")
    add_json_option(parser)


def run(args: argparse.Namespace) -> int:
    from .._paper.experiments import ROWS
    from .._plots.paper import save_figures

    rows = [row for row in ROWS if args.problem in (None, row.problem) and args.robot in (None, row.robot)]
    if not rows:
        raise InputError(
            f"--robot {args.robot} is not in --problem {args.problem}: the quadrotor has a problem of its own"
        )
    folder = None if args.no_figures else _prepare(args.figures)
    results = _measure(rows, args)
    figures = [] if folder is None else save_figures(folder, rows, args.controller, args.seed)
    document = {
        "runs": args.runs,
        "seed": args.seed,
        "rows": [_entry(row, tallies) for row, tallies in results.items()],
        "figures": figures,
    }
    parts = [_table(name, results) for name in dict.fromkeys(row.problem for row in rows)]
    parts.append(_LEGEND.format(runs=args.runs, seed=args.seed))
    if figures:
        parts.append(f"Figures in {folder}: {', '.join(path.name for path in figures)}")
    report(args, document, "\n\n".join(parts))
    return 0


def _problem(text: str) -> str:
    """Also by the paper's own numbers."""
    return {"1": "problem1", "i": "problem1", "2": "problem2", "ii": "problem2"}.get(
        text.lower(), text.lower()
    )


def _prepare(name: str) -> Path:
    folder = Path(name).expanduser()
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"--figures: cannot make the folder {folder}: {error.strerror}") from None
    check_writable(folder / "figure.png")
    return folder


def _measure(rows: list[Row], args: argparse.Namespace) -> dict[Row, dict[str, Tally]]:
    from tqdm import tqdm

    from .._config import Config
    from .._field.warm_up import warm_up
    from .._navigation.warm_up import parts_of
    from .._paper.experiments import experiments
    from .._paper.published import published
    from .._paper.sharing import measure_all

    wanted = {row: experiments(row, args.controller) for row in rows}
    distinct = list(dict.fromkeys(each for by_law in wanted.values() for each in by_law.values()))
    kinds = {(each.law, each.row.robot == "quadrotor"): each.scenario.config for each in distinct}
    warm_up(Config(), [part for config in kinds.values() for part in parts_of(config, senses=False)])
    pace = 0.3 if sys.stderr.isatty() else 10.0  # a log keeps every update
    with tqdm(total=len(distinct) * args.runs, unit=" runs", mininterval=pace, leave=False) as bar:
        tallies = measure_all(distinct, args.runs, args.seed, bar.update)
    return {
        row: {"published": published(**asdict(row)), **{law: tallies[each] for law, each in by_law.items()}}
        for row, by_law in wanted.items()
    }


def _entry(row: Row, tallies: dict[str, Tally]) -> dict[str, Any]:
    cells = {law: {**asdict(tally), "arrived": tally.arrived} for law, tally in tallies.items()}
    return {**asdict(row), "unit": _unit(row.problem), **cells}


def _unit(problem: str) -> str:
    return "seconds" if problem == "quadrotor" else "steps"


def _table(problem: str, results: dict[Row, dict[str, Tally]]) -> str:
    from .._plots.paper import TITLES

    own = {row: tallies for row, tallies in results.items() if row.problem == problem}
    lines = [["robot", "field", "σ", *(_HEADINGS[law] for law in next(iter(own.values())))]]
    for row, tallies in own.items():
        digits = 2 if problem == "quadrotor" else 1
        lines.append([row.robot, row.field, f"{row.sigma:g}", *(_cell(t, digits) for t in tallies.values())])
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    body = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in lines]
    return "\n".join([f"{TITLES[problem]}, in {_unit(problem)}", *body])


def _cell(tally: Tally, digits: int) -> str:
    spread = f"{tally.mean:.{digits}f} ± {tally.std:.{digits}f}" if tally.arrived else "none"
    return f"{spread} ({tally.unsafe} / {tally.no_reach}){'*' if tally.inadmissible else ''}"
