"""The numbers that the guarantee rests on, for one system, period and delay: the tube and the ellipsoid."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._errors import InputError
from .._geometry.plane import Array
from .._jit import kernel
from .dynamics import integrate_each, workspace
from .shield import Model, Plan, Scratch, move_on
from .system import System, callback_of, linear_of
from .tracker import Linear, Tracker, tracker_of

_INEXACT = 0.005  # of `state_scale` in the tracker's lag: a disturbance that every model is taken to have
_SETTLING = 25.0  # of the tracker's slowest time constant: the longest plan
_MOST_TICKS = 50_000  # in a plan
_MOST_SUBSTEPS = 64
_PIECES = 8  # of a tick, where something is summed or searched within one
_SAMPLES = 400  # on each shell of the ellipsoid


class Design(NamedTuple):
    """A `Model`, and what those who steer it need."""

    model: Model
    lag: float  # seconds by which the position trails a moving reference
    margin: float  # the radius of the tube on the map, at rest
    offset: Array  # (2, n): how far from the reference it comes to rest, if z is pushed by so much each tick
    overwhelmed: str  # if the declared disturbance is too much for it even at rest: what it would overrun

    @property
    def is_disturbed(self) -> bool:
        """Does it allow for a declared disturbance."""
        return bool(self.model.probes.any())


@lru_cache(maxsize=8)
def design_of(system: System, period: float, delay: float) -> Design:
    """If the system cannot bear its disturbance, the design is for none, and says so."""
    design = _design(system, period, delay, system.disturbance)
    if not design.overwhelmed:
        return design
    calm = _design(system, period, delay, np.zeros_like(system.disturbance))
    if calm.overwhelmed:
        raise InputError(
            f"at {1 / period:g} Hz and with a command_delay of {delay:g} s, the least error would take the "
            f"system past {calm.overwhelmed}: raise controller_frequency, or lower the delay or state_scale"
        )
    return calm._replace(overwhelmed=design.overwhelmed)


def plan_at_rest(model: Model) -> Plan:
    """At the origin."""
    return Plan(np.zeros((1 + model.probes.shape[1], len(model.scale))), model.inputs[1].copy(), np.zeros(5))


def scratch_for(model: Model) -> Scratch:
    """Each governor needs its own."""
    n, m = len(model.scale), len(model.gain)
    return Scratch(plan_at_rest(model), workspace(n, m), np.empty(m), np.empty(n), np.empty(n))


def _design(system: System, period: float, delay: float, declared: Array) -> Design:
    linear, position = linear_of(system), list(system.position)
    tracker, n = tracker_of(linear, period), len(linear.a)
    powers = _powers(tracker, period)
    trailing = period * powers[:, position][:, :, position]
    lag, pace = float(np.abs(trailing).sum(axis=0).max()), np.linalg.pinv(trailing.sum(axis=0))
    disturbance = declared + _INEXACT * linear.scale / lag
    tube, drift, reserve = _tube(linear, tracker, powers, period, delay, disturbance)
    late, held = linear.over(delay)
    push = late @ linear.over(period)[1]
    steady = _sums(powers @ push)  # [age, state, disturbed state]
    cost, probed = tracker.cost, declared > 0
    probed[0] |= not (probed.any() or _is_linear(system))
    model = Model(
        callback_of(system).address,
        _substeps(system, period, period * (disturbance - declared)),
        period,
        delay,
        *system.position,
        linear.scale.copy(),
        np.array([system.input_min, system.rest_input, system.input_max]),
        np.ascontiguousarray(tracker.gain),
        np.ascontiguousarray(cost),
        0.0,
        _extent(linear, tracker, period, position, pace),
        np.ascontiguousarray(np.linalg.solve(cost[np.ix_(position, position)], cost[position])),
        np.ascontiguousarray(pace),
        tube,
        drift,
        reserve,
        np.ascontiguousarray((steady * declared).transpose(0, 2, 1)[:, probed]),
        np.zeros(n),
    )
    model = model._replace(settled=tube[-1] + _excess_at_rest(model))
    spent = [
        f"the bounds of input {j}" for j in np.flatnonzero((reserve[-1] >= linear.room) & (linear.room > 0))
    ]
    spent += [f"the bound of state {i}" for i in np.flatnonzero(~(model.settled < system.state_max))]
    if not spent:
        model = model._replace(level=_invariant_level(model, linear, tracker))
    offset = (steady[-1] + held)[position] @ np.linalg.pinv(push)
    return Design(model, lag, math.hypot(*model.settled[position]), offset, "".join(spent[:1]))


def _is_linear(system: System) -> bool:
    """As far as samples out to a hundred times `state_scale` show."""
    rng, linear = np.random.default_rng(0), linear_of(system)
    states = (
        rng.normal(size=(_SAMPLES, len(linear.a))) * np.geomspace(1, 100, _SAMPLES)[:, None] * linear.scale
    )
    inputs = rng.uniform(system.input_min, system.input_max, (_SAMPLES, len(system.rest_input)))
    expected = states @ linear.a.T + (inputs - system.rest_input) @ linear.b.T
    return np.allclose(
        callback_of(system).rates(states, inputs) / linear.scale, expected / linear.scale, atol=1e-6
    )


def _powers(tracker: Tracker, period: float) -> Array:
    """Of the loop, from the zeroth until they have died away."""
    decay = -math.log(max(np.abs(np.linalg.eigvals(tracker.loop)).max(), 0.5))
    if decay * _MOST_TICKS < _SETTLING:
        raise InputError(
            f"the system's tracker takes more than {_MOST_TICKS * period:g} s to settle: lower "
            "controller_frequency, or the state_scale of states that are slow to come to rest"
        )
    powers = [np.eye(len(tracker.loop))]
    while len(powers) * decay < _SETTLING:
        powers.append(tracker.loop @ powers[-1])
    return np.array(powers)


def _sums(terms: Array) -> Array:
    """Row k is the sum of the first k terms."""
    return np.concatenate([np.zeros_like(terms[:1]), np.cumsum(terms, axis=0)])


def _tube(
    linear: Linear, tracker: Tracker, powers: Array, period: float, delay: float, disturbance: Array
) -> tuple[Array, Array, Array]:
    """The worst that a disturbance w can do to the true state, to z, and to the input, by a plan's age.

    Each is Σ |response to w during one short piece of time| · bound. What w does in one tick shows in z a
    delay later, and then decays with the loop. The true state also has the w that z has not yet seen.
    """
    piece = period / _PIECES
    push = linear.over(piece)[1] * disturbance
    seen = np.hstack([linear.over(delay + k * piece)[0] @ push for k in range(_PIECES)])

    def worst(output: Array) -> Array:
        return _sums(np.array([np.abs(output @ power @ seen).sum(axis=1) for power in powers]))

    def unseen(seconds: float) -> Array:
        count = max(1, math.ceil(seconds / piece))
        step, held = linear.over(seconds / count)
        return (
            np.abs([np.linalg.matrix_power(step, k) @ held for k in range(count)]).sum(axis=0) @ disturbance
        )

    within = [worst(_within(linear, tracker, s)) + unseen(delay + s) for s in np.linspace(0, period, 5)]
    return np.max(within, axis=0), worst(np.eye(len(push))), worst(tracker.gain)


def _within(linear: Linear, tracker: Tracker, seconds: float) -> Array:
    """What becomes of an error so long after a tick."""
    drift, held = linear.over(seconds)
    return drift - held @ linear.b @ tracker.gain


def _extent(linear: Linear, tracker: Tracker, period: float, position: list[int], pace: Array) -> Array:
    """The largest of each state, the position and the pace, during a tick that starts in eᵀ P e ≤ 1."""
    ball, sizes = np.linalg.cholesky(np.linalg.inv(tracker.cost)), []
    for seconds in np.linspace(0, period, _PIECES + 1):
        states = _within(linear, tracker, seconds) @ ball
        across = [np.linalg.norm(part, 2) for part in (states[position], pace @ states[position])]
        sizes.append([*np.linalg.norm(states, axis=1), *across])
    return np.max(sizes, axis=0)


def _substeps(system: System, period: float, allowed: Array) -> int:
    """The fewest Runge–Kutta steps a tick whose error, on samples, is well within what is allowed."""
    rng, size = np.random.default_rng(0), np.minimum(2 * system.state_scale, system.state_max)
    states = rng.uniform(-size, size, (_SAMPLES // 10, len(size)))
    inputs = rng.uniform(system.input_min, system.input_max, (len(states), len(system.rest_input)))
    address, steps = callback_of(system).address, 1
    while steps <= _MOST_SUBSTEPS:
        coarse, fine = (_after(address, states, inputs, period, count) for count in (steps, 2 * steps))
        if np.mean((np.abs(coarse - fine) <= allowed / 2).all(axis=1)) >= 0.9:
            return steps
        steps *= 2
    raise InputError(
        f"the dynamics are too stiff or too rough to integrate over a tick of {period:g} s: raise "
        "controller_frequency, or smooth them"
    )


def _after(address: int, states: Array, inputs: Array, seconds: float, steps: int) -> Array:
    moved, work = states.copy(), workspace(states.shape[1], inputs.shape[1])
    integrate_each(address, moved, np.ascontiguousarray(inputs), seconds, steps, work)
    return moved


def _excess_at_rest(model: Model) -> Array:
    """The most by which the probes of a plan at rest stray from the linearisation."""
    scratch, most = scratch_for(model), np.zeros(len(model.scale))
    for expected in model.probes[1:] if model.probes.size else ():
        _move_trial_on(model, scratch)
        states = scratch.trial.states
        most = np.maximum(most, np.abs(states[1:] - states[0] - expected).sum(axis=0))
    return most


@kernel
def _move_trial_on(model: Model, scratch: Scratch) -> None:
    move_on(model, scratch.trial, scratch.work, scratch.u)


def _invariant_level(model: Model, linear: Linear, tracker: Tracker) -> float:
    """A c for which the tracker does not saturate in eᵀ P e ≤ c, and lowers that form on the true model.

    The first is exact. The second is sampled, on the ellipsoid's surface and on two shells inside it.
    """
    ball, used = np.linalg.cholesky(np.linalg.inv(tracker.cost)), linear.room > 0
    spare = (linear.room - model.reserve[-1])[used] / np.linalg.norm(tracker.gain @ ball, axis=1)[used].clip(
        1e-12
    )
    directions = np.random.default_rng(0).normal(size=(_SAMPLES, len(ball)))
    surface = directions / np.linalg.norm(directions, axis=1, keepdims=True) @ ball.T
    good = 0
    for size in float(spare.min()) * 0.7 ** np.arange(24):
        errors = size * surface
        after = _after(
            model.address, errors, model.inputs[1] - errors @ model.gain.T, model.period, model.substeps
        )
        good = good + 1 if (np.sum(after @ model.cost * after, axis=1) < size**2).all() else 0
        if good == 3:
            return float(size / 0.7**2) ** 2
    raise InputError(
        "the system has no stabilising tracker: that of its linearisation does not bring the dynamics "
        "themselves to rest. They must be smooth at rest, with no dead band or dry friction"
    )
