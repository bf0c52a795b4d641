"""The whole promise, in long runs that a judge of its own watches. `benchmarks/days.py` makes many more."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.days import Day
from harmonic_clbf_ros import Navigator
from harmonic_clbf_ros._reasons.sensors import Sensing


@pytest.mark.parametrize("share", range(2))  # so that two processes can share them
@settings(max_examples=4, deadline=None, derandomize=True)
@given(seed=st.integers(0, 10**6))
def test_nothing_is_touched_and_every_reason_is_true(share, seed):
    day = Day(np.random.default_rng([share, seed])).live(60.0)
    assert day.faults == [] and day.room.world.t >= 60.0


class Reckless(Navigator):
    def guard(self, t, state, u):
        return np.array(u, dtype=float)


class Liar(Navigator):
    reason = Sensing.MISLOCALISED(share=0.1)


class Blind(Navigator):
    def observe(self, t, scan):
        pass

    def guard(self, t, state, u):
        return self.step(t, state)


@pytest.mark.parametrize(("kind", "fault"), [(Reckless, "TOUCHED"), (Liar, "UNTRUE"), (Blind, "UNTRUE")])
def test_the_judge_notices(kind, fault):
    days = (Day(np.random.default_rng(seed), kind).live(40.0) for seed in range(5))
    assert any(fault in "".join(day.faults) for day in days)
