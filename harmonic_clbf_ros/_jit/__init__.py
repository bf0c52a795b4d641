"""Numba compilation, with a cache on disk that can neither go stale nor stop a start."""

import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

from .._errors import HarmonicError


class MissingNumbaError(HarmonicError, ImportError):
    """Numba cannot be imported."""


# Numba imports coverage.py wherever that is installed, which costs time and memory, and fails on an old one.
_hide_coverage = "coverage" not in sys.modules
if _hide_coverage:
    sys.modules["coverage"] = None  # type: ignore[assignment]
try:
    import numba
    from numba import extending
except (ImportError, AttributeError) as error:
    raise MissingNumbaError(
        f"Numba is needed, and cannot be imported ({str(error).partition(chr(10))[0]}); run "
        "`sudo apt install python3-numba`, or where apt has none, as on Ubuntu 24.04, "
        "`python3 -m pip install --user --break-system-packages 'numba<0.61' 'numpy<2'`"
    ) from None
finally:
    if _hide_coverage:
        del sys.modules["coverage"]

from .fingerprint import fingerprint  # noqa: E402
from .kernel_cache import KernelCache  # noqa: E402

_Function = TypeVar("_Function", bound=Callable[..., Any])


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
    return _compile_helper(function, forceinline=True)


def outlined_kernel(function: _Function) -> _Function:
    """An `inner_kernel` that is long and seldom called, and so is not copied into each of its callers."""
    return _compile_helper(function, forceinline=False)


def intrinsic(function: Callable[..., Any]) -> Any:
    """Machine code written by hand. Its callers leave out the first argument, the typing context."""
    return extending.intrinsic(function)


def _compile_helper(function: _Function, forceinline: bool) -> _Function:
    options = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True, "forceinline": forceinline}
    compiled: Any = extending.register_jitable(**options)(_named_apart(function))
    compiled.py_func, compiled.targetoptions = function, options  # as a kernel has them
    return cast(_Function, compiled)


def _compile(function: _Function, nogil: bool) -> _Function:
    options: dict[str, Any] = {"nogil": nogil, "error_model": "numpy", "no_cfunc_wrapper": True}
    compiled: Any = numba.njit(_named_apart(function), **options)
    compiled._cache = KernelCache(compiled)
    return cast(_Function, compiled)


def _named_apart(function: _Function) -> _Function:
    """Machine code is linked by name, so closures of one factory, cached by different runs, must differ."""
    if function.__closure__:
        function.__qualname__ += "_" + fingerprint(*(cell.cell_contents for cell in function.__closure__))
    return function
