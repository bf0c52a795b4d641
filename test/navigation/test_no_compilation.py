"""No tick waits for Numba. This needs a process of its own, where nothing is compiled yet."""

import subprocess
import sys
from pathlib import Path

PROGRAM = """
import sys
from driving import JACKAL_BODY, drive, room
from harmonic_clbf_ros import Config, Navigator
from harmonic_clbf_ros._geometry.regions import Box
from harmonic_clbf_ros._files.unmapped import Laser, Obstacle

def watched(call):
    def watching(*arguments):
        before = {kernel: len(kernel.overloads) for kernel in KERNELS}
        result = call(*arguments)
        late.append([kernel.__name__ for kernel in KERNELS if len(kernel.overloads) > before[kernel]])
        return result
    return watching

late, config = [], Config(footprint=JACKAL_BODY, allow_unknown=True)
navigator = Navigator(config)
modules = [module for name, module in list(sys.modules.items()) if name.startswith("harmonic_clbf_ros._")]
KERNELS = {value for module in modules for value in vars(module).values() if hasattr(value, "overloads")}
Navigator.step, Navigator.observe = watched(Navigator.step), watched(Navigator.observe)
navigator.set_map(room(5, 3))
navigator.set_goal((4, 1))
for tick in range(5):  # before the simulator has loaded any kernel that it shares
    navigator.step(0.05 * tick, (1, 1, 0))
box = Obstacle(Box((2.4, 2.8), (0.8, 1.4)))
result = drive(room(5, 3), (1, 0.29, 0), (4, 1.5, 1.0), config, obstacles=[box], laser=Laser())
print(result.outcome, len(KERNELS) > 20, len(late) > 100, sum(late, []))
"""


def test_a_trip_with_a_laser_compiles_nothing_in_a_tick():
    tests = Path(__file__).parents[1]
    setup = f"import sys; sys.path[:0] = {[str(tests), str(tests.parent)]!r}"
    done = subprocess.run([sys.executable, "-c", setup + PROGRAM], capture_output=True, text=True)
    assert done.stdout.split() == ["arrived", "True", "True", "[]"], done.stderr
