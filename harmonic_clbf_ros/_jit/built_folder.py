"""A cache for compilers that keep a folder of their own and trust whatever is in it, as FFCx does.

An interrupted build would make FFCx wait at every start, and a truncated library would crash the process. So
it builds in a private folder, which becomes the cache only when it is whole, and is checked before each use.
"""

import contextlib
import hashlib
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from . import store
from .fingerprint import fingerprint

_Result = TypeVar("_Result")
_SEAL = "checksum"


def in_cached_folder(name: str, inputs: Any, build: Callable[[Path], _Result]) -> _Result:
    """``build(folder)``, in the folder that it left last time with these ``inputs`` if that is sound."""
    kept = store.cache_home() / f"{name}-{fingerprint(inputs)}"
    with contextlib.suppress(Exception):  # whatever it is, building anew cures it
        if store.read(kept / _SEAL) == _checksum(kept):
            return build(kept)
    with contextlib.suppress(Exception):  # the temporary folder may be full, or forbid programs
        return _build_and_keep(build, None, kept)
    kept.parent.mkdir(parents=True, exist_ok=True)
    return _build_and_keep(build, kept.parent, kept)


def _build_and_keep(build: Callable[[Path], _Result], place: Path | None, kept: Path) -> _Result:
    with tempfile.TemporaryDirectory(dir=place) as folder:
        result = build(Path(folder))
        draft = kept.with_name(f"{Path(folder).name}.draft")
        try:
            shutil.copytree(folder, draft)
            draft.chmod(0o755)  # other users may share the cache
            store.write(draft / _SEAL, _checksum(Path(folder)))
            shutil.rmtree(kept, ignore_errors=True)
            draft.rename(kept)
        except OSError as error:
            if store.read(kept / _SEAL) is None:  # else another process was quicker
                store.note_failure(error)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
        return result


def _checksum(folder: Path) -> bytes:
    files = sorted(file for file in folder.iterdir() if file.is_file() and file.name != _SEAL)
    return hashlib.sha256(b"".join(file.name.encode() + file.read_bytes() for file in files)).digest()
