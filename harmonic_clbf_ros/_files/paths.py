"""Finding the files that users name."""

import os
import unicodedata
from pathlib import Path
from typing import Any

from .._errors import InputError


def as_path(value: Any) -> Path:
    """A user's path, with ``~`` expanded."""
    if not isinstance(value, str | bytes | os.PathLike) or not os.fsdecode(value).strip():
        raise InputError(f"expected the name of a file, not {value!r}")
    return Path(os.path.expanduser(os.fsdecode(value)))


def named_file(name: str, beside: Path) -> Path:
    """The file that the file ``beside`` refers to as ``name``.

    Names written on Windows or macOS may have backslashes, another letter case or decomposed accents. These
    are forgiven where exactly one file fits.
    """
    path = beside.parent / as_path(name)
    if os.path.exists(path):
        return path
    found = beside.parent
    for part in as_path(name.replace("\\", "/")).parts:
        if not os.path.exists(found / part):
            try:
                (part,) = (other for other in os.listdir(found) if _folded(other) == _folded(part))
            except (OSError, ValueError):
                return path
        found /= part
    return found


def check_readable(path: Path) -> None:
    """Refuse what is missing, or is no ordinary file: reading a pipe or a device might never end."""
    if not os.path.exists(path):
        raise InputError(f"{path}: no such file")
    if not path.is_file():
        raise InputError(f"{path}: is {'a folder' if path.is_dir() else 'a pipe or device'}, not a file")
    if not os.access(path, os.R_OK):
        raise InputError(f"{path}: no permission to read it")


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()
