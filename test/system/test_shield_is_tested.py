"""The shield's tests reach each of its lines and branches, and fail when any condition is broken."""

import io

import coverage
import pytest
import test_shield
from mutation import fails, mutants
from test_shield import FILE, plain_shield

TESTS = [test for name, test in vars(test_shield).items() if name.startswith("test_")]
ALLOWANCES = (
    *(
        "room.radius",
        "length / 2",
        "work[0, i]",
        "_excess(model, plan, i)",
        "_across(model, width)",
        "width[i]",
    ),
    *("model.tube[age, i]", "model.tube[-1, i]", "model.settled[i]", "model.drift[age, i]", "reserve"),
    *("model.extent[i]", "model.extent[-2]", "model.extent[-1]", "model.probes[1, row - 1, i]"),
)
# Changes that make the shield look more often, and so cost time alone.
HARMLESS = {
    f"{function}: {change}"
    for function in ("_fly", "predict")
    for change in ("free > needed -> False", "not free > needed -> True")
}


def test_every_line_and_branch_is_reached():
    measure, report = coverage.Coverage(data_file=None, branch=True, config_file=False), io.StringIO()
    with measure.collect():
        shield = plain_shield()
        for test in TESTS:
            test(shield)
    assert measure.report([str(FILE)], show_missing=True, file=report) == 100, report.getvalue()


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_each_broken_condition_is_noticed():
    tests, unnoticed = list(TESTS), set()
    assert not any(fails(test, plain_shield()) for test in tests)
    for name, tree in mutants(FILE, ALLOWANCES):
        shield = plain_shield(tree)
        failing = next((test for test in tests if fails(test, shield)), None)
        if failing is None:
            unnoticed.add(name)
        else:
            tests.insert(0, tests.pop(tests.index(failing)))  # it is likely to notice the next one too
    assert unnoticed == HARMLESS, "\n".join(sorted(unnoticed.symmetric_difference(HARMLESS)))
