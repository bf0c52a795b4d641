"""The gate's tests reach each of its lines and branches, and fail when any one of its conditions is broken.

Both need the gate as plain Python, so its source is run here without the decorators that compile it.
"""

from pathlib import Path
from types import SimpleNamespace

import pytest
import test_gate
from mutation import Namespace, assert_all_is_reached, fails, mutants, plain, source_of, unnoticed_among

from harmonic_clbf_ros import _safety

FILES = [Path(_safety.__file__).with_name(name) for name in ("seen.py", "gate.py")]
TESTS = [test for name, test in vars(test_gate).items() if name.startswith("test_")]
ALLOWANCES = ("_MARGIN_TIME", "_SLIP", "_SKID", "_SLIDE")
# Changes that make the gate look at more, or more often, and so cost time alone.
HARMLESS = {
    "_closing: (x - path[k, 0]) ** 2 + (y - path[k, 1]) ** 2 < (body.outer + reach) ** 2 -> True",
    "_near: len(tracks) -> True",
    "_fault: min(rows, _MOST_LAGS) -> max",
    "_near: squared_distance(pose[0], pose[1], ax, ay, bx, by) < reach * reach -> True",
    "_touches: used < soonest -> False",
    "_touches: used >= due[i] -> True",
    "is_seen: k == len(path) - 1 -> True",
    "is_seen: path[k, 4] >= due -> True",
}


def plain_gate(changed=None):
    """Each module's names are run into one namespace, where nothing that is imported replaces them."""
    names = Namespace(kernel=plain, inner_kernel=plain)
    shared = {"__name__": "gate", "__package__": _safety.__name__}
    for path in FILES:
        exec(compile((changed or {}).get(path, source_of(path)), path, "exec"), shared, names)
        shared.update(names)
    return SimpleNamespace(**names)


def test_every_line_and_branch_is_reached():
    assert_all_is_reached(TESTS, plain_gate, FILES)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_each_broken_condition_is_noticed():
    assert not any(fails(test, plain_gate()) for test in TESTS)
    broken = ((name, plain_gate({path: tree})) for path in FILES for name, tree in mutants(path, ALLOWANCES))
    unnoticed = unnoticed_among(broken, TESTS)
    assert unnoticed == HARMLESS, "\n".join(sorted(unnoticed.symmetric_difference(HARMLESS)))
