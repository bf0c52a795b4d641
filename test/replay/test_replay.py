"""`replay` on bags from the simulator, whose faults are known."""

import json
import math
import shutil
from dataclasses import replace

import numpy as np
import pytest
import yaml
from PIL import Image

from benchmarks.bags import FORMATS, Robot, hall, write_bag
from harmonic_clbf_ros._cli.main import main
from harmonic_clbf_ros._files.faults import Imperfections

SWEPT = Imperfections(limit_acceleration=True, lag=0.05, swept_laser=True)
FAULTY = Robot(
    replace(SWEPT, lag=0.3, turn_gain=0.7),
    mounting=(0.15, -0.05, 2.0),
    range_max=5.0,
    no_return=0.0,
    stamps_end=True,
)


@pytest.fixture
def run(capfd):
    def run(bag, *options):
        status = main(["replay", str(bag), "--json", *map(str, options)])
        out, err = capfd.readouterr()
        assert status == 0, err
        result = json.loads(out)
        return result | {"codes": {one["code"] for one in result["findings"]}}

    return run


@pytest.fixture
def map_file(tmp_path):
    def write(origin=(0.0, 0.0, 0.0)):
        Image.fromarray(np.where(hall().cells[::-1], 0, 254).astype(np.uint8)).save(tmp_path / "hall.png")
        about = {"image": "hall.png", "resolution": 0.05, "origin": list(origin), "negate": 0}
        (tmp_path / "hall.yaml").write_text(
            yaml.safe_dump(about | {"occupied_thresh": 0.65, "free_thresh": 0.2})
        )
        return tmp_path / "hall.yaml"

    return write


@pytest.mark.parametrize("storage", FORMATS)
def test_a_clean_bag_has_no_finding(run, tmp_path, map_file, storage):
    robot = Robot(SWEPT, mounting=(0.1, 0.0, 0.0), range_max=6.0)
    result = run(write_bag(tmp_path / "bag", robot, storage), "--map", map_file())
    assert (result["findings"], result["parameters"], result["held_back"]) == ([], {}, 0.0)
    assert result["scans"] == 220 and result["duration"] == pytest.approx(21.95) and result["map_fit"] > 0.9
    assert result["topics"]["/scan"]["rate"] == pytest.approx(10)


@pytest.mark.parametrize("storage", FORMATS)
def test_lag_gain_mounting_and_conventions_are_recovered(run, tmp_path, storage):
    result = run(write_bag(tmp_path / "bag", FAULTY, storage))
    assert result["codes"] - {"held_back"} == {"invalid_for_no_return", "scan_stamp", "base_lag", "turn_gain"}
    assert result["base"]["lag"] == pytest.approx(0.3, abs=0.04)
    assert result["base"]["angular"]["gain"] == pytest.approx(0.7, abs=0.03)
    assert result["mountings"]["/scan"] == pytest.approx(FAULTY.mounting)
    wanted = {
        "invalid_is_no_return": True,
        "scan_stamp": "last",
        "command_delay": pytest.approx(0.33, abs=0.031),
    }
    assert result["parameters"] == wanted


def test_the_saved_parameters_settle_what_they_were_learnt_from(run, tmp_path):
    bag = write_bag(tmp_path / "bag", replace(FAULTY, range_max=4.0))
    before = run(bag, "--save-params", tmp_path / "learnt.yaml")
    after = run(bag, "--params", tmp_path / "learnt.yaml")
    assert before["held_back"] > 0.2 and "not_seen" in {one["code"] for one in before["interventions"]}
    assert (after["codes"], after["parameters"], after["held_back"]) == ({"turn_gain"}, {}, 0.0)


def test_weak_braking_and_a_dead_band_are_measured(run, tmp_path):
    faults = Imperfections(limit_acceleration=True, lag=0.05, dead_band=(0.09, 0.0), slip=0.02)
    result = run(write_bag(tmp_path / "bag", Robot(faults, braking=0.5)))
    assert result["codes"] == {"weak_braking", "dead_band"}
    assert result["parameters"] == {"max_linear_accel": pytest.approx(0.5, abs=0.06)}
    assert 0.08 <= result["base"]["linear"]["dead_band"] <= 0.1


@pytest.mark.parametrize(
    ("robot", "code"),
    [
        (Robot(mounting=(0.2, 0.1, -1.0), has_tf=False), "mounting_unknown"),
        (Robot(mounting=(0.2, 0.1, -1.0), has_tf=False, upside_down=True), "mounting_unknown"),
        (Robot(SWEPT, mounting=(-0.1, 0.0, 3.1), told_mounting=(-0.1, 0.0, 0.0)), "mounting_disagrees"),
    ],
)
def test_the_scans_tell_a_mounting_that_tf_lacks_or_has_wrong(run, tmp_path, robot, code):
    result = run(write_bag(tmp_path / "bag", robot))
    assert code in result["codes"]
    assert result["parameters"]["scan_mount"] == pytest.approx(robot.mounting, abs=0.03)
    assert result["parameters"].get("scan_upside_down", False) == robot.upside_down


def test_the_turn_gain_is_measured_by_the_scans_where_the_wheels_deceive(run, tmp_path):
    robot = Robot(replace(SWEPT, turn_gain=0.7), odometry_turns=1 / 0.7)
    result = run(write_bag(tmp_path / "bag", robot))
    assert {"odometry_turns_off", "turn_gain"} <= result["codes"]
    assert result["base"]["angular"]["gain"] == pytest.approx(0.7, abs=0.04)


def test_it_tells_where_and_why_the_gate_steps_in_and_draws_that(run, tmp_path, map_file):
    bag = write_bag(tmp_path / "bag", Robot(), seconds=12.5, moves=[(12.5, 0.46, 0.0)])
    result = run(bag, "--map", map_file(), "--plot", tmp_path / "run.png")
    (stop,) = result["interventions"]
    assert stop["code"] == "blocked" and 9.2 < stop["pose"][0] < 9.63  # the wall is at 9.9
    assert result["held_back"] == pytest.approx(stop["duration"] / 12.5, abs=0.01)
    assert Image.open(tmp_path / "run.png").width > 500


def test_a_gap_another_clock_and_a_wrong_map_are_named(run, tmp_path, map_file):
    bag = write_bag(tmp_path / "bag", Robot(silent=(3.0, 4.5), clock_offset=40.0), seconds=7)
    result = run(bag)
    assert result["codes"] == {"topic_gap", "clock_offset", "held_back"} and result["held_back"] < 0.3
    assert "poor_map_fit" in run(bag, "--map", map_file((-1.5, -1.0, 0.0)))["codes"]


def test_of_several_lasers_it_takes_those_that_are_named(run, tmp_path):
    bag = write_bag(tmp_path / "bag", Robot(scan_topics=("/front/scan", "/rear/scan")), seconds=2)
    assert (result := run(bag))["scans"] == 0 and "no_laser" in result["codes"]
    assert run(bag, "--set", "scan_topics=[/rear/scan]")["scans"] == 20
    assert run(bag, "--set", "scan_topics=front/scan,rear/scan")["scans"] == 40
    alone = run(
        write_bag(tmp_path / "one", Robot(scan_topics=("/lidar",), leaves_out=("/cmd_vel",)), seconds=2)
    )
    assert (alone["scans"], alone["parameters"], alone["codes"]) == (
        20,
        {"scan_topics": ["/lidar"]},
        {"no_commands"},
    )


@pytest.mark.parametrize("storage", FORMATS[:2])
def test_a_bag_that_has_lost_its_metadata_still_replays(run, tmp_path, storage):
    bag = write_bag(tmp_path / "bag", Robot(), storage, seconds=1)
    assert run(bag / "metadata.yaml")["scans"] == 10
    (bag / "metadata.yaml").unlink()
    assert run(bag)["scans"] == run(next(bag.iterdir()))["scans"] == 10


def data_file(bag):
    return bag if bag.is_file() else next(file for file in bag.iterdir() if file.suffix != ".yaml")


def cut(share):
    return lambda bag: (file := data_file(bag)).write_bytes(
        file.read_bytes()[: math.ceil(share * file.stat().st_size)]
    )


@pytest.mark.parametrize("storage", FORMATS)
@pytest.mark.parametrize(
    ("robot", "seconds", "damage", "cause"),
    [
        (Robot(has_tf=False), 0, None, "empty"),
        (Robot(leaves_out=("/odom",)), 1, None, "no odometry"),
        (Robot(), 2, cut(0.6), "cut short"),
        (Robot(), 1, cut(0.0), "empty"),
        (Robot(), 1, lambda bag: data_file(bag).write_text("x, y\n1, 2\n"), "not a bag"),
        (Robot(), 1, lambda bag: data_file(bag).unlink(), "missing|no such"),
        (Robot(), 1, lambda bag: shutil.rmtree(bag) if bag.is_dir() else bag.unlink(), "no such"),
    ],
)
def test_a_bag_that_cannot_be_read_gets_one_line(tmp_path, capfd, storage, robot, seconds, damage, cause):
    bag = write_bag(tmp_path / "recording", robot, storage, seconds)
    if damage:
        damage(bag)
    assert main(["replay", str(bag)]) == 2
    out, err = capfd.readouterr()
    assert out == "" and err.count("\n") == 1
    assert any(words in err.replace(str(tmp_path), "") for words in cause.split("|")), err
