"""A trip as an animated GIF."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from PIL import Image

from .._errors import InputError
from .._output import whole_file
from .drawing import GOAL, HIT, LEVELS, OBSTACLE, ROBOT, SENSED, TRACK, TRAIL, Drawing
from .floor import INK, KEEPOUT, SLOW, UNKNOWN
from .scene import Scene

_MOST_FRAMES = 120
_FRAME_MS = 100
_LAST_FRAME_MS = 2000


def save_animation(path: str | PathLike[str], frames: Sequence[tuple[float, Scene]]) -> None:
    """Write scenes, each with its time, as a looping GIF. A long trip is thinned, and so plays faster."""
    if not frames:
        raise InputError(f"cannot write {path}: the run ended before its first frame")
    chosen = [frames[i] for i in np.linspace(0, len(frames) - 1, min(len(frames), _MOST_FRAMES), dtype=int)]
    canvas = FigureCanvasAgg(Figure(dpi=90))
    drawing = Drawing(canvas.figure, chosen[0][1], inches=8.0)
    drawing.add_legend(*(scene for _, scene in chosen))
    drawing.animate()
    palette, images = _palette(), []
    sparse = {id(scene.contours): scene.contours[::2] for _, scene in chosen}
    for t, scene in chosen:
        # Each new field redraws the whole frame. All its contours would double the file, and a tint do worse.
        title = f"{scene.title}   {t:.1f} s".strip()
        drawing.show(replace(scene, title=title, contours=sparse[id(scene.contours)], values=None))
        drawing.paint()
        image = Image.fromarray(np.asarray(canvas.buffer_rgba())[..., :3])
        # Before Pillow 9.1 the constant is in Image itself.
        images.append(image.quantize(palette=palette, dither=getattr(Image, "Dither", Image).NONE))
    durations = [_FRAME_MS] * (len(images) - 1) + [_LAST_FRAME_MS]
    with whole_file(path) as temporary:
        images[0].save(temporary, "GIF", save_all=True, append_images=images[1:], duration=durations, loop=0)


def _palette() -> Image.Image:
    """The drawing's colours and their blends with white. Few and fixed, so that the frames compress well."""
    named = (INK, TRAIL, GOAL, ROBOT, OBSTACLE, HIT, SENSED, TRACK, KEEPOUT, SLOW)
    inks = [*map(to_rgb, named), *LEVELS(np.linspace(0, 1, 7))[:, :3]]
    colours = [1 - share * (1 - np.array(ink)) for ink in inks for share in (1.0, 0.65, 0.3)]
    palette = Image.new("P", (1, 1))
    palette.putpalette(
        np.round(255 * np.array([(1, 1, 1), to_rgb(UNKNOWN), *colours])).astype("u1").tobytes()
    )
    return palette
