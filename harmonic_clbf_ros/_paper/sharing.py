"""The paper's experiments, shared among the cores."""

import os
import signal
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from multiprocessing import get_context

from .experiments import Experiment, results_of, tally_of
from .published import Tally
from .runs import Result

_FEW = 100  # runs a row, up to which starting processes takes longer than it saves
_BATCHES = 25  # of a row, so that progress shows


def measure_all(
    wanted: Sequence[Experiment], runs: int, seed: int, on_runs: Callable[[int], object]
) -> dict[Experiment, Tally]:
    """Processes share the work, since the navigator's runs are Python, which threads cannot share."""
    size, cores = max(10, runs // _BATCHES), min(os.cpu_count() or 1, 8)
    batches = [(one, seed, at, min(at + size, runs)) for one in wanted for at in range(0, runs, size)]
    results: dict[Experiment, list[Result]] = defaultdict(list)
    with ExitStack() as stack:
        done: Iterator[list[Result]] = map(_run, batches)
        if runs > _FEW and cores > 1:
            for one in wanted:  # here, so that the processes do not each compile
                results_of(one, seed, 0, 1)
            pool = get_context("spawn").Pool(cores, signal.signal, (signal.SIGINT, signal.SIG_IGN))
            done = stack.enter_context(pool).imap(_run, batches)
        for batch, some in zip(batches, done, strict=True):
            results[batch[0]] += some
            on_runs(len(some))
    return {one: tally_of(one, results[one]) for one in wanted}


def _run(batch: tuple[Experiment, int, int, int]) -> list[Result]:
    return results_of(*batch)
