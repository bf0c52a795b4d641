"""Pictures are checked by their pixels, and the live window on a virtual screen."""

import os
import shutil
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from PIL import Image, ImageSequence

from harmonic_clbf_ros import Config, Grid, HarmonicError
from harmonic_clbf_ros._geometry.goal import Goal
from harmonic_clbf_ros._plots.animation import save_animation
from harmonic_clbf_ros._plots.drawing import ROBOT, SENSED, TRACK, Drawing
from harmonic_clbf_ros._plots.floor import INK
from harmonic_clbf_ros._plots.live import LiveWindow
from harmonic_clbf_ros._plots.picture import save_scene
from harmonic_clbf_ros._plots.scene import Scene

ROOM = Scene(Grid(np.zeros((40, 60)), 0.1), Config(), Goal(5, 3), title="cost in $ and $^")


def colours_at(scene, points):
    canvas = FigureCanvasAgg(Figure())
    drawing = Drawing(canvas.figure, scene)
    canvas.draw()
    columns, rows = drawing.axes.transData.transform(points).astype(int).T
    return np.asarray(canvas.buffer_rgba())[::-1][rows, columns, :3] / 255


def test_a_rotated_map_is_drawn_in_the_maps_frame():
    cells = np.zeros((40, 60))
    cells[:10, 50:] = 100
    scene = Scene(Grid(cells, 0.1, (10, 20, np.pi / 2)), Config())
    wall, free = colours_at(scene, [(9.5, 25.5), (6.5, 25.5)])
    np.testing.assert_allclose([wall, free], [to_rgb(INK), (1, 1, 1)], atol=0.01)


def test_a_wall_one_cell_thick_shows_on_a_large_map():
    cells = np.zeros((1000, 4000), np.int8)
    cells[:, 2002] = 100
    across = np.column_stack([np.linspace(99, 101, 30), np.full(30, 25)])
    assert colours_at(Scene(Grid(cells, 0.05), Config()), across).min() < 0.8


def test_the_footprint_turns_with_the_robot():
    config = Config(footprint=[(1, 0.2), (1, -0.2), (0, -0.2), (0, 0.2)])
    scene = replace(ROOM, config=config, trajectory=np.array([[2, 1, np.pi / 2]]))
    np.testing.assert_allclose(
        colours_at(scene, [(2.1, 1.8), (2.8, 1.1)]), [to_rgb(ROBOT), (1, 1, 1)], atol=0.01
    )


def test_zones_and_beliefs_are_drawn_where_they_are():
    mask = Grid([[100, 50, 0, -1]], 1.0, (1.0, 0.0))
    believed = {"sensed": np.array([[1.0, 3.0]]), "tracks": np.array([[3.0, 2.5, 0.0, 1.0, 0.25]])}
    scene = replace(ROOM, keepout=mask, speed_mask=Grid(mask.cells, 1.0, (1.0, 1.0)), **believed)
    forbidden, costly, slow, *plain = colours_at(
        scene, [(1.5, 0.5), (2.5, 0.5), (2.2, 1.2), (3.5, 0.5), (4.5, 0.5), (1.5, 1.5)]
    )
    assert forbidden[1] < costly[1] < 0.95 and slow[2] < 0.8 < slow[1] and np.min(plain) == 1
    sensed, arrow, behind = colours_at(scene, [(1.0, 3.0), (3.0, 3.1), (3.0, 2.1)])
    np.testing.assert_allclose([sensed, arrow, behind], [to_rgb(SENSED), to_rgb(TRACK), (1, 1, 1)], atol=0.1)


@pytest.mark.parametrize(("name", "magic"), [("a.PNG", b"\x89PNG"), ("a.svg", b"<?xml"), ("a.pdf", b"%PDF")])
def test_the_format_follows_the_name(tmp_path, name, magic):
    save_scene(tmp_path / name, ROOM)
    assert (tmp_path / name).read_bytes().startswith(magic)
    assert os.listdir(tmp_path) == [name]


def test_the_animation_shows_the_robot_moving_and_leaves_no_ghosts(tmp_path):
    trail = np.column_stack([np.linspace(1, 5, 5), np.full(5, 1.0), np.zeros(5)])
    save_animation(tmp_path / "a.gif", [(t, replace(ROOM, trajectory=trail[: t + 1])) for t in range(5)])
    with Image.open(tmp_path / "a.gif") as gif:
        frames = [np.asarray(frame.convert("RGB")) / 255 for frame in ImageSequence.Iterator(gif)]
    places = [np.nonzero(np.abs(frame - to_rgb(ROBOT)).max(axis=2) < 0.01)[1].mean() for frame in frames]
    assert len(places) == 5 and np.diff(places).min() > 50 and np.ptp(np.diff(places)) < 4


@pytest.mark.parametrize(("display", "cause"), [("", "DISPLAY is not set"), ("unused", "no GUI toolkit")])
def test_no_window_is_a_clear_error(monkeypatch, display, cause):
    from matplotlib import pyplot

    pyplot.switch_backend("agg")
    monkeypatch.setenv("DISPLAY", display)
    monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)
    with pytest.raises(HarmonicError, match=cause):
        LiveWindow(ROOM, print)


CLICK = """
import subprocess, time, numpy as np
from harmonic_clbf_ros import Config, Grid
from harmonic_clbf_ros._plots.live import LiveWindow, Scene
scene, goals = Scene(Grid(np.zeros((40, 60)), 0.1), Config()), []
window = LiveWindow(scene, lambda x, y: goals.append((x, y)))
while not goals:
    window.update(scene)
    x, y = window._drawing.axes.transData.transform((4.5, 1.0))
    place = (x, window._canvas.figure.bbox.height - y)
    subprocess.run(["xdotool", "mousemove", *(str(round(p)) for p in place), "click", "1"], check=True)
    time.sleep(0.1)
window.close()
print(*goals[0])
"""


@pytest.mark.skipif(not (shutil.which("Xvfb") and shutil.which("xdotool")), reason="needs Xvfb and xdotool")
def test_a_click_in_the_window_sets_the_goal():
    pytest.importorskip("tkinter", reason="this Python was built without Tk")
    command = ["Xvfb", "-displayfd", "1", "-screen", "0", "1280x1024x24", "-nolisten", "tcp"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as screen:
        try:
            environment = os.environ | {"DISPLAY": f":{int(screen.stdout.readline())}", "MPLBACKEND": "TkAgg"}
            printed = subprocess.check_output([sys.executable, "-c", CLICK], env=environment, timeout=120)
        finally:
            screen.terminate()
    assert list(map(float, printed.split())) == pytest.approx([4.5, 1.0], abs=0.05)
