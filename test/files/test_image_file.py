import io
import struct
import zlib

import numpy as np
import pytest
from map_files import CELLS, GREYS, TEXT, write_map
from PIL import Image

from harmonic_clbf_ros import HarmonicError, load_map


def saved(image, kind="PNG", **options):
    image.save(file := io.BytesIO(), kind, **options)
    return file.getvalue()


def png(width, height, depth, rows, *chunks):
    """A grey PNG, written without Pillow."""
    head = (b"IHDR", struct.pack(">IIBBBBB", width, height, depth, 0, 0, 0, 0))
    data = (b"IDAT", zlib.compress(b"".join(b"\0" + row for row in rows)))
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(body)) + name + body + struct.pack(">I", zlib.crc32(name + body))
        for name, body in (head, *chunks, data, (b"IEND", b""))
    )


def cells(folder, data, text=TEXT):
    path = write_map(folder, text)
    (folder / "floor.png").write_bytes(data)  # the content decides the format, not the name
    return load_map(path).cells.tolist()


GREY = Image.fromarray(GREYS)
DEEP = (GREYS.astype(int) * 257).astype(">u2")
PALETTE = Image.frombytes("P", (3, 2), bytes([2, 0, 1, 1, 1, 2]))
PALETTE.putpalette([205] * 3 + [254] * 3 + [0] * 3)
IMAGES = {
    **{f"grey {kind}": saved(GREY, kind) for kind in ("PNG", "BMP", "TIFF", "PPM")},
    **{mode: saved(GREY.convert(mode)) for mode in ("RGB", "RGBA", "LA")},
    **{f"palette {kind}": saved(PALETTE, kind) for kind in ("PNG", "BMP", "GIF")},
    "16-bit PNG": png(3, 2, 16, [row.tobytes() for row in DEEP]),
    "16-bit PGM": b"P5 3 2 65535\n" + DEEP.tobytes(),
    "PGM with CRLF": b"P5\r\n# saved\r\n3 2\r\n255\r\n" + GREYS.tobytes(),
    "PGM whose white is 100": b"P5 3 2 100\n" + bytes([0, 50, 100, 100, 100, 0]),
    "text PGM": b"P2\r\n# a comment\r\n3 2\r\n255\r\n0 205 254 # top\r\n254 254 0\r\n",
}


@pytest.mark.parametrize("name", IMAGES)
def test_formats_give_the_same_cells(tmp_path, name):
    assert cells(tmp_path, IMAGES[name]) == CELLS


@pytest.mark.parametrize("kind", ["PNG", "BMP", "PPM"])
def test_one_bit(tmp_path, kind):
    assert cells(tmp_path, saved(Image.fromarray(GREYS > 0), kind)) == [[0, 0, 100], [100, 0, 0]]


def test_colour_is_cut_to_grey_as_in_graphicsmagick(tmp_path):
    colours = Image.fromarray(np.array([[[255, 0, 0], [0, 100, 0], [0, 0, 200], [0, 0, 0]]], np.uint8))
    assert cells(tmp_path, saved(colours), TEXT + "mode: raw") == [[76, 58, 22, 0]]  # 76.2, 58.7, 22.8


@pytest.mark.parametrize(
    "data",
    [
        saved(Image.fromarray(np.dstack([GREYS, np.where(GREYS == 0, 254, 255).astype(np.uint8)]))),
        saved(GREY, transparency=0),
        saved(PALETTE, transparency=2),
        png(3, 2, 2, [b"\x6c", b"\xf4"], (b"tRNS", b"\0\1")),
    ],
    ids=["alpha", "grey key", "palette key", "2-bit key"],
)
def test_pixels_that_are_not_opaque_are_unknown(tmp_path, data):
    assert cells(tmp_path, data) == [[0, 0, -1], [-1, -1, 0]]


NOISE = Image.fromarray(np.random.default_rng(0).integers(0, 256, (64, 64), dtype=np.uint8))
DAMAGED = {
    **{kind: (saved(NOISE, kind)[:2000], "truncated") for kind in ("PNG", "PPM", "BMP", "JPEG")},
    "short text": (b"P2 3 2 255\n0 0 0 0", "expected 6 pixels"),
    "huge PGM": (b"P5 100000 100000 255\n", "past the limit"),
    "huge PNG": (png(100_000, 100_000, 8, []), "past the limit"),
    "no pixels": (b"P5 0 0 255\n", "0 × 0"),
    "empty": (b"", "not a PGM"),
    "text": (b"version 1\noid sha256:0\n", "not a PGM"),
}


@pytest.mark.parametrize("name", DAMAGED)
def test_damaged_images_are_refused(tmp_path, name):
    data, cause = DAMAGED[name]
    with pytest.raises(HarmonicError, match=f"floor.yaml: image: .*floor.png: .*{cause}"):
        cells(tmp_path, data)
