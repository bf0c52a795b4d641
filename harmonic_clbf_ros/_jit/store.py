"""The cache's files. Each carries a checksum, so a damaged one is merely missing."""

import contextlib
import hashlib
import logging
import os
import uuid
from pathlib import Path

_PACKAGE = __name__.partition(".")[0]
_log = logging.getLogger(__name__)
_failures: list[OSError] = []


def cache_home() -> Path:
    """The folder for all that the package compiles."""
    home = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    return Path(os.path.abspath(os.path.expanduser(home)), _PACKAGE)


def read(path: Path) -> bytes | None:
    """What `write` put there, or None if it is missing, unreadable or not as it was written."""
    try:
        stored = path.read_bytes()
    except OSError:
        return None
    content = stored[32:]
    return content if stored[:32] == _checksum(path, content) else None


def write(path: Path, content: bytes) -> None:
    """All or nothing, whoever else is writing. A failure is only a warning."""
    draft = path.with_name(f"{uuid.uuid4().hex}.draft")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(_checksum(path, content) + content)
        draft.replace(path)
    except OSError as error:
        note_failure(error)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def has_failed() -> bool:
    """Could something that this process compiled not be kept."""
    return bool(_failures)


def note_failure(error: OSError) -> None:
    """Warn, once, that the cache cannot be written."""
    if _failures:
        return
    _failures.append(error)
    _log.warning(
        "cannot keep compiled code in %s (%s), so the next start compiles again; "
        "make room there, or set NUMBA_CACHE_DIR to another folder",
        cache_home(),
        error.strerror,
    )


def _checksum(path: Path, content: bytes) -> bytes:
    return hashlib.sha256(path.name.encode() + content).digest()
