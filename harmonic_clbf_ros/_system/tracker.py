"""The tracker, u = u_rest − K (x − r): a discrete LQR of the system's linearisation at rest."""

from typing import NamedTuple

import numpy as np

from .._errors import InputError
from .._geometry.plane import Array


class Linear(NamedTuple):
    """ẋ = a x + b (u − u_rest). ``room`` is how far each input may go from rest, whichever way."""

    a: Array
    b: Array
    scale: Array
    room: Array

    def over(self, seconds: float) -> tuple[Array, Array]:
        """exp(a t) and its integral: what the state, and a rate that is held, contribute after a time."""
        from scipy.linalg import expm  # costly to import, and no ground robot needs it

        n = len(self.a)
        both = expm(seconds * np.block([[self.a, np.eye(n)], [np.zeros((n, 2 * n))]]))
        return both[:n, :n], both[:n, n:]


class Tracker(NamedTuple):
    """From tick to tick an error e becomes ``loop`` e, and eᵀ ``cost`` e falls."""

    gain: Array
    cost: Array
    loop: Array


def unsteerable(linear: Linear) -> list[int]:
    """The states of a mode that neither dies away nor answers to an input, by Hautus's test; or none."""
    a = linear.a * linear.scale / linear.scale[:, None]
    b = linear.b * linear.room / linear.scale[:, None]
    for pole in np.linalg.eigvals(a):
        if pole.real > -1e-6:
            modes, sizes, _ = np.linalg.svd(np.hstack([a - pole * np.eye(len(a)), b]))
            lost = np.abs(modes[:, sizes <= 1e-7 * sizes[0]])
            if lost.size:
                return np.flatnonzero(lost.max(axis=1) > 0.1).tolist()
    return []


def tracker_of(linear: Linear, period: float) -> Tracker:
    """By Bryson's rule: an error of `state_scale` costs as much as an input at its nearer bound."""
    from scipy.linalg import solve_discrete_are  # costly to import, and no ground robot needs it

    scale, (drift, held) = linear.scale, linear.over(period)
    a, b = drift * scale / scale[:, None], held @ linear.b * linear.room / scale[:, None]
    try:
        cost = solve_discrete_are(a, b, np.eye(len(a)), np.eye(b.shape[1]))
    except (np.linalg.LinAlgError, ValueError):
        raise InputError(
            f"the system has no stabilising tracker at {1 / period:g} Hz: raise controller_frequency"
        ) from None
    gain = linear.room[:, None] * np.linalg.solve(np.eye(b.shape[1]) + b.T @ cost @ b, b.T @ cost @ a) / scale
    return Tracker(gain, cost / np.outer(scale, scale), drift - held @ linear.b @ gain)
