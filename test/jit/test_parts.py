"""Compiling in workers, each time from a new process with a cache of its own."""

import json
import logging
import os
import subprocess
import sys

import pytest

from harmonic_clbf_ros._cli.progress import compile_progress

KERNELS = """
import os, numpy as np
from harmonic_clbf_ros._jit import inner_kernel, kernel, long_kernel, outlined_kernel

@inner_kernel
def square(x):
    return x * x

@outlined_kernel
def total(values):
    result = 0.0
    for value in values:
        result += square(value)
    return result

@kernel
def ramp(n):
    return 2.0 * np.arange(n) + square(1.0)

@long_kernel
def both(n):
    return total(ramp(n))

@kernel
def largest(a, b):
    return max(a, b)

def first():
    return both(3)

def second():
    return largest(1.0, 2.0)

def die():
    os._exit(1)
"""
PROGRAM = """
import json, kernels as k
from harmonic_clbf_ros._cli.progress import compile_progress
from harmonic_clbf_ros._jit.parts import Part, prepare
with compile_progress() as progress:
    prepare([Part("one", 4, k.first, {stand_in}), Part("another", 1, k.second)])
here = [one.__name__ for one in (k.both, k.largest) if one.stats.cache_misses and not one.stats.cache_hits]
print(json.dumps([k.first(), k.second(), here, progress.count]))
"""


@pytest.fixture
def start(tmp_path, pytestconfig):
    """Gives the kernels that no worker had compiled, the count of functions, and the lines that were said."""
    (tmp_path / "kernels.py").write_text(KERNELS)

    def run(stand_in=None, prelude=""):
        places = {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": str(pytestconfig.rootpath)}
        command = [sys.executable, "-c", prelude + PROGRAM.format(stand_in=stand_in)]
        done = subprocess.run(command, cwd=tmp_path, env=os.environ | places, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        *results, here, count = json.loads(done.stdout)
        assert results == [1 + 9 + 25, 2]
        return here, count, done.stderr.splitlines()

    return run


def test_workers_compile_each_function_once_and_a_later_start_is_silent(start):
    here, count, said = start()
    assert (here, count) == ([], 5)
    assert said[0] == "Compiling for this computer, first run only: 0%" and 2 <= len(said) <= 5
    assert start() == ([], 0, [])


def test_the_part_of_a_worker_that_dies_is_compiled_all_the_same(start):
    assert "both" in start(stand_in="k.die")[0]


def test_it_does_without_workers_where_there_is_no_python_to_start(start):
    assert start(prelude="import sys; sys.executable = 'no-such-python'")[0] == ["both", "largest"]


def test_a_cache_that_cannot_be_written_costs_one_warning(start, tmp_path):
    (tmp_path / "cache").touch()
    here, _, said = start()
    assert here == ["both", "largest"] and sum("NUMBA_CACHE_DIR" in line for line in said) == 1


def test_a_terminal_gets_one_bar_that_is_wiped_at_the_end(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with compile_progress():
        for share in (0.0, 0.5, 1.0):
            extra = {"share": share, "compiled": 1}
            logging.getLogger("harmonic_clbf_ros.compiling").info("the field", extra=extra)
    shown = capsys.readouterr().err
    assert "\n" not in shown and " 50%|" in shown and "the field" in shown and shown.endswith(" \r")
