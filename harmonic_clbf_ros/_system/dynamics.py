"""A user's function as something that kernels can call, and its integration.

Kernels reach the function through its address. So they are compiled once for all systems, and a function that
Numba cannot compile differs only in its speed.
"""

import ctypes
import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from .._geometry.plane import Array
from .._jit import intrinsic, kernel, outlined_kernel

Dynamics = Callable[[Array, Array], Any]


class Callback:
    """f(x, u) at an ``address``, as a C function of one buffer that holds x, then u, then room for ẋ.

    Where f raises an error, ẋ is NaN, which no plan survives.
    """

    def __init__(self, dynamics: Dynamics, states: Array, inputs: Array) -> None:
        """The compiled function must agree with the plain one on these samples, one a row."""
        n, m = states.shape[1], inputs.shape[1]
        self._interrupt: BaseException | None = None
        self._function = plain = self._plain(dynamics, n, m)
        self.why_slow = ""
        try:
            compiled = _compiled(dynamics, n, m)
        except Exception as error:  # Numba raises many kinds
            lines = [line for line in str(error).splitlines() if line and not line.startswith("Failed in")]
            self.why_slow = lines[0] if lines else type(error).__name__
        else:
            both = [_values(function, states, inputs) for function in (plain, compiled.ctypes)]
            if np.allclose(both[0], both[1], rtol=1e-6, equal_nan=True):
                self._function, self._code = compiled.ctypes, compiled
            else:
                self.why_slow = "compiled, it gives other values"
        self.address: int = ctypes.cast(self._function, ctypes.c_void_p).value or 0

    def rates(self, states: Array, inputs: Array) -> Array:
        """For each row."""
        return _values(self._function, states, inputs)

    def raise_interrupt(self) -> None:
        """Ctrl-C cannot pass through a kernel, so it is kept until this is called."""
        if self._interrupt is not None:
            interrupt, self._interrupt = self._interrupt, None
            raise interrupt

    def _plain(self, dynamics: Dynamics, n: int, m: int) -> Any:
        at = (ctypes.c_double * (2 * n + m)).from_address

        def call(address: int) -> None:
            buffer = np.frombuffer(at(address))
            try:
                buffer[n + m :] = dynamics(buffer[:n], buffer[n : n + m])
            except BaseException as error:
                buffer[n + m :] = math.nan
                if not isinstance(error, Exception):
                    self._interrupt = error

        return ctypes.CFUNCTYPE(None, ctypes.c_void_p)(call)


def _compiled(dynamics: Dynamics, n: int, m: int) -> Any:
    import numba

    function = numba.njit(getattr(dynamics, "py_func", dynamics), error_model="numpy")

    def call(address: Any) -> None:
        buffer = numba.carray(address, 2 * n + m, np.float64)
        for i in range(n):
            buffer[n + m + i] = math.nan
        rates = function(buffer[:n], buffer[n : n + m])
        for i in range(n):
            buffer[n + m + i] = rates[i]

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Numba's advice on speed
        return numba.cfunc("void(voidptr)", error_model="numpy")(call)


def _values(function: Any, states: Array, inputs: Array) -> Array:
    buffers = np.hstack([states, inputs, states])
    for buffer in buffers:
        function(buffer.ctypes.data)
    return buffers[:, -states.shape[1] :]


@intrinsic
def _call(_context: Any, address: Any, buffer: Any) -> Any:
    from llvmlite import ir
    from numba import types

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[1])(context, builder, arguments[1]).data
        kind = ir.FunctionType(ir.VoidType(), [data.type])
        builder.call(builder.inttoptr(arguments[0], kind.as_pointer()), [data])
        return context.get_dummy_value()

    return types.void(address, buffer), generate


def workspace(n: int, m: int) -> Array:
    """What `integrate` writes in."""
    return np.empty((5, 2 * n + m))


@outlined_kernel
def integrate(address: int, x: Array, u: Array, seconds: float, steps: int, work: Array) -> None:
    """Move x on with u held, by ``steps`` of the classical Runge–Kutta method.

    Then ``work[0]`` holds how far each state may have strayed from a straight line between its two ends,
    which is a quarter of the time by the range of its rate.
    """
    n, m, h = len(x), len(u), seconds / steps
    bulge, buffer, total, lowest, highest = work[0], work[1], work[2], work[3], work[4]
    for i in range(n):
        lowest[i], highest[i] = math.inf, -math.inf
    for _ in range(steps):
        for stage in range(4):
            ahead, weight = (h if stage == 3 else h / 2), (h / 3 if 0 < stage < 3 else h / 6)
            for i in range(n):
                buffer[i] = x[i] + ahead * buffer[n + m + i] if stage else x[i]
            for j in range(m):
                buffer[n + j] = u[j]
            _call(address, buffer)
            for i in range(n):
                rate = buffer[n + m + i]
                total[i] = (total[i] if stage else x[i]) + weight * rate
                lowest[i], highest[i] = min(lowest[i], rate), max(highest[i], rate)
        for i in range(n):
            x[i] = total[i]
    for i in range(n):
        bulge[i] = seconds * (highest[i] - lowest[i]) / 4


@kernel
def integrate_each(
    address: int, states: Array, inputs: Array, seconds: float, steps: int, work: Array
) -> None:
    """`integrate` for each row, and the way to call it from Python."""
    for k in range(len(states)):
        integrate(address, states[k], inputs[k], seconds, steps, work)
