"""Whatever is done to a file, its reader gives a value or a one-line HarmonicError."""

import io
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from map_files import TEXT, write_map
from PIL import Image

from harmonic_clbf_ros import Config, Grid, HarmonicError, load_map, load_scenario
from harmonic_clbf_ros._files.parameter_file import load_parameters

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")
FROZEN = Path(__file__).parents[1] / "data" / "v1"
WORDS = [
    *"[]{}:,-#&*!?|>'\"\\~%0é",
    "&a",
    "*a",
    "<<:",
    "---",
    "-1",
    "1e999",
    "1e-320",
    ".nan",
    "inf",
    "[]",
    "{}",
]
PIECES = st.sampled_from([word.encode() for word in (*WORDS, "", " ", "\n", "\t")]) | st.binary(max_size=3)
EDITS = st.lists(st.tuples(st.integers(0, 2000), st.integers(0, 6), PIECES), min_size=1, max_size=3)
SEEDED = settings(derandomize=True, deadline=None, max_examples=120)


def picture(kind):
    Image.fromarray(np.arange(256, dtype=np.uint8).reshape(16, 16)).save(file := io.BytesIO(), kind)
    return file.getvalue()


def parameters(path):
    return Config(**load_parameters(path, ["use_sim_time"]))


READERS = {
    "map": ("floor.yaml", TEXT.encode(), load_map),
    "scenario": ("floor.yaml", (FROZEN / "drawn.yaml").read_bytes(), lambda path: load_scenario(path).grid),
    "faults": (
        "floor.yaml",
        (FROZEN / "faults_and_zones.yaml").read_bytes(),
        lambda p: load_scenario(p).grid,
    ),
    "flat": ("floor.yaml", (FROZEN / "flat_parameters.yaml").read_bytes(), parameters),
    "ros": ("floor.yaml", (FROZEN / "ros_parameters.yaml").read_bytes(), parameters),
    **{kind: ("floor.png", picture(kind), load_map) for kind in ("PNG", "PPM", "BMP")},
}


@pytest.mark.parametrize("reader", READERS)
@SEEDED
@given(EDITS)
def test_damage_never_crashes_a_reader(tmp_path_factory, reader, edits):
    name, data, read = READERS[reader]
    for place, length, piece in edits:
        place %= len(data)
        data = data[:place] + piece + data[place + length :]
    path = write_map(tmp_path_factory.getbasetemp())
    path.with_name(name).write_bytes(data)
    try:
        assert isinstance(read(path), Grid | Config)
    except HarmonicError as error:
        assert str(path) in str(error) and "\n" not in str(error)


@SEEDED
@given(st.floats(1e-4, 1e3), st.floats(-1e6, 1e6), st.sampled_from(["{!r}", "{:.17E}", "'{:+.30f}'"]))
def test_numbers_are_read_exactly(tmp_path_factory, resolution, x, form):
    text = TEXT.replace("0.05", form.format(resolution)).replace("[-1.5", "[" + form.format(x))
    grid = load_map(write_map(tmp_path_factory.getbasetemp(), text))
    assert (grid.resolution, grid.origin[0]) == (resolution, pytest.approx(x, rel=0, abs=1e-29))
