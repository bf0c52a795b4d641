"""Starting DOLFINx, each time in a new process."""

import json
import os
import subprocess
import sys
from importlib.util import find_spec

import pytest

IN_A_WORKER = """
import json, os, signal, sys, threading
from harmonic_clbf_ros._field.assembly import _find
def caught():
    mask = int(next(line for line in open("/proc/self/status") if line.startswith("SigCgt")).split()[1], 16)
    return {number for number in (signal.SIGTERM, signal.SIGHUP, signal.SIGSEGV) if mask >> number - 1 & 1}
before, found = caught(), []
worker = threading.Thread(target=lambda: found.append(_find("auto").__name__))
worker.start(), worker.join()
files = [os.path.realpath(f"/proc/self/fd/{name}") for name in os.listdir("/proc/self/fd") if int(name) > 2]
sockets = [name.split("[")[1][:-1] for name in files if "socket:" in name]
local = open("/proc/net/unix").read().split()
print(json.dumps([found[0], sorted(caught() - before), [inode for inode in sockets if inode not in local]]))
"""


def start_assembler(prelude="", **environment):
    command = [sys.executable, "-c", prelude + IN_A_WORKER]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True, check=True)
    return json.loads(done.stdout), done.stderr


@pytest.mark.skipif(not find_spec("dolfinx"), reason="DOLFINx is not installed")
def test_dolfinx_starts_quietly_in_a_worker_whatever_state_its_cache_is_in(tmp_path):
    quietly, here = (["assemble", [], []], ""), {"NUMBA_CACHE_DIR": str(tmp_path)}
    no_compiler = here | {"CC": "no-such-compiler"}
    (assembler, *_), log = start_assembler(**no_compiler)
    assert assembler == "_closed_form" and "the same matrix" in log
    assert start_assembler(**here) == quietly
    library = next(tmp_path.rglob("*.so"))
    library.write_bytes(library.read_bytes()[:5000])  # loading this would be a bus error
    next(tmp_path.rglob("*.cached")).unlink()  # as Ctrl-C leaves a build, which FFCx would wait for
    assert start_assembler(**here) == quietly
    assert start_assembler(**no_compiler) == quietly  # from the mended cache

    (tmp_path / "file").touch()
    started, log = start_assembler(NUMBA_CACHE_DIR=str(tmp_path / "file"))  # no folder can be made there
    assert started == quietly[0] and log.count("\n") == 1 and "cannot keep compiled code" in log


def test_without_dolfinx_the_closed_form_takes_over_and_says_so():
    (assembler, *_), log = start_assembler("import sys; sys.modules['dolfinx'] = None")
    assert assembler == "_closed_form" and "the same matrix" in log
