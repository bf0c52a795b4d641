"""A system of the user's own, and the checks of what the navigator assumes about it."""

import math
import warnings
from functools import partial
from typing import Any

import numpy as np

from .._errors import InputError
from .._geometry.plane import Array
from .dynamics import Callback, Dynamics
from .tracker import Linear, unsteerable

_PLACES = ((0.0, 0.0), (1.3, -0.7), (-4.1, 6.9), (23.0, 17.0))  # m, where it is checked to rest
_ROUNDING = 1e-4  # of `state_scale` a second: a rate that counts as rest
_SAMPLES = 32


class System:
    """ẋ = dynamics(x, u), for `Navigator`.

    With ``rest_input``, and every state but the position zero, it must be at rest anywhere.

    ``state_scale`` is, for each state, the size of an error that matters. ``position`` says which two states
    are the place on the map. ``state_max`` bounds the size of each state, with inf for none, and
    ``disturbance`` how far each true rate may be from the model's. Each argument is also an attribute.
    """

    def __init__(
        self,
        dynamics: Dynamics,
        input_min: Any,
        input_max: Any,
        rest_input: Any,
        state_scale: Any,
        *,
        position: Any = (0, 1),
        state_max: Any = None,
        disturbance: Any = None,
    ) -> None:
        if not callable(dynamics):
            raise InputError(f"dynamics must be a function of (x, u), not {type(dynamics).__name__}")
        self.dynamics = dynamics
        self.state_scale = _vector(state_scale, "state_scale", "state")
        self.rest_input = _vector(rest_input, "rest_input", "input")
        n, m = len(self.state_scale), len(self.rest_input)
        self.input_min = _vector(input_min, "input_min", "input, like rest_input", m)
        self.input_max = _vector(input_max, "input_max", "input, like rest_input", m)
        each = "state, like state_scale"
        self.state_max = _vector(
            [math.inf] * n if state_max is None else state_max, "state_max", each, n, True
        )
        self.disturbance = _vector([0] * n if disturbance is None else disturbance, "disturbance", each, n)
        self.position = _position(position, n)
        self._check_ranges()
        self._check_rest()
        self._linear = self._linearise()
        self._check_tracker()
        self._callback = Callback(dynamics, *self._finite_samples())
        if self._callback.why_slow:
            warnings.warn(
                f"Numba cannot compile the dynamics ({self._callback.why_slow}), so they run as plain "
                "Python, and a step costs 10 to 30 times as much. Use only NumPy and math in them, and give "
                "the functions that they call the decorator numba.njit",
                stacklevel=2,
            )

    def __setattr__(self, name: str, value: Any) -> None:
        if "_callback" in vars(self):
            raise InputError(f"a System does not change: make another to have a different {name}")
        super().__setattr__(name, value)

    def __reduce__(self) -> tuple[Any, ...]:
        """For another process, which compiles it again."""
        named = {name: getattr(self, name) for name in ("position", "state_max", "disturbance")}
        return partial(System, **named), (
            self.dynamics,
            self.input_min,
            self.input_max,
            self.rest_input,
            self.state_scale,
        )

    def _check_ranges(self) -> None:
        for name in ("state_scale", "state_max"):
            if not (getattr(self, name) > 0).all():
                raise InputError(f"each of {name} must be above 0, not {getattr(self, name).tolist()}")
        if (self.disturbance < 0).any():
            raise InputError(
                f"disturbance bounds sizes, so none may be negative: {self.disturbance.tolist()}"
            )
        for j, (low, rest, high) in enumerate(
            zip(self.input_min, self.rest_input, self.input_max, strict=True)
        ):
            if not low <= rest <= high:
                raise InputError(
                    f"input {j} needs input_min ≤ rest_input ≤ input_max, but has {low:g}, {rest:g}, {high:g}"
                )

    def _check_rest(self) -> None:
        for place in _PLACES:
            x = np.zeros(len(self.state_scale))
            x[list(self.position)] = place
            rates = self._rates(x, self.rest_input)
            if np.abs(rates / self.state_scale).max() > _ROUNDING:
                i = int(np.abs(rates / self.state_scale).argmax())
                raise InputError(
                    f"the system is not at rest with rest_input: at {place}, with its other states zero, "
                    f"state {i} changes by {rates[i]:.4g} a second. Give the rest_input that holds it still, "
                    "and measure each state from its value at rest"
                )

    def _linearise(self) -> Linear:
        """By central differences, at rest at the origin."""
        n, room = (
            len(self.state_scale),
            np.minimum(self.input_max - self.rest_input, self.rest_input - self.input_min),
        )
        rest, columns = np.append(np.zeros(n), self.rest_input), []
        for nudge in np.diag(1e-4 * np.append(self.state_scale, room)):
            up, down = (self._rates(*np.split(rest + sign * nudge, [n])) for sign in (1, -1))
            columns.append((up - down) / (2 * nudge.max() or 1.0))
        jacobian = np.column_stack(columns)
        return Linear(jacobian[:, :n], jacobian[:, n:], self.state_scale, room)

    def _check_tracker(self) -> None:
        if states := unsteerable(self._linear):
            pinned = np.flatnonzero(self._linear.room == 0).tolist()
            raise InputError(
                "the system has no stabilising tracker: at rest, no input corrects a small error in the "
                f"states {states}. "
                + (
                    f"The tracker needs room on both sides of rest_input, and the inputs {pinned} have none"
                    if pinned
                    else "Leave out states that do not matter. Wheels that cannot move sideways are such a "
                    "system: drive them as the robot roomba, diffdrive or car"
                )
            )

    def _finite_samples(self) -> tuple[Array, Array]:
        """States within their scale and bounds, and inputs within theirs, at which the rates are finite."""
        rng, size = np.random.default_rng(0), np.minimum(self.state_scale, self.state_max)
        states = rng.uniform(-size, size, (_SAMPLES, len(size)))
        inputs = rng.uniform(self.input_min, self.input_max, (_SAMPLES, len(self.rest_input)))
        for x, u in zip(states, inputs, strict=True):
            self._rates(x, u)
        return states, inputs

    def _rates(self, x: Array, u: Array) -> Array:
        n, where = len(x), f"x = {x.round(4).tolist()} and u = {u.round(4).tolist()}"
        try:
            with np.errstate(all="ignore"):
                rates = np.array(self.dynamics(x.copy(), u.copy()), dtype=float)
        except Exception as error:
            raise InputError(
                f"dynamics(x, u) failed for {where}: {type(error).__name__}: {error}. It is given "
                f"{n} states, as state_scale has, and {len(u)} inputs, as rest_input has"
            ) from error
        if rates.shape != (n,):
            raise InputError(
                f"dynamics must return {n} rates, one for each of state_scale, not the shape {rates.shape}"
            )
        if not np.isfinite(rates).all():
            raise InputError(f"dynamics must be finite near rest, but gave {rates.tolist()} for {where}")
        return rates


def linear_of(system: System) -> Linear:
    """Its linearisation at rest."""
    return system._linear


def callback_of(system: System) -> Callback:
    """Its dynamics, for kernels."""
    return system._callback


def _vector(given: Any, name: str, each: str, size: int | None = None, may_be_inf: bool = False) -> Array:
    try:
        values = np.array(given, dtype=float)
    except (TypeError, ValueError, OverflowError):
        values = np.empty(0)
    if values.ndim != 1 or not len(values) or size not in (None, len(values)):
        raise InputError(f"{name} must be {size or 'a list of'} numbers, one for each {each}, not {given!r}")
    if np.isnan(values).any() or not (may_be_inf or np.isfinite(values).all()):
        raise InputError(f"{name} must be finite{' or inf' * may_be_inf}, not {given!r}")
    values.flags.writeable = False
    return values


def _position(given: Any, n: int) -> tuple[int, int]:
    indices = _vector(given, "position", "axis of the map", 2).tolist()
    if indices[0] == indices[1] or not all(index in range(n) for index in indices):
        raise InputError(f"position must name two different states, from 0 to {n - 1}, not {given!r}")
    return int(indices[0]), int(indices[1])
