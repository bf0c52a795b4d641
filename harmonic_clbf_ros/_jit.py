"""Numba compilation, with a cache on disk that cannot go stale."""

import hashlib
import os
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
from numba.extending import register_jitable

_Function = TypeVar("_Function", bound=Callable[..., Any])
_PACKAGE = __name__.partition(".")[0]


def kernel(function: _Function) -> _Function:
    """Compile a short function. It keeps the GIL, which a tick could wait long to get back."""
    return _compile(function, nogil=False)


def long_kernel(function: _Function) -> _Function:
    """Compile a function that may run for milliseconds. It releases the GIL, so that ticks go on."""
    return _compile(function, nogil=True)


def inner_kernel(function: _Function) -> _Function:
    """Compile a helper into the kernels that call it; from Python it runs as plain Python.

    It is quicker to compile and counts no references, so it may neither make nor return an array.
    """
    compiled: Any = register_jitable(
        _nrt=False, error_model="numpy", no_cfunc_wrapper=True, forceinline=True
    )(function)
    compiled.py_func = function  # as a kernel has, for `_digest`
    return cast(_Function, compiled)


def cache_home() -> str:
    """The folder for all that the package compiles."""
    home = os.environ.get("NUMBA_CACHE_DIR") or os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    return os.path.join(os.path.abspath(os.path.expanduser(home)), _PACKAGE)


def _compile(function: _Function, nogil: bool) -> _Function:
    # Numba checks only the file that defines a function, and would go on using an old copy of a kernel
    # that it calls in another file. So the cache's folder is named after all the source that it may call.
    folder = os.path.join(cache_home(), _digest(function.__module__))
    settings: Any = numba.config
    before, settings.CACHE_DIR = settings.CACHE_DIR, folder
    options: dict[str, Any] = {"nogil": nogil, "error_model": "numpy"}
    try:
        return cast(_Function, numba.njit(function, cache=True, **options))
    except RuntimeError:  # nowhere to write: compile in every process instead
        return cast(_Function, numba.njit(function, **options))
    finally:
        settings.CACHE_DIR = before


@cache
def _digest(name: str) -> str:
    """A hash of a module's source, and of the modules that it imports kernels or named tuples from."""
    module = sys.modules[name]
    used = {
        value.__name__ if isinstance(value, ModuleType) else value.__module__
        for value in vars(module).values()
        if isinstance(value, ModuleType) or hasattr(value, "py_func") or hasattr(value, "_fields")
    }
    others = sorted(other for other in used - {name} if other.startswith(_PACKAGE + "."))
    source = Path(str(module.__file__)).read_bytes()
    return hashlib.sha256(source + "".join(map(_digest, others)).encode()).hexdigest()[:16]
