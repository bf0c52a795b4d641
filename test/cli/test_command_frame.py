import argparse
import json
import os
import subprocess
import sys

import numpy as np
import pytest
from map_files import TEXT, write_map
from PIL import Image

from harmonic_clbf_ros._cli import options, plan
from harmonic_clbf_ros._cli.main import COMMANDS, main

HEAVY = {"numpy", "scipy", "numba", "matplotlib", "dolfinx", "rclpy", "PIL", "yaml"}


@pytest.mark.parametrize("command", [[], *([name] for name in COMMANDS)], ids=["top", *COMMANDS])
def test_help_imports_nothing_heavy(command, pytestconfig):
    words = [sys.executable, "-X", "importtime", "-m", "harmonic_clbf_ros", *command, "--help"]
    done = subprocess.run(words, capture_output=True, text=True, check=True, cwd=pytestconfig.rootpath)
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert done.stdout.startswith("usage: harmonic-clbf") and "argparse" in imported
    assert not imported & HEAVY


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("plna", "did you mean 'plan'"),
        ("--fast", "unknown option --fast"),
        ("plan office --gaol 1 2", "unknown option --gaol; did you mean --goal"),
        ("plan", "required: MAP"),
        ("plan office", "give --goal"),
        ("plan gone.yaml --goal 1 2", "gone.yaml: no such file"),
        ("plan office --goal 1", "--goal: expected two or three numbers"),
        ("plan office --goal 1,5 2", "decimal comma"),
        ("plan office --goal nan 2", "--goal: must be a finite number"),
        ("plan office --goal 11.5 10.9", "(11.5, 10.9)"),
        ("plan office --goal 38 20 --plot none/a.png", "--plot: cannot write none/a.png"),
        ("plan office --goal 38 20 --plot a.doc", "must end in .png"),
        ("plan problem1 --set robot_raduis=1", "did you mean 'robot_radius'"),
        ("plan problem1 --set robot_radius", "NAME=VALUE"),
        ("plan problem1 --params gone.yaml", "gone.yaml: no such file"),
    ],
)
def test_bad_input_is_one_line_and_status_2(capfd, line, cause):
    assert main(line.split()) == 2
    out, err = capfd.readouterr()
    (said,) = [line for line in err.splitlines() if not line.startswith("Compiling ")]  # on a first run
    assert out == "" and cause in said


def test_plan_traces_a_path_and_draws_it(capfd, tmp_path):
    picture = tmp_path / "my plan.png"
    assert main(["plan", "--start", "-8e-1", "-.1", "problem2", "--json", "--plot", str(picture)]) == 0
    result = json.loads(capfd.readouterr().out)
    path = np.array(result["path"])
    assert path[0].tolist() == [-0.8, -0.1] and abs(path[-1]).max() <= 0.1
    assert not ((abs(abs(path[:, 0]) - 0.4) < 0.1) & (abs(path[:, 1]) < 0.5)).any()
    assert 1.1 < result["path_length"] < 2.2  # round the wall's corners to the goal's is 1.15
    assert len(Image.open(picture).convert("RGB").getcolors(10**6)) > 20


def test_a_warning_never_makes_an_error_two_lines(capfd, tmp_path):
    path = write_map(tmp_path, TEXT.replace("0.196", "0.25"), np.full((40, 40), 205, np.uint8))
    for x, status in (("-0.5", 0), ("50", 2)):
        assert main(["plan", str(path), "--goal", x, "3"]) == status
        (line,) = (line for line in capfd.readouterr().err.splitlines() if line.startswith("harmonic-clbf"))
        assert "warning" in line and "grey (205)" in line


def test_json_has_standard_output_to_itself(capfd, monkeypatch):
    def noisy(args):
        print("from Python")
        os.write(1, b"from C")
        options.report(args, {"clearance": np.float64("inf"), "steps": np.int64(3)}, "")
        return 1

    monkeypatch.setattr(plan, "run", noisy)
    assert main(["plan", "office", "--json"]) == 1
    out, err = capfd.readouterr()
    assert json.loads(out) == {"clearance": None, "steps": 3} and "from Python" in err and "from C" in err


def test_ctrl_c_gives_no_traceback(pytestconfig):
    script = (
        "import signal; from harmonic_clbf_ros._cli import main, plan;"
        "signal.signal(signal.SIGINT, signal.default_int_handler);"
        "plan.run = lambda args: signal.raise_signal(signal.SIGINT); exit(main.main(['plan', 'office']))"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, cwd=pytestconfig.rootpath)
    assert (done.returncode, done.stderr) == (130, b"harmonic-clbf: interrupted\n")


def test_named_options_override_set_which_overrides_the_file(tmp_path):
    (tmp_path / "p.yaml").write_text("robot: car\nseed: 1\nrobot_radius: 0.4")
    parser = argparse.ArgumentParser()
    options.add_config_options(parser, "robot")
    words = [
        "--robot",
        "DiffDrive",
        "--set",
        "robot=roomba",
        "--set",
        "seed:=2",
        "--params",
        tmp_path / "p.yaml",
    ]
    overrides = options.config_overrides(parser.parse_args(map(str, words)))
    assert overrides == {"robot": "diffdrive", "seed": 2, "robot_radius": 0.4}
