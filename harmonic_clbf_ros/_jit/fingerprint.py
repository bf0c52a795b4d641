"""What a kernel's machine code depends on: its own code, and all that it names, in whichever file.

Numba freezes globals when it compiles, but its own cache looks only at the date of the kernel's file.
"""

import dis
import enum
import hashlib
import sys
from functools import cache
from types import CodeType, FunctionType, ModuleType
from typing import Any, cast

import numpy as np
from numba import types

# The cache goes by the versions of these.
_LIBRARIES = ("builtins", "llvmlite", "math", "numba", "numpy", "operator")
_PLAIN = (str, bytes, int, float, bool, type(None))
_LOAD_GLOBAL, _FLAG_BITS = dis.opmap["LOAD_GLOBAL"], int(sys.version_info >= (3, 11))  # in its argument


def fingerprint(*values: Any) -> str:
    """A hash of kernels, Numba types and constants that is the same in every process."""
    return hashlib.sha256(_describe(values, (), set()).encode()).hexdigest()[:32]


def _describe(value: Any, names: tuple[str, ...], seen: set[Any]) -> str:
    """``names`` are those in the code that uses the value: of a module, only they can matter."""
    if type(value) in _PLAIN:
        return repr(value)
    if isinstance(value, np.ndarray):
        return f"{value.dtype}{value.shape}{hashlib.sha256(value.tobytes()).hexdigest()}"
    if isinstance(value, types.BaseTuple):
        return _describe((getattr(value, "instance_class", None), *cast(Any, value).types), names, seen)
    if isinstance(value, tuple | list):
        kind = _describe(type(value), names, seen) if hasattr(value, "_fields") else ""
        return f"{kind}({','.join(_describe(item, names, seen) for item in value)})"
    if isinstance(value, frozenset):
        return repr(sorted(map(repr, value)))
    if isinstance(value, CodeType):
        return (
            f"{value.co_code!r}{value.co_names}{value.co_varnames}{_describe(value.co_consts, names, seen)}"
        )
    if isinstance(value, ModuleType):
        if _is_library(value.__name__) or (value, names) in seen:
            return value.__name__
        seen.add((value, names))
        return _describe([vars(value)[name] for name in names if name in vars(value)], names, seen)
    if isinstance(value, type):
        members = list(value) if issubclass(value, enum.Enum) else []
        parts = getattr(value, "_fields", ()), getattr(value, "_field_defaults", {}), members
        return f"{value.__module__}.{value.__qualname__}{parts}"
    function = getattr(value, "py_func", None) or getattr(value, "_defn", value)  # a kernel, or an intrinsic
    if isinstance(function, FunctionType):
        return _describe_function(function, getattr(value, "targetoptions", {}), seen)
    if callable(value) and not isinstance(value, types.Type):
        return getattr(value, "__name__", None) or repr(value)
    return repr(value)


def _describe_function(function: FunctionType, options: dict[str, Any], seen: set[Any]) -> str:
    title = f"{function.__module__}.{function.__qualname__}"
    if function in seen or _is_library(function.__module__):
        return title
    seen.add(function)
    names, known, loaded = _names(function.__code__), function.__globals__, _loaded(function.__code__)
    used = [known[name] for name in names if name in known and name in loaded]
    used += [cell.cell_contents for cell in function.__closure__ or ()]
    return title + _describe(
        (sorted(options.items()), function.__code__, function.__defaults__, used), names, seen
    )


def _names(code: CodeType) -> tuple[str, ...]:
    inner = (_names(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return sum(inner, code.co_names)


@cache
def _loaded(code: CodeType) -> frozenset[str]:
    """The globals that it reads. A method that it calls may share its name with one that it does not."""
    inner = (_loaded(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    own, high = set(), 0
    # `dis.get_instructions` tells the same, but would take a third of the time to load a kernel.
    for operation, low in zip(code.co_code[::2], code.co_code[1::2], strict=True):
        if operation == _LOAD_GLOBAL:
            own.add(code.co_names[(high | low) >> _FLAG_BITS])
        high = (high | low) << 8 if operation == dis.EXTENDED_ARG else 0
    return frozenset(own).union(*inner)


def _is_library(module: str | None) -> bool:
    return (module or "").partition(".")[0] in _LIBRARIES
