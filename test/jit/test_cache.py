"""The cache of compiled kernels, each time from a new process."""

import dis
import os
import subprocess
import sys

import pytest

from harmonic_clbf_ros._cli.main import main
from harmonic_clbf_ros._jit.fingerprint import _loaded, fingerprint

MODULES = {
    "limits": "from typing import NamedTuple\nGAIN = 2\nUNUSED = 1\n"
    "class Pair(NamedTuple):\n a: int\n b: int\n",
    "helper": "from harmonic_clbf_ros._jit import inner_kernel\nfrom limits import GAIN\n"
    "@inner_kernel\ndef scaled(x):\n return GAIN * x\n",
    "user": "from harmonic_clbf_ros._jit import kernel\nfrom helper import scaled\n"
    "@kernel\ndef first(pair):\n return scaled(pair.a)\n",
}
PROGRAM = """
import limits, user
print(user.first(limits.Pair(5, 7)), len(user.first.stats.cache_misses))
"""
FULL_DISK = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"


@pytest.fixture
def start(tmp_path, pytestconfig):
    """Gives the kernel's result, whether it was compiled, and what else was said."""
    for name, text in MODULES.items():
        (tmp_path / f"{name}.py").write_text(text)

    def run(prelude=""):
        places = {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PYTHONPATH": str(pytestconfig.rootpath)}
        setup = f"import sys; sys.dont_write_bytecode = True; {prelude}"
        command = [sys.executable, "-c", setup + PROGRAM]
        done = subprocess.run(command, cwd=tmp_path, env=os.environ | places, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        result, compiled = map(int, done.stdout.split())
        return result, bool(compiled), done.stderr

    return run


def test_a_kernel_is_compiled_again_exactly_when_something_that_it_uses_has_changed(start, tmp_path):
    assert start() == (10, True, "")
    limits = tmp_path / "limits.py"
    limits.write_text(limits.read_text().replace("UNUSED = 1", "UNUSED = 2"))
    assert start() == (10, False, "")
    limits.write_text(limits.read_text().replace("GAIN = 2", "GAIN = 3"))
    assert start() == (15, True, "")
    limits.write_text(limits.read_text().replace("a: int\n b: int", "b: int\n a: int"))
    assert start() == (21, True, "")


def test_a_changed_caller_is_compiled_against_a_kernel_from_the_cache(start, tmp_path):
    helper, user = tmp_path / "helper.py", tmp_path / "user.py"
    helper.write_text(helper.read_text().replace("inner_kernel", "kernel"))
    assert start() == (10, True, "")
    user.write_text(user.read_text().replace("scaled(pair.a)", "scaled(pair.b)"))
    assert start() == (14, True, "")
    assert len(list((tmp_path / "cache").rglob("helper.scaled-*"))) == 1
    assert start() == (14, False, "")


def test_a_coverage_package_that_numba_cannot_use_is_left_alone(start, tmp_path):
    (tmp_path / "coverage.py").write_text("LOADED = True")
    assert start("import harmonic_clbf_ros._jit, coverage; assert coverage.LOADED") == (10, True, "")


def test_a_damaged_file_costs_one_compilation(start, tmp_path):
    start()
    (file,) = (tmp_path / "cache").rglob("user.first-*")
    whole = file.read_bytes()
    for damaged in b"", whole[:2000] + bytes(64) + whole[2064:]:
        file.write_bytes(damaged)
        assert start() == (10, True, "")
    assert start() == (10, False, "")


def test_a_cache_that_cannot_be_written_costs_a_compilation_and_a_warning(start, tmp_path):
    result, compiled, said = start(FULL_DISK)
    assert (result, compiled, said.count("\n")) == (10, True, 1) and "NUMBA_CACHE_DIR" in said
    assert not list((tmp_path / "cache").rglob("*.*"))
    start()
    assert start(FULL_DISK) == (10, False, "")  # it can still be read
    (tmp_path / "cache").rename(tmp_path / "elsewhere")
    (tmp_path / "cache").touch()  # no folder can be made there, not even by root
    assert start()[:2] == (10, True)


def test_arrays_closures_and_members_of_modules_count():
    def prints(body, **names):
        exec(f"import numpy as np, types\nm = types.ModuleType('m')\n{body}", names)
        return fingerprint(names["f"])

    for body in (
        "a = np.zeros(5000); a[2500] = n\ndef f(): return a",
        "def make(k):\n return lambda: k\nf = make(n)",
        "m.gain = n\ndef f(): return [m.gain for _ in range(2)]",
        "def f(k=n): return k",
    ):
        assert prints(body, n=1) == prints(body, n=1) != prints(body, n=2)


def test_the_globals_that_code_reads_are_those_that_dis_finds():
    code = compile("\n".join(["def f():", *(f" g{i}(h{i}.a{i})" for i in range(200))]), "", "exec").co_consts[
        0
    ]
    found = {one.argval for one in dis.get_instructions(code) if one.opname == "LOAD_GLOBAL"}
    assert _loaded(code) == found and len(found) == 400


def test_compile_leaves_nothing_for_a_later_start(capsys):
    assert main(["compile", "--robot", "roomba"]) == 0
    assert capsys.readouterr().out.startswith("Ready for roomba")
    command = [sys.executable, "-m", "harmonic_clbf_ros", "compile", "--robot", "roomba"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert ": 0 compiled" in done.stdout and "Compiling" not in done.stderr


def test_without_numba_a_command_gives_one_line_with_the_cure():
    script = (
        "import sys; sys.modules['numba'] = None; from harmonic_clbf_ros._cli.main import main; exit(main())"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, "certify", "problem1"], capture_output=True, text=True
    )
    assert (done.returncode, done.stderr.count("\n")) == (2, 1) and "apt install python3-numba" in done.stderr
