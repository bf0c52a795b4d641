import csv
import hashlib
import os
import unicodedata
import warnings

import numpy as np
import pytest
from map_files import CELLS, GREYS, TEXT, write_map
from PIL import Image

from harmonic_clbf_ros import Grid, HarmonicError, load_map

EXPECTED = Grid(CELLS, 0.05, (-1.5, 2, 0))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_real_maps_have_the_cells_of_nav2s_loader(shared_data):
    with open(shared_data / "maps" / "EXPECTED.tsv") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    assert rows
    for row in rows:
        cells = load_map(shared_data / "maps" / row["map"]).cells
        assert cells.shape == (int(row["height"]), int(row["width"])), row["map"]
        assert hashlib.sha256(cells.tobytes()).hexdigest() == row["sha256"], row["map"]


SPELLINGS = {
    "plain": TEXT,
    "byte-order mark": TEXT.encode("utf-8-sig"),
    **{name: TEXT.encode(name) for name in ("utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    "CRLF": TEXT.replace("\n", "\r\n"),
    "CR": TEXT.replace("\n", "\r"),
    "code page in a comment": ("# Büro\n" + TEXT).encode("cp1252"),
    "exponent": TEXT.replace("0.05", "5e-2"),
    "whole numbers": TEXT.replace("2.0, 0.0", "2, 0"),
    "leading zeros": TEXT.replace("2.0", "002"),
    "quoted": TEXT.replace("0.05", '"0.05"'),
    "typeset minus": TEXT.replace("-1.5", "−1.5"),
    "upper case": TEXT.upper() + "Mode: Trinary",
    "tabs": TEXT.replace(": ", ":\t"),
    "no-break spaces": TEXT.replace(" ", "\xa0"),
    "no spaces in a list": TEXT.replace(", ", ","),
    "block list": TEXT.replace("[-1.5, 2.0, 0.0]", "\n- -1.5\n- 2\n- 0"),
    "boolean": TEXT.replace("negate: 0", "negate: False"),
    "OpenCV": "%YAML:1.0\n---\n" + TEXT,
    "another tool's key": TEXT + "saved_by: cartographer\n",
    "backslash": TEXT.replace("floor.png", ".\\floor.png"),
}


@pytest.mark.parametrize("name", SPELLINGS)
def test_spellings_give_the_same_grid(tmp_path, name):
    assert load_map(write_map(tmp_path, SPELLINGS[name])) == EXPECTED


def test_spaces_accents_and_home(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    folder = tmp_path / "mes cartes"
    folder.mkdir()
    Image.fromarray(GREYS).save(folder / unicodedata.normalize("NFD", "étage 1.png"))
    for image in ("étage 1.png", "~/mes cartes/étage 1.png"):
        write_map(folder, TEXT.replace("floor.png", image))
        assert load_map("~/mes cartes/floor.yaml") == EXPECTED


BOMB = "a0: &a0 [x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}, *a{i}]\n" for i in range(40))
FAULTS = [
    (TEXT.replace("0.05", "0,05"), "resolution.*decimal comma"),
    (TEXT.replace("-1.5, 2.0, 0.0", "-1,5, 2"), "origin.*decimal comma"),
    (TEXT.replace("-1.5, 2.0, 0.0", "-1,5, 2,0, 0,0"), "origin.*decimal comma"),
    (TEXT + "Resolution: 0.1\n", "line 7: resolution: given twice, first on line 2"),
    *(
        (TEXT.replace("0.05", bad), "resolution")
        for bad in ("0", "-1", ".nan", ".inf", "5 cm", "", "[1]", "1:30")
    ),
    *((TEXT.replace("2.0, 0.0", bad), "origin") for bad in ("2", "2, 0, 0", "2, .nan", "1e300, 0", "a, b")),
    (TEXT.replace("0.65", "65"), "occupied_thresh: must be from 0 to 1"),
    (TEXT.replace("0.196", "0.9"), "free_thresh .* above occupied_thresh"),
    (TEXT.replace("negate: 0", "negate: maybe"), "negate"),
    (TEXT.replace("negate: 0", ""), "'negate' is missing"),
    (TEXT + "mode: trinery", "mode.*did you mean 'trinary'"),
    (TEXT + "mdoe: raw", "did you mean 'mode'"),
    (TEXT.replace("floor.png", "gone.png"), "image: .*gone.png: no such file"),
    (TEXT.replace("floor.png", "."), "image: .* folder"),
    (TEXT.replace("floor.png", "büro.png").encode("cp1252"), "image: .*save the file as UTF-8"),
    (TEXT.replace("negate: 0", "negate:0"), "line 4"),
    (TEXT.replace("negate", "\tnegate"), "line 4.*tabs"),
    (TEXT + "---\n" + TEXT, "several"),
    ("", "empty"),
    (TEXT + BOMB, "aliases"),
    (TEXT + "loop: &loop [*loop]", "loop: .*aliases"),
    (TEXT + "deep: " + "[" * 100_000, "nested"),
    (TEXT + "#" * 2_000_000, "limit"),
    (b"\x89PNG\r\n", "give the map's YAML file"),
]


@pytest.mark.parametrize(("text", "cause"), FAULTS, ids=[cause for _, cause in FAULTS])
def test_faults_name_the_file_and_the_cause(tmp_path, text, cause):
    with pytest.raises(HarmonicError, match=f"floor.yaml: .*{cause}") as error:
        load_map(write_map(tmp_path, text))
    assert "\n" not in str(error.value)


def test_what_is_not_a_file_is_refused(tmp_path):
    os.mkfifo(tmp_path / "pipe.yaml")
    for path in (tmp_path / "pipe.yaml", tmp_path / "none.yaml", tmp_path, "", None, "a\0b", "x" * 5000):
        with pytest.raises(HarmonicError):
            load_map(path)


@pytest.mark.parametrize(
    ("settings", "cells"),
    [
        ("negate: 0", [100, 100, -1, 0, 0]),
        ("negate: 1", [0, 0, -1, 100, 100]),
        ("negate: 0\nmode: scale", [100, 100, 72, 0, 0]),  # (1 − 100/255 − 0.25) / 0.5 = 0.716
        ("negate: 1\nmode: raw", [0, 50, 100, -1, -1]),
    ],
)
def test_modes(tmp_path, settings, cells):
    text = TEXT.replace("negate: 0", settings).replace("0.65", "0.75").replace("0.196", "0.25")
    greys = np.array([[0, 50, 100, 200, 255]], np.uint8)
    assert load_map(write_map(tmp_path, text, greys)).cells.tolist() == [cells]


def test_unexplored_grey_that_becomes_free_is_warned_of(tmp_path):
    with pytest.warns(UserWarning, match=r"free_thresh 0.25 .* grey \(205\)"):
        grid = load_map(write_map(tmp_path, TEXT.replace("0.196", "0.25")))
    assert grid.cells[1, 1] == 0  # as in Nav2


def test_a_map_with_almost_nothing_free_is_warned_of(tmp_path):
    greys = np.full((100, 100), 205, np.uint8)
    greys[44:56, 44:56] = 0
    greys[45:55, 45:55] = 254
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        load_map(write_map(tmp_path, TEXT, greys))  # a small room on a large canvas
    with pytest.warns(UserWarning, match="only 44 of 10,000 cells are free.*negate"):
        load_map(write_map(tmp_path, TEXT.replace("negate: 0", "negate: 1"), greys))
