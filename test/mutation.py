"""Running a compiled module as plain Python, and breaking it one place at a time."""

import ast
import copy
import io
import signal
from functools import cache

import coverage


class Namespace(dict):
    """The first value of a name stays."""

    def __setitem__(self, name, value):
        self.setdefault(name, value)


def plain(function):
    return function


@cache
def source_of(path):
    return ast.parse(path.read_text(encoding="utf-8"))


def breakages(node, allowances):
    """What may take a node's place: a condition always or never true, the other extreme, or no allowance."""
    if isinstance(node, ast.Compare) and len(node.ops) == 2:
        first, middle, last = map(ast.unparse, (node.left, *node.comparators))
        return [f"{first} <= {middle}", f"{middle} < {last}", "False"]
    if isinstance(node, ast.Compare) or getattr(node, "is_condition", False):
        return ["True", "False"]
    if isinstance(node, ast.Name) and node.id in ("min", "max"):
        return ["max" if node.id == "min" else "min"]
    is_read = isinstance(node, ast.expr) and not isinstance(getattr(node, "ctx", None), ast.Store)
    is_allowance = is_read and ast.unparse(node) in allowances
    return ["0.0"] * is_allowance


def mutants(path, allowances):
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
                    for text in breakages(node, allowances):
                        name = f"{function.name}: {ast.unparse(parent if text[0] == 'm' else node)} -> {text}"
                        holder[key] = ast.parse(text, mode="eval").body
                        yield name, tree
                    holder[key] = node


def fails(test, gate):
    """A gate that never answers fails too."""

    def give_up(*_):
        raise TimeoutError

    before = signal.signal(signal.SIGVTALRM, give_up)
    signal.setitimer(signal.ITIMER_VIRTUAL, 3.0)  # the slowest harmless change takes 0.5 s
    try:
        test(gate)
    except Exception:
        return True
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, before)
    return False


def assert_all_is_reached(tests, load, files):
    """``load`` runs the files, and returns what the tests take."""
    measure, report = coverage.Coverage(data_file=None, branch=True, config_file=False), io.StringIO()
    with measure.collect():
        module = load()
        for test in tests:
            test(module)
    assert measure.report(list(map(str, files)), show_missing=True, file=report) == 100, report.getvalue()


def unnoticed_among(broken, tests):
    """The names of the (name, module) pairs that pass every test."""
    tests, unnoticed = list(tests), set()
    for name, module in broken:
        failing = next((test for test in tests if fails(test, module)), None)
        if failing is None:
            unnoticed.add(name)
        else:
            tests.insert(0, tests.pop(tests.index(failing)))  # it is likely to notice the next one too
    return unnoticed
