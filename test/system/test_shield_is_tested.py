"""The shield's tests reach each of its lines and branches, and fail when any condition is broken."""

import pytest
import test_shield
from mutation import assert_all_is_reached, fails, mutants, unnoticed_among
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
    assert_all_is_reached(TESTS, plain_shield, [FILE])


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_each_broken_condition_is_noticed():
    assert not any(fails(test, plain_shield()) for test in TESTS)
    broken = ((name, plain_shield(tree)) for name, tree in mutants(FILE, ALLOWANCES))
    unnoticed = unnoticed_among(broken, TESTS)
    assert unnoticed == HARMLESS, "\n".join(sorted(unnoticed.symmetric_difference(HARMLESS)))
