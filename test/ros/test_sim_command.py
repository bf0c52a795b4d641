"""`sim`: both nodes in closed loop, started from the description that the launch files use."""

import json
import os
import re
import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from ros_peers import COMMAND, PATIENCE, ROOT, Peer


def start(*words):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([*COMMAND, "sim", *map(str, words)], text=True, cwd=ROOT, **pipes)


def finish(process):
    try:
        out, err = process.communicate(timeout=PATIENCE)
    finally:
        process.kill()
    assert "Traceback" not in err, err
    return out, err


def arrival(process):
    out, err = finish(process)
    assert process.returncode == 0, out + err
    result = json.loads(out)
    assert result["outcome"] == "arrived" and result["min_clearance"] > 0
    return result


def test_two_runs_at_once_give_the_trajectory_of_the_core_alone(tmp_path):
    from harmonic_clbf_ros._files.scenario import read_scenario
    from harmonic_clbf_ros._sim.loop import simulate

    files = [tmp_path / "a.csv", tmp_path / "b.csv"]
    runs = [start("problem1", "--seed", 3, "--json", "--trajectory", file) for file in files]
    assert arrival(runs[0]) == arrival(runs[1])
    assert files[0].read_text() == files[1].read_text() and files[0].read_text().startswith("t,x,y,theta")
    rows, scenario = np.loadtxt(files[0], delimiter=",", skiprows=1), read_scenario("problem1")
    np.testing.assert_allclose(rows, simulate(scenario, rows[0, 1:4]).trajectory, atol=1e-6)
    assert np.abs(rows[-1, 1:3]).max() <= 0.1


@pytest.mark.parametrize("words", ["problem1 --robot diffdrive", "problem2 --robot car", "quadrotor"])
def test_each_system_arrives(words):
    arrival(start(*words.split(), "--json"))


def test_a_map_server_map_with_a_picture(tmp_path):
    Image.fromarray(np.full((60, 80), 254, np.uint8)).save(tmp_path / "hall.png")
    keys = "image: hall.png\nresolution: 0.05\norigin: [-1, -1, 0]\nnegate: 0\n"
    (tmp_path / "hall.yaml").write_text(keys + "occupied_thresh: 0.65\nfree_thresh: 0.196\n")
    places = ("--start", 0, 0, 3, "--goal", 2, 1)
    arrival(start(tmp_path / "hall.yaml", *places, "--plot", tmp_path / "trip.png", "--json"))
    pixels = np.asarray(Image.open(tmp_path / "trip.png").convert("RGB")).astype(int)
    assert (np.ptp(pixels, axis=2) > 40).mean() > 0.01  # the contours are the only wide spread of colour


def test_it_films_the_way_round_an_obstacle_that_only_the_laser_sees(tmp_path):
    (tmp_path / "crate.yaml").write_text(
        "version: 1\ndomain: {x: [0, 5], y: [0, 3]}\nresolution: 0.05\nstart: [0.8, 1.4, 0]\n"
        "goal: [4.2, 1.5]\nlaser: {pose: [0.1, 0, 0.5]}\n"
        "obstacles:\n  - box: {x: [2.3, 2.7], y: [1.1, 1.9]}\n"
    )
    arrival(start(tmp_path / "crate.yaml", "--animate", tmp_path / "trip.gif", "--json"))
    assert Image.open(tmp_path / "trip.gif").n_frames > 20


def test_a_goal_that_is_cut_off_fails_with_the_reason(tmp_path):
    (tmp_path / "split.yaml").write_text(
        "version: 1\ndomain: {x: [0, 4], y: [0, 2]}\nresolution: 0.05\nstart: [1, 1, 0]\ngoal: [3, 1]\n"
        "unsafe:\n  - box: {x: [1.9, 2.1], y: [0, 2]}\n"
    )
    process = start(tmp_path / "split.yaml", "--json")
    result = json.loads(finish(process)[0])
    assert process.returncode == 1 and result["outcome"] == "failed" and "cut off" in result["reason"]


@pytest.mark.parametrize(
    "words, cause",
    [
        ("absent.yaml --start 0 0 0 --goal 1 1", "absent.yaml"),
        ("problem1 --goal 0.4 0.4", "wall"),
        ("problem1 --start 0.4 0.4 0", "--start"),
        ("problem1 --fast", "--fast"),
    ],
)
def test_bad_input_gives_one_line(words, cause):
    process = start(*words.split())
    out, err = finish(process)
    assert (process.returncode, out, len(err.splitlines())) == (2, "", 1) and cause in err


def parent_of(pid):
    """None once the process has ended."""
    try:
        state, parent = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[:2]
    except OSError:
        return None
    return None if state == "Z" else int(parent)


def nodes_started_by(parent):
    """The id and the namespace of each."""
    children = [path for path in Path("/proc").glob("[0-9]*") if parent_of(path.name) == parent]
    matches = [(path.name, re.search(r"__ns:=([/\w]+)", (path / "cmdline").read_text())) for path in children]
    return [(pid, match[1]) for pid, match in matches if match]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_it_keeps_to_its_namespace_and_leaves_no_process_behind(number):
    slow = ("--set", "max_linear_vel=0.001", "--set", "movement_time_allowance=inf")
    process = start("demo", "--goal", 3, 4, *slow)
    try:
        with Peer() as peer:
            peer.until(lambda: process.poll() is not None or nodes_started_by(process.pid))
            ((child, namespace),) = nodes_started_by(process.pid)
            for name in ("navigator", "simulator"):
                peer.until(lambda: (name, namespace) in peer.node.get_node_names_and_namespaces())  # noqa: B023
            topics = peer.node.get_publisher_names_and_types_by_node
            peer.until(lambda: f"{namespace}/cmd_vel" in dict(topics("navigator", namespace)))
            names = {*dict(topics("navigator", namespace)), *dict(topics("simulator", namespace))}
            assert {name for name in names if not name.startswith(namespace)} <= {
                "/rosout",
                "/parameter_events",
            }
        os.kill(process.pid, number)
    finally:
        finish(process)
    deadline = time.monotonic() + 10
    while parent_of(child) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert parent_of(child) is None and process.returncode == (130 if number == signal.SIGINT else -9)


def test_a_car_parks_and_its_simulated_servo_follows_the_twists_without_ringing(tmp_path):
    arrival(start("parking", "--json", "--trajectory", tmp_path / "trip.csv"))
    *_, steering, speed, _ = np.loadtxt(tmp_path / "trip.csv", delimiter=",", skiprows=1).T
    assert np.abs(steering).max() <= 0.6 + 1e-6 and speed.min() < 0
