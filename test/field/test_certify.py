import json
import math

import numpy as np
import pytest
from field_cases import config_for

from harmonic_clbf_ros import FieldSolver, load_scenario
from harmonic_clbf_ros._cli.main import main
from harmonic_clbf_ros._field.certificate import certify
from harmonic_clbf_ros._field.lookup import gradient
from harmonic_clbf_ros._field.rate import MARGIN, rates, top_speed
from harmonic_clbf_ros._field.whole_mesh import whole_mesh


def solved(name, **values):
    scenario = load_scenario(name, **values)
    return FieldSolver(scenario.grid, scenario.config).solve(scenario.goal), scenario.config


@pytest.mark.parametrize(("name", "islands"), [("problem1", 4), ("problem2", 2), ("quadrotor", 0)])
def test_the_harmonic_field_has_one_saddle_for_each_island(name, islands):
    certificate = certify(*solved(name))
    assert certificate.holds and [point.kind for point in certificate.critical_points] == ["saddle"] * islands


@pytest.mark.parametrize(
    ("place", "factor", "broken", "trap"),
    [
        ((0.0, 0.0), 0.9, 0, False),  # V above 0 in the goal
        ((0.0, 0.5), 50.0, 1, True),  # negative
        ((0.8, 0.2), 0.0, 3, False),  # 1 at a safe point
        ((0.8, 0.2), math.nan, 3, False),
        ((0.8, 0.2), 1.5, None, True),  # a dip
        ((0.8, 0.2), 1.0001, None, False),  # too slight to trap, but no longer harmonic
        ((0.28, 0.0), 1.0001, None, False),  # in only one of the two tiles that meet there
    ],
)
def test_a_field_that_was_tampered_with_fails(place, factor, broken, trap):
    field, config = solved("problem1")
    mesh = whole_mesh(field._table)
    vertex = np.argmin(np.hypot(*(mesh.vertices * 0.01 - 1 - place).T))
    field._table.solution.mantissas[mesh.entries[vertex]] *= factor
    certificate = certify(field, config)
    assert not certificate.holds
    assert not (certificate.equation if broken is None else certificate.conditions[broken]).holds
    assert not trap or "minimum" in [point.kind for point in certificate.critical_points]


def test_the_field_of_a_smaller_robot_fails_on_the_unsafe_set():
    field, _ = solved("problem1")
    assert not certify(field, load_scenario("problem1", robot_radius=0.05).config).conditions[2].holds


@pytest.mark.parametrize(("robot", "speed"), [("roomba", 1.0), ("diffdrive", 0.05), ("car", 1.0)])
def test_top_speeds_are_those_of_the_papers_input_sets(robot, speed):
    assert speed * (1 - 1e-6) < top_speed(load_scenario("problem1", robot=robot).config) <= speed


@pytest.mark.parametrize("point_goal", [False, True])
def test_each_printed_rate_holds_on_its_set_and_is_not_slack(point_goal):
    field, config = solved("problem1")
    if point_goal:
        config = config_for(xy_goal_tolerance=0.03, max_linear_vel=1)
        field = FieldSolver(field._grid, config).solve((0.013, 0.021))
    critical = certify(field, config).critical_points
    points = np.random.default_rng(0).uniform(-1, 1, (20_000, 2))
    for point in critical:
        points = points[np.hypot(*(points - (point.x, point.y)).T) >= MARGIN]
    value, vx, vy = np.array([gradient(field._table, x, y) for x, y in points.tolist()]).T
    found = rates(field, config, critical)
    assert len(found) == 4
    for rate in found:
        inside = (value > 0) & (value < rate.level)
        least = (0.5 * np.hypot(vx, vy)[inside] / value[inside]).min()  # at 1 m/s and 60° off
        assert least / 20 < float(str(rate)) <= least


@pytest.mark.parametrize(
    ("arguments", "status", "safe"),
    [
        ("problem2 --robot car", 0, True),
        ("problem1 --field poisson", 1, True),
        ("quadrotor", 0, False),
        ("office --goal 3 3 --field screened", 0, True),
    ],
)
def test_the_command(arguments, status, safe, capfd):
    assert main(["certify", *arguments.split(), "--json"]) == status
    document = json.loads(capfd.readouterr().out)
    assert document["certified"] == bool(document["rates"]) == (status == 0)
    assert document["safety"]["holds"] == safe
    assert main(["certify", *arguments.split()]) == status
    assert ("NOT a CLBF" in capfd.readouterr().out) == (status == 1)
