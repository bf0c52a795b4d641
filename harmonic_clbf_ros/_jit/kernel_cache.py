"""Numba's cache, replaced: one checked file for each compiled kernel, named after all that it depends on."""

import contextlib
import sys
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core.caching import NullCache

from . import machine_code, store
from .fingerprint import fingerprint

_may_compile = ContextVar("may_compile", default=True)


class NotCached(BaseException):
    """It is no `Exception`, so that it passes the code that would take it for a fault."""


@contextlib.contextmanager
def cache_only() -> Iterator[None]:
    """Meanwhile, in this thread, a kernel that would have to be compiled raises `NotCached`."""
    token = _may_compile.set(False)
    try:
        yield
    finally:
        _may_compile.reset(token)


class KernelCache(NullCache):
    """What a Numba dispatcher asks before it compiles, and tells afterwards."""

    def __init__(self, kernel: Any) -> None:
        self._kernel = kernel

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        content = store.read(self._path(sig, target_context))
        if content is not None:
            with contextlib.suppress(Exception):  # whatever it is, compiling cures it
                return machine_code.unpack(content, target_context)
        if not _may_compile.get():
            raise NotCached(self._name())
        return None

    def save_overload(self, sig: Any, result: Any) -> None:
        if not result.library.has_dynamic_globals:  # addresses in this process
            store.write(self._path(sig, result.target_context), machine_code.pack(result))

    def _name(self) -> str:
        function = self._kernel.py_func
        return f"{function.__module__.rpartition('.')[2]}.{function.__name__}"

    def _path(self, sig: Any, context: Any) -> Path:
        settings: Any = numba.config
        tools = sys.version, numba.__version__, llvmlite.__version__, np.__version__, machine_code.FORMAT
        target = context.codegen().magic_tuple(), settings.BOUNDSCHECK, settings.OPT
        return (
            store.cache_home() / "kernels" / f"{self._name()}-{fingerprint(self._kernel, sig, tools, target)}"
        )
