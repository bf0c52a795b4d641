"""No tick waits for Numba. This needs a process of its own, where nothing is compiled yet."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

PROGRAM = """
import json
from driving import JACKAL_BODY, LATE, room
from harmonic_clbf_ros import Config
from harmonic_clbf_ros._files.scenario import Scenario
from harmonic_clbf_ros._files.unmapped import Laser, Obstacle
from harmonic_clbf_ros._geometry.regions import Box
from harmonic_clbf_ros._jit.kernel_cache import KernelCache
from harmonic_clbf_ros._navigation.core import Core
from harmonic_clbf_ros._sim.loop import simulate

def noting(self, *arguments, load=KernelCache.load_overload):
    loaded.append(self._name())
    return load(self, *arguments)

def watched(call):
    def watching(*arguments):
        before = len(loaded)
        result = call(*arguments)
        late.append(loaded[before:])
        return result
    return watching

loaded, late, KernelCache.load_overload = [], [], noting
config, senses = Config({settings}), {senses}
core = Core(config, senses=senses)
at_start, Core.step, Core.observe = loaded[:], watched(Core.step), watched(Core.observe)
start = (1, 0.29 if senses else 1, 0, 0)[: 3 + (config.robot == "car")]
goal = (4, 1.5, 1.0) if senses else (4, 1.5)
core.set_map(room(5, 3))
core.set_goal(goal)
for tick in range(5):  # before the simulator has loaded any kernel that it shares
    core.step(0.05 * tick, (1, 1, *start[2:]))
unmapped = dict(obstacles=(Obstacle(Box((2.4, 2.8), (0.8, 1.4))),), lasers=(Laser(),)) if senses else dict()
scenario = Scenario(room(5, 3), goal, config, time_limit=60.0, **unmapped)
result = simulate(scenario, start, 0, LATE, navigator=Core(config, senses=senses))
print(json.dumps([result.outcome, at_start, len(late), sum(late, [])]))
"""


@pytest.mark.parametrize(
    ("settings", "senses"),
    [
        ("footprint=JACKAL_BODY, allow_unknown=True", True),
        ("", False),
        ("robot='car'", False),
        ("field='poisson'", False),
        ("controller='paper'", False),
    ],
)
def test_a_trip_compiles_nothing_in_a_tick_and_nothing_for_sensors_that_it_lacks(settings, senses):
    tests = Path(__file__).parents[1]
    setup = f"import sys; sys.path[:0] = {[str(tests), str(tests.parent)]!r}"
    program = setup + PROGRAM.format(settings=settings, senses=senses)
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    outcome, at_start, ticks, late = json.loads(done.stdout)
    assert late == [] and ticks > 100
    assert outcome == ("failed" if "poisson" in settings else "arrived")  # that field has a minimum midway
    assert "trace.descent_line" in at_start and ("surfaces.find_surfaces" in at_start) == senses
