import os
import re
import shutil
import subprocess
import sys
from importlib.metadata import distributions
from pathlib import Path
from xml.etree import ElementTree

import pytest
import yaml

import harmonic_clbf_ros

ROOT = Path(__file__).parents[2]
LOCK = (ROOT / "requirements" / "lock.txt").read_text()


def test_the_versions_agree():
    assert ElementTree.parse(ROOT / "package.xml").findtext("version") == harmonic_clbf_ros.__version__


def test_the_lock_pins_everything_and_names_no_place():
    entries = [line for line in LOCK.replace("\\\n", "").splitlines() if not line.startswith("#")]
    assert entries and all(
        re.fullmatch(r"[\w.-]+==[\w.]+( +--hash=sha256:\w{64})+", line) for line in entries
    )


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The prefix into which pip has put a wheel built from a copy of the source."""
    tools = {each.name: each.version for each in distributions()}
    if not ("pip" in tools and int(tools.get("setuptools", "0").split(".")[0]) > 70):
        pytest.skip("building a wheel without the network needs pip, and setuptools 71 or later")
    folder = tmp_path_factory.mktemp("wheel")
    source, prefix = folder / "source", folder / "a prefix"
    shutil.copytree(
        ROOT, source, ignore=shutil.ignore_patterns(".*", "*.egg-info", "build", "install", "log")
    )
    flags = [
        "--quiet",
        "--no-deps",
        "--no-build-isolation",
        "--no-index",
        "--no-compile",
        "--ignore-installed",
    ]
    subprocess.run([sys.executable, "-m", "pip", "install", *flags, "--prefix", prefix, source], check=True)
    shutil.rmtree(source)
    return prefix


def test_a_wheel_has_the_command_and_finds_its_files(installed):
    share = installed / "share" / "harmonic_clbf_ros"
    for folder in ("maps", "config", "launch"):
        assert set(os.listdir(share / folder)) == set(os.listdir(ROOT / folder)) - {"__pycache__"}
    (site,) = installed.glob("lib*/python*/site-packages")
    command = [installed / "bin" / "harmonic-clbf", "--version"]
    assert b"harmonic-clbf" in subprocess.check_output(command, env=os.environ | {"PYTHONPATH": str(site)})
    script = "from harmonic_clbf_ros._files.resources import share_path; print(share_path('maps'), end='')"
    assert subprocess.check_output([sys.executable, "-c", script], cwd=site, text=True) == str(share / "maps")


def test_the_lock_satisfies_setup_py(installed):
    from packaging.requirements import Requirement

    locked = dict(re.findall(r"(?m)^([\w.-]+)==(\S+)", LOCK))
    (metadata,) = installed.glob("lib*/python*/site-packages/*.dist-info/METADATA")
    wanted = [Requirement(line) for line in re.findall(r"(?m)^Requires-Dist: (.*)", metadata.read_text())]
    assert wanted and all(locked[each.name] in each.specifier for each in wanted)


def test_conda_has_all_that_setup_py_needs(installed):
    from packaging.requirements import Requirement

    listed = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    given = {Requirement(one.replace("-base", "")) for one in listed if isinstance(one, str)}
    (metadata,) = installed.glob("lib*/python*/site-packages/*.dist-info/METADATA")
    wanted = {
        Requirement(line) for line in re.findall(r"(?m)^Requires-Dist: ([^;\n]*)$", metadata.read_text())
    }
    assert wanted and wanted <= given


@pytest.mark.parametrize("from_conda", ["fenics-dolfinx", "numpy"])
def test_pip_leaves_condas_dolfinx_alone(tmp_path, from_conda):
    pytest.importorskip("setuptools")
    (tmp_path / "conda-meta").mkdir()
    (tmp_path / "conda-meta" / f"{from_conda}-0.11.0-0.json").touch()
    script = (
        f"import runpy, setuptools, sys; sys.prefix = {str(tmp_path)!r}; "
        "setuptools.setup = lambda **given: print(given['install_requires']); runpy.run_path('setup.py')"
    )
    wanted = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True)
    assert "numba" in wanted and ("dolfinx" in wanted) == (from_conda == "numpy")


def refusal_of_run(folder, **settings):
    """The one line that ./run says in a fresh clone."""
    clone = folder / "a clone"
    shutil.copytree(ROOT / "requirements", clone / "requirements")
    for name in ("run", "setup.py", "package.xml"):
        shutil.copy(ROOT / name, clone)
    done = subprocess.run(
        [clone / "run", "--help"], capture_output=True, text=True, env=os.environ | settings
    )
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    return done.stderr


@pytest.mark.skipif(os.uname().machine != "x86_64", reason="./run is for x86_64")
@pytest.mark.parametrize(
    ("settings", "advice"),
    [({"CC": "no-such-compiler"}, "build-essential"), ({"HARMONIC_CLBF_PYTHON": "false"}, "python3.12-venv")],
)
def test_run_says_what_to_install(tmp_path, settings, advice):
    assert advice in refusal_of_run(tmp_path, **settings)


@pytest.mark.parametrize(
    ("program", "answer"), [("uname", "Linux aarch64"), ("uname", "Darwin arm64"), ("getconf", "glibc 2.31")]
)
def test_run_points_to_conda_where_the_wheels_do_not_serve(tmp_path, program, answer):
    (tmp_path / program).write_text(f"#!/bin/sh\necho {answer}\n")
    (tmp_path / program).chmod(0o755)
    assert "environment.yml" in refusal_of_run(tmp_path, PATH=f"{tmp_path}:{os.environ['PATH']}")
