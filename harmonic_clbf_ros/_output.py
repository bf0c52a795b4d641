"""Output files, written whole or not at all."""

import os
import secrets
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ._errors import InputError


def check_writable(path: Any) -> Path:
    """Raise now what `whole_file` would raise after a long run. Returns the path, with ``~`` expanded."""
    target = Path(os.path.expanduser(path))
    with _reported(target):
        _reserve(target).unlink()
    return target


@contextmanager
def whole_file(path: Any) -> Iterator[Path]:
    """Yield a temporary path with the same suffix, which replaces ``path`` if the block ends well."""
    target = Path(os.path.expanduser(path))
    with _reported(target):
        temporary = _reserve(target)
        try:
            yield temporary
            _deliver(temporary, target)
        finally:
            temporary.unlink(missing_ok=True)


def _reserve(target: Path) -> Path:
    """Create an empty file from which a rename reaches the target, through any symbolic link."""
    with suppress(FileNotFoundError):
        target.stat()  # raises for a name that is too long
    if target.is_dir():
        raise InputError(f"cannot write {target}: it is a folder")
    if target.exists() and not os.access(target, os.W_OK):
        raise InputError(f"cannot write {target}: it is read-only")
    folder = Path(tempfile.gettempdir()) if _is_stream(target) else Path(os.path.realpath(target)).parent
    if not folder.is_dir():
        raise InputError(f"cannot write {target}: there is no folder {folder}")
    temporary = folder / f".partial-{secrets.token_hex(6)}{target.suffix}"
    temporary.touch(exist_ok=False)
    return temporary


def _deliver(temporary: Path, target: Path) -> None:
    with temporary.open("rb") as file:
        if _is_stream(target):
            with target.open("wb") as stream:
                shutil.copyfileobj(file, stream)
            return
        os.fsync(file.fileno())
    if target.exists():
        shutil.copymode(target, temporary)
    temporary.replace(os.path.realpath(target))


def _is_stream(target: Path) -> bool:
    """A pipe or a device, which must be written to and never replaced."""
    return target.exists() and not target.is_file()


@contextmanager
def _reported(target: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot write {target}: {error.strerror or error}") from None
