"""Does the system do what its model says: an estimate of the steady disturbance.

The errors of prediction are summed from tick to tick, and forgotten over the tracker's lag. Noise on the
state cancels in that sum, and a disturbance adds up.
"""

import math
from typing import NamedTuple

import numpy as np

from .._geometry.plane import Array
from .._jit import inner_kernel
from .design import Design
from .dynamics import integrate
from .shield import Model

# Of `state_scale`, beyond what the declared disturbance explains.
DOUBTFUL = 0.15  # more than a rough integrator or a little noise
WRONG = 0.5


class Monitor(NamedTuple):
    """``total`` changes in place."""

    total: Array
    explained: Array
    kept: float  # of the total, from one tick to the next


def monitor_of(design: Design, leeway: Array) -> Monitor:
    """``leeway`` is allowed beside the disturbance."""
    kept = math.exp(-design.model.period / design.lag)
    return Monitor(np.zeros_like(leeway), design.model.drift[1] / (1 - kept) + leeway, kept)


def offset_of(design: Design, monitor: Monitor) -> Array:
    """How far from its reference the present disturbance holds the system."""
    return design.offset @ monitor.total * (1 - monitor.kept)


@inner_kernel
def compare(model: Model, monitor: Monitor, expected: Array, u: Array, z: Array, work: Array) -> None:
    """``expected`` is the z of the tick before, on which ``u`` was sent. It is used up."""
    integrate(model.address, expected, u, model.period, model.substeps, work)
    for i in range(len(z)):
        value = monitor.kept * monitor.total[i] + z[i] - expected[i]
        cap = monitor.explained[i] + 4 * WRONG * model.scale[i]  # so that a leap is soon forgotten
        monitor.total[i] = value if abs(value) < cap else math.copysign(cap, value)


@inner_kernel
def surprise(model: Model, monitor: Monitor) -> tuple[float, int]:
    """The most that is not explained, in units of `state_scale`; and in which state."""
    most, which = 0.0, 0
    for i in range(len(monitor.total)):
        excess = (abs(monitor.total[i]) - monitor.explained[i]) / model.scale[i]
        if excess > most:
            most, which = excess, i
    return most, which
