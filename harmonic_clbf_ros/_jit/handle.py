"""Many arrays as one argument. Numba inspects each array on each call, at more cost than a kernel."""

from typing import Any

from numba import types
from numba.experimental import structref

from . import kernel


@structref.register
class _HandleType(types.StructRef):
    pass


class Handle(structref.StructRefProxy):
    """Made by `handle_of`. A kernel reads its ``value``, whose arrays are shared and not copied."""

    value: Any


structref.define_proxy(Handle, _HandleType, ["value"])


@kernel
def handle_of(value: Any) -> Handle:
    """For a tuple."""
    return Handle(value)
