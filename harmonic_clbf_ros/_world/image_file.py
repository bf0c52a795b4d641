"""A map's image as 8-bit grey, converted as Nav2's image library does it."""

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
from .grid import check_size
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


def read_image(path: Path) -> tuple[Grey, NDArray[np.bool_] | None]:
    """Grey [row, column], top row first; and which pixels are not fully opaque, if the image can say."""
    check_readable(path)
    with within(path), warnings.catch_warnings(), path.open("rb") as file:
        warnings.simplefilter("ignore")
        try:
            image = _open(file)
            check_size(*image.size)
            return _pixels(image)
        except InputError:
            raise
        except Exception as error:  # Pillow's decoders raise a dozen types on damaged data
            raise InputError(f"the image is truncated or damaged ({error})") from None


def _open(file: Any) -> Image.Image:
    for reader in _READERS:
        file.seek(0)
        try:
            return reader(file)
        except SyntaxError:  # Pillow's word for "not my format"
            continue
    raise InputError("not a PGM, PNG, BMP, JPEG, GIF or TIFF image, or its header is damaged")


def _pixels(image: Image.Image) -> tuple[Grey, NDArray[np.bool_] | None]:
    key = image.info.get("transparency")
    if image.mode.startswith(("I", "F")):
        deep = np.asarray(image)
        if image.mode == "F" or deep.min() < 0 or deep.max() > 65535:
            raise InputError("the image has 32-bit or signed pixels; save it with 8 or 16 bits")
        return (deep // 257).astype(np.uint8), None if key is None else deep == key
    clear = None
    if key is not None or image.mode in ("RGBA", "LA", "PA"):
        image = image.convert("RGBA")
        clear = np.asarray(image.getchannel("A")) < 255
    return np.asarray(image.convert("L")), clear
