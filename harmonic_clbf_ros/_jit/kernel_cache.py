"""Numba's cache, replaced: one checked file for each compiled kernel, named after all that it depends on."""

import contextlib
import logging
import pickle
import sys
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numba.cpython.hashing  # registers symbols that a loaded kernel may need
import numpy as np
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from . import store
from .fingerprint import fingerprint

# One INFO record for each thing that is about to be compiled. The command line shows them as progress.
compile_log = logging.getLogger("harmonic_clbf_ros.compiling")


class KernelCache(NullCache):
    """What a Numba dispatcher asks before it compiles, and tells afterwards."""

    def __init__(self, kernel: Any) -> None:
        self._kernel = kernel

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        content = store.read(self._path(sig, target_context))
        if content is not None:
            # Numba's own cache would load the whole compiler here: 0.3 s and 27 MB that only a miss needs.
            rtsys.initialize(target_context)
            with contextlib.suppress(Exception):  # whatever it is, compiling cures it
                return CompileResult._rebuild(target_context, *pickle.loads(content))
        compile_log.info("%s", self._name())
        return None

    def save_overload(self, sig: Any, result: Any) -> None:
        if not result.library.has_dynamic_globals:  # addresses in this process
            store.write(self._path(sig, result.target_context), dumps(result._reduce()))

    def _name(self) -> str:
        function = self._kernel.py_func
        return f"{function.__module__.rpartition('.')[2]}.{function.__name__}"

    def _path(self, sig: Any, context: Any) -> Path:
        settings: Any = numba.config
        tools = sys.version, numba.__version__, llvmlite.__version__, np.__version__
        target = context.codegen().magic_tuple(), settings.BOUNDSCHECK, settings.OPT
        return (
            store.cache_home() / "kernels" / f"{self._name()}-{fingerprint(self._kernel, sig, tools, target)}"
        )
