"""A map's image as 8-bit grey, converted as Nav2's image library does it."""

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import (
    BmpImagePlugin,
    GifImagePlugin,
    Image,
    JpegImagePlugin,
    PngImagePlugin,
    PpmImagePlugin,
    TiffImagePlugin,
)

from .._errors import InputError
from .._geometry.grid import check_size
from .._geometry.plane import Mask
from .paths import check_readable
from .section import within

Grey = NDArray[np.uint8]

# Opened by class, since Image.open has a size limit of its own, below ours, that can only be set globally.
_READERS = (
    PngImagePlugin.PngImageFile,
    PpmImagePlugin.PpmImageFile,
    BmpImagePlugin.BmpImageFile,
    JpegImagePlugin.JpegImageFile,
    GifImagePlugin.GifImageFile,
    TiffImagePlugin.TiffImageFile,
)
_PGM = re.compile(rb"P([25])" + rb"(?:\s|#[^\r\n]*[\r\n])+(\d{1,18})" * 3 + rb"\s")


def read_image(path: Path) -> tuple[Grey, Mask | None]:
    """Grey [row, column], top row first; and which pixels are not fully opaque, if the image can say."""
    check_readable(path)
    with within(path), warnings.catch_warnings(), path.open("rb") as file:
        warnings.simplefilter("ignore")
        try:
            if header := _PGM.match(file.read(65536)):
                return _read_pgm(file, header), None
            image = _open(file)
            check_size(*image.size)
            return _pixels(image)
        except InputError:
            raise
        except Exception as error:  # Pillow's decoders raise a dozen types on damaged data
            raise InputError(f"the image is truncated or damaged ({error})") from None


def _read_pgm(file: Any, header: re.Match[bytes]) -> Grey:
    """Not left to Pillow: its release in Ubuntu 22.04 lacks the text form and ignores the white level."""
    kind, width, height, white = map(int, header.groups())
    check_size(width, height)
    count = width * height
    if count == 0 or not 0 < white < 65536:
        raise ValueError(f"its header gives {width} × {height} pixels of up to {white}")
    file.seek(header.end())
    if kind == 2:
        values = np.array(re.sub(rb"#[^\r\n]*", b"", file.read(16 * count + 65536)).split(), np.int64)
    else:
        depth = 1 if white < 256 else 2
        data = file.read(count * depth + 1)
        if len(data) > count * depth and header[0][-1:] + data[:1] == b"\r\n":  # a header written on Windows
            data = data[1:]
        values = np.frombuffer(data, f">u{depth}", min(count, len(data) // depth))
    if values.size != count or values.min() < 0 or values.max() > white:
        raise ValueError(f"expected {count:,} pixels from 0 to {white}, found {values.size:,}")
    return (np.arange(white + 1) * 255 // white).astype(np.uint8)[values].reshape(height, width)


def _open(file: Any) -> Image.Image:
    for reader in _READERS:
        file.seek(0)
        try:
            return reader(file)
        except SyntaxError:  # Pillow's word for "not my format"
            continue
    raise InputError("not a PGM, PNG, BMP, JPEG, GIF or TIFF image, or its header is damaged")


def _pixels(image: Image.Image) -> tuple[Grey, Mask | None]:
    key = image.info.get("transparency")
    if image.mode.startswith(("I", "F")):
        deep = np.asarray(image)
        if image.mode == "F" or deep.min() < 0 or deep.max() > 65535:
            raise InputError("the image has 32-bit or signed pixels; save it with 8 or 16 bits")
        return (deep // 257).astype(np.uint8), None if key is None else deep == key
    if image.mode == "L" and key is not None:
        # Pillow stretches greys of 2 and 4 bits to 8, but not the one that stands for transparent.
        stretch = {"L;2": 85, "L;4": 17}.get(str(image.tile[0][3]), 1)  # type: ignore[attr-defined]
        grey = np.asarray(image)
        return grey, grey == (key * stretch if key * stretch < 256 else key)
    if key is not None or image.mode in ("RGBA", "LA", "PA"):
        colour = np.asarray(image.convert("RGBA"))
        return _luma(colour), colour[..., 3] < 255
    if image.mode in ("1", "L"):
        return np.asarray(image.convert("L")), None
    return _luma(np.asarray(image.convert("RGB"))), None


def _luma(colour: Grey) -> Grey:
    """0.299 R + 0.587 G + 0.114 B, rounded to 16 bits and then cut to 8, as in GraphicsMagick."""
    weights = 257 * np.array([299, 587, 114], np.int32)
    grey = np.empty(colour.shape[:2], np.uint8)
    for top in range(0, len(grey), 256):  # in strips, to spare memory
        grey[top : top + 256] = (colour[top : top + 256, :, :3] @ weights + 500) // 257_000
    return grey
