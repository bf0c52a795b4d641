"""What a `System` checks when it is built, and the numbers that are derived from it."""

import math
import pickle
import warnings

import numpy as np
import pytest
import shapely
from driving import room

from benchmarks.plants import Plant, double_integrator, system_of
from harmonic_clbf_ros import Config, HarmonicError, Navigator, System
from harmonic_clbf_ros._system.design import design_of
from harmonic_clbf_ros._system.walls import boxes_round, distance

GOOD = {
    "dynamics": double_integrator,
    "input_min": [-1, -1],
    "input_max": [1, 1],
    "rest_input": [0, 0],
    "state_scale": [0.15, 0.15, 0.4, 0.4],
}


def unicycle(x, u):
    return np.array([u[0] * math.cos(x[2]), u[0] * math.sin(x[2]), u[1]])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"dynamics": 3}, "must be a function"),
        ({"input_min": [-1]}, "input_min must be 2 numbers"),
        ({"input_max": [1, math.inf]}, "input_max must be finite"),
        ({"rest_input": "none"}, "rest_input must be a list of numbers"),
        ({"rest_input": [0, 2]}, "input 1 needs input_min ≤ rest_input ≤ input_max"),
        ({"state_scale": [0.1, 0.1, 0, 1]}, "state_scale must be above 0"),
        ({"state_scale": [0.1, 0.1, 1]}, "IndexError.*3 states, as state_scale has"),
        ({"state_scale": [0.1] * 5}, "must return 5 rates"),
        ({"state_max": [1, 1, 1, math.nan]}, "state_max must be finite or inf"),
        ({"disturbance": [0, 0, -1, 0]}, "none may be negative"),
        ({"disturbance": [0.1, 0.1]}, "disturbance must be 4 numbers"),
        ({"position": (0, 0)}, "two different states"),
        ({"position": (0, 4)}, "from 0 to 3"),
        ({"position": (2, 3)}, "not at rest"),
        ({"rest_input": [0, 0.5]}, "not at rest with rest_input.*state 3 changes by 0.5"),
        ({"dynamics": lambda x, u: [x[2], x[3], u[0] - x[0], u[1]]}, r"not at rest.*at \(1.3"),
        ({"dynamics": lambda x, u: [x[2], x[3], u[0], u[1] * x[3] / x[3]]}, "must be finite near rest"),
        ({"dynamics": lambda x, u: [x[2], x[3], u[0], 0]}, r"no stabilising tracker.*states \[3\]"),
        ({"dynamics": unicycle, "state_scale": [1, 1, 1]}, r"no stabilising tracker.*states \[1\].*roomba"),
        ({"input_min": [0, -1]}, r"room on both sides of rest_input, and the inputs \[0\]"),
    ],
)
def test_a_bad_system_is_refused_with_the_cause(changes, message):
    with pytest.raises(HarmonicError, match=message):
        System(**GOOD | changes)


def test_a_navigator_refuses_what_a_system_cannot_do():
    system = system_of(double_integrator)
    for config, given, message in [
        (Config(), double_integrator, "must be a System"),
        (Config(controller="paper"), system, "controller safe"),
    ]:
        with pytest.raises(HarmonicError, match=message):
            Navigator(config, system=given)
    with pytest.raises(HarmonicError, match="does not change"):
        system.disturbance = [0, 0, 1, 1]
    with pytest.raises(HarmonicError, match=r"state of a System must be \(x\[0\], x\[1\], x\[2\], x\[3\]\)"):
        Navigator(system=system).step(0.0, (1, 1, 0))
    copy = pickle.loads(pickle.dumps(system))
    assert copy.dynamics is system.dynamics and (copy.state_max == system.state_max).all()


def test_an_unstable_system_with_too_long_a_delay_is_refused():
    def falls(x, u):
        return np.array([u[0], u[1], 8 * x[2] + u[2]])

    system = System(falls, [-1] * 3, [1] * 3, [0] * 3, [0.1] * 3)
    Navigator(Config(command_delay=0.1), system=system)
    with pytest.raises(HarmonicError, match="command_delay of 1 s.*input 2"):
        Navigator(Config(command_delay=1.0), system=system)


def test_a_function_that_numba_cannot_compile_drives_alike_and_warns_once():
    class Plain:
        def rates(self, x, u):
            if abs(x[2]) > 50:
                raise ValueError("out of the model's range")
            return [x[2], x[3], *u]

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        systems, ends = (System(**GOOD), System(**GOOD | {"dynamics": Plain().rates})), []
        for system in systems:
            navigator, plant = (
                Navigator(system=system),
                Plant(double_integrator, (1, 1, 0, 0), (0, 0), 0.05, 0.1),
            )
            navigator.set_map(room(4, 3))
            navigator.set_goal((3, 2))
            while navigator.status != "arrived" and plant.t < 10:
                plant.tick(navigator.step(plant.t, plant.x))
            ends.append([plant.t, *plant.x])
    assert ends[0] == pytest.approx(ends[1]) and ends[0][0] < 10
    assert len(caught) == 1 and "plain Python, and a step costs" in str(caught[0].message)
    assert np.abs(navigator.step(plant.t, (2, 2, 60, 0))).max() <= 1 and navigator.reason.code == "off_model"


@pytest.mark.parametrize("delay", [0.0, 0.13])
def test_the_tube_is_the_most_that_a_disturbance_can_do(delay):
    """By superposition: the response to one short push is simulated, and its size is summed."""
    bound, period, parts = 0.2, 0.05, 10
    model = design_of(system_of(double_integrator, True), period, delay).model
    gain, late, h = model.gain[0, [0, 2]], round(delay / period * parts), period / parts
    worst = np.zeros(3)
    for first in range(parts):
        x, inputs, sizes = np.zeros(2), np.zeros(2000 + late + parts), []
        for k in range(2000):
            if k % parts == 0:
                z = x.copy()
                for u in inputs[k : k + late]:
                    z += h * np.array([z[1] + h * u / 2, u])
                inputs[k + late : k + late + parts] = -gain @ z
                sizes.append(np.abs([*x, gain @ z]))
            push = inputs[k] + bound * (k == first)
            x += h * np.array([x[1] + h * push / 2, push])
        worst += np.sum(sizes, axis=0)
    found = np.array([model.tube[-1, 0], model.tube[-1, 2], model.reserve[-1, 0]])
    assert (worst <= found).all() and (found <= 1.12 * worst).all()


def test_the_distance_from_walls_agrees_with_shapely():
    rng = np.random.default_rng(0)
    for count in (1, 12, 13, 200):
        starts = rng.uniform(-5, 5, (count, 2))
        walls = np.hstack([starts, starts + rng.normal(0, 0.3, starts.shape)])
        boxes, lines = boxes_round(walls), shapely.multilinestrings(walls.reshape(-1, 2, 2))
        for x, y in rng.uniform(-6, 6, (20, 2)):
            assert distance(walls, boxes, x, y) == pytest.approx(lines.distance(shapely.Point(x, y)))
