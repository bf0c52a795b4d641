"""The gate's tests reach each of its lines and branches, and fail when any one of its conditions is broken.

Both need the gate as plain Python, so its source is run here without the decorators that compile it.
"""

import ast
import copy
import io
import signal
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import coverage
import pytest
import test_gate

from harmonic_clbf_ros import _safety

FILES = [Path(_safety.__file__).with_name(name) for name in ("seen.py", "gate.py")]
TESTS = [test for name, test in vars(test_gate).items() if name.startswith("test_")]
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


class Namespace(dict):
    """The first value of a name stays."""

    def __setitem__(self, name, value):
        self.setdefault(name, value)


def plain(function):
    return function


@cache
def source_of(path):
    return ast.parse(path.read_text(encoding="utf-8"))


def plain_gate(changed=None):
    """Each module's names are run into one namespace, where nothing that is imported replaces them."""
    names = Namespace(kernel=plain, inner_kernel=plain)
    shared = {"__name__": "gate", "__package__": _safety.__name__}
    for path in FILES:
        exec(compile((changed or {}).get(path, source_of(path)), path, "exec"), shared, names)
        shared.update(names)
    return SimpleNamespace(**names)


def breakages(node):
    """What may take a node's place: a condition always or never true, the other extreme, or no allowance."""
    if isinstance(node, ast.Compare) and len(node.ops) == 2:
        first, middle, last = map(ast.unparse, (node.left, *node.comparators))
        return [f"{first} <= {middle}", f"{middle} < {last}", "False"]
    if isinstance(node, ast.Compare) or getattr(node, "is_condition", False):
        return ["True", "False"]
    if isinstance(node, ast.Name) and node.id in ("min", "max"):
        return ["max" if node.id == "min" else "min"]
    allowances = ("_MARGIN_TIME", "_SLIP", "_SKID", "_SLIDE")
    is_allowance = isinstance(node, ast.Name) and node.id in allowances and isinstance(node.ctx, ast.Load)
    return ["0.0"] * is_allowance


def mutants(path):
    """Each one's name and tree."""
    tree = copy.deepcopy(source_of(path))
    for function in (node for node in tree.body if isinstance(node, ast.FunctionDef)):
        for node in ast.walk(function):
            conditions = [node.test] if isinstance(node, ast.If | ast.IfExp) else []
            for condition in node.values if isinstance(node, ast.BoolOp) else conditions:
                condition.is_condition = not isinstance(condition, ast.BoolOp)
        for parent in list(ast.walk(function)):
            for field, value in ast.iter_fields(parent):
                holder, keys = (
                    (value, range(len(value))) if isinstance(value, list) else (vars(parent), [field])
                )
                for key in keys:
                    node = holder[key]
                    for text in breakages(node):
                        name = f"{function.name}: {ast.unparse(parent if text[0] == 'm' else node)} -> {text}"
                        holder[key] = ast.parse(text, mode="eval").body
                        yield name, tree
                    holder[key] = node


def fails(test, gate):
    """A gate that never answers fails too."""

    def give_up(*_):
        raise TimeoutError

    before = signal.signal(signal.SIGVTALRM, give_up)
    signal.setitimer(signal.ITIMER_VIRTUAL, 0.7)
    try:
        test(gate)
    except Exception:
        return True
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)
    return False


def test_every_line_and_branch_is_reached():
    measure, report = coverage.Coverage(data_file=None, branch=True, config_file=False), io.StringIO()
    with measure.collect():
        gate = plain_gate()
        for test in TESTS:
            test(gate)
    assert measure.report(list(map(str, FILES)), show_missing=True, file=report) == 100, report.getvalue()


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_each_broken_condition_is_noticed():
    tests, unnoticed = list(TESTS), set()
    assert not any(fails(test, plain_gate()) for test in tests)
    for path in FILES:
        for name, tree in mutants(path):
            gate = plain_gate({path: tree})
            failing = next((test for test in tests if fails(test, gate)), None)
            if failing is None:
                unnoticed.add(name)
            else:
                tests.insert(0, tests.pop(tests.index(failing)))  # it is likely to notice the next one too
    assert unnoticed == HARMLESS, "\n".join(sorted(unnoticed.symmetric_difference(HARMLESS)))
