"""`plan` on a scenario with zones, and for a car."""

import json

import numpy as np
import pytest

from harmonic_clbf_ros._cli.main import main

HALL = "version: 1\ndomain: {x: [0, 8], y: [0, 4]}\nresolution: 0.05\ngoal: [7, 1.5]\n"


def path_through(tmp_path, capfd, zones, *words):
    (file := tmp_path / "hall.yaml").write_text(HALL + zones)
    assert main(["plan", str(file), "--start", "1", "1.5", "--json", *words]) == 0
    return np.array(json.loads(capfd.readouterr().out)["path"])


def test_the_whole_body_goes_round_a_keepout_zone(tmp_path, capfd):
    zone = "keepout: [{box: {x: [3, 5], y: [0, 3]}}]"
    x, y = path_through(tmp_path, capfd, zone, "--plot", str(tmp_path / "plan.png")).T
    assert y[(x > 3) & (x < 5)].min() > 3.22 and (tmp_path / "plan.png").exists()


@pytest.mark.parametrize("field", ["harmonic", "screened"])
def test_a_cost_bends_the_route(tmp_path, capfd, field):
    zones = ("", "keepout: [{box: {x: [3, 5], y: [0, 2.5]}, cost: 80}]")
    plain, bent = (path_through(tmp_path, capfd, zone, "--field", field) for zone in zones)
    assert plain[:, 1].max() < 2.1 and bent[:, 1].max() > 2.5


def test_a_cars_path_has_its_headings_and_reversals(tmp_path, capfd):
    picture = tmp_path / "plan.png"
    assert main(["plan", "parking", "--start", "1.4", "5.1", "3.14", "--json", "--plot", str(picture)]) == 0
    document = json.loads(capfd.readouterr().out)
    assert len(document["reversals"]) >= 2 and len(document["headings"]) == len(document["path"])
    assert np.cos(document["headings"][-1]) > 0.98 and picture.exists()
