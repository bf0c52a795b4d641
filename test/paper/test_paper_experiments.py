"""The compiled runs, their judge, and the `paper` command."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest
import shapely
from matplotlib.image import imread
from point_simulator import navigator_for, walls

from harmonic_clbf_ros._cli.main import main
from harmonic_clbf_ros._control.paper_law import law_of
from harmonic_clbf_ros._paper.experiments import (
    ROWS,
    Experiment,
    Row,
    draw_runs,
    measure,
    problem,
    results_of,
    trails,
)
from harmonic_clbf_ros._paper.judge import (
    ARRIVED,
    arena_of,
    ground_step,
    in_ground_set,
    in_rotor_limits,
    touches,
)
from harmonic_clbf_ros._paper.published import published
from harmonic_clbf_ros._robots.catalogue import make_robot

MOST_STEPS = {
    "problem1": {"roomba": 25, "diffdrive": 230, "car": 30},
    "problem2": {"roomba": 40, "diffdrive": 275, "car": 40},
    "quadrotor": {"quadrotor": 2.5},
}


@pytest.mark.parametrize("row", [row for row in ROWS if row.sigma == 0], ids=str)
def test_safe_beats_every_row(row):
    tally = measure(Experiment(row, "safe"), 20, seed=7)
    assert (tally.arrived, tally.inadmissible) == (20, 0)
    assert tally.mean <= MOST_STEPS[row.problem][row.robot]


@pytest.mark.parametrize(
    ("row", "law"),
    [
        *((Row("problem2", robot), "safe") for robot in ("roomba", "diffdrive", "car")),
        *((Row("problem1", robot, sigma=0.1), "paper") for robot in ("roomba", "diffdrive", "car")),
        (Row("problem1", "roomba", "poisson"), "safe"),
        (Row("problem2", "roomba", "poisson"), "paper_printed"),
        (Row("quadrotor", "quadrotor"), "safe"),
        (Row("quadrotor", "quadrotor"), "paper"),
    ],
    ids=str,
)
def test_a_compiled_run_is_the_navigators_run(row, law):
    experiment = Experiment(row, law)
    scenario = experiment.scenario
    ((state, seed),), ((points, _),) = draw_runs(scenario, 1, 2), trails(experiment, 1, 2)
    navigator = navigator_for(replace(scenario, config=replace(scenario.config, seed=seed)))
    navigator.set_goal(scenario.goal)
    robot, tick = make_robot(scenario.config), 1 / scenario.config.controller_frequency
    for k, point in enumerate(points[1:800]):
        state = robot.advance(state, navigator.step(k * tick, state), tick)
        assert state[:2] == pytest.approx(point, abs=1e-6), k


def test_a_car_that_rocks_to_and_fro_is_freed_by_the_search():
    assert results_of(Experiment(Row("problem2", "car"), "safe"), 0, 369, 370)[0][0] == ARRIVED


def test_the_judge_agrees_with_shapely():
    scenario, rng = problem("problem1"), np.random.default_rng(0)
    starts = rng.uniform(-0.99, 0.99, (2000, 2))
    ends = starts + rng.normal(0, 0.15, starts.shape)
    expected = shapely.intersects(shapely.linestrings(np.stack([starts, ends], 1)), walls(scenario))
    arena = arena_of(scenario)
    assert [touches(arena, *a, *b, 0.0) for a, b in zip(starts, ends, strict=True)] == expected.tolist()


def test_a_step_across_a_corner_is_unsafe_though_both_its_ends_are_free():
    scenario = problem("problem1")
    arena, law = arena_of(scenario), law_of(scenario.config)
    (x, y, *_), touched = ground_step(arena, law, (0.46, 0.53, -np.pi / 4, 0.0), 1.0, 0.0)
    assert touched and x > 0.52 and y < 0.47
    assert not ground_step(arena, law, (0.47, 0.54, -np.pi / 4, 0.0), 1.0, 0.0)[1]


def test_the_judge_knows_the_input_sets():
    def allowed(robot, v, turn):
        return in_ground_set(law_of(replace(problem("problem1").config, robot=robot)), v, turn)

    assert allowed("roomba", -1.0, 1.0) and not allowed("roomba", 0.0, 1.01)
    assert allowed("diffdrive", 0.05, 0.5) and not allowed("diffdrive", 0.051, 0.0)
    assert allowed("car", -0.5, 0.5) and not allowed("car", 0.5, 0.4) and not allowed("car", 1.0, 2.0)
    assert in_rotor_limits(0.32, 0.01) and not in_rotor_limits(0.32, 0.011) and not in_rotor_limits(3.6, 0.0)


def test_the_published_figures(shared_data):
    with open(shared_data / "paper_tables.csv") as file:
        lines = list(csv.DictReader(file))
    assert len(lines) == len(ROWS) - 1
    for line in lines:
        tally = published(line["problem"], line["robot"], line["field"], float(line["sigma"]))
        expected = [float(line[key]) for key in ("mean_steps", "std_steps", "unsafe", "no_reach")]
        assert [tally.mean, tally.std, tally.unsafe, tally.no_reach] == expected


def document(capfd, *words):
    assert main(["paper", "--json", *words]) == 0
    return json.loads(capfd.readouterr().out)


def test_one_command_gives_every_row_and_figure(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    result = document(capfd, "--runs", "2")
    assert len(result["rows"]) == 25
    assert all(row["safe"]["arrived"] == row["paper"]["runs"] == 2 for row in result["rows"])
    assert result["rows"][-1]["published"]["mean"] == 23.221
    assert len(result["figures"]) == 6
    assert all(imread(path).std() > 0.1 for path in result["figures"])


def test_the_seed_decides_the_result_whatever_else_is_run(capfd):
    words = ["--no-figures", "--runs", "5", "--problem", "2", "--controller", "paper"]
    every = document(capfd, *words)["rows"]
    assert "safe" not in every[0]
    assert document(capfd, *words, "--robot", "diffdrive")["rows"] == every[4:8]
    assert document(capfd, *words, "--seed", "1")["rows"] != every


def test_runs_that_processes_share_end_as_they_do_in_one(capfd):
    words = ["--no-figures", "--runs", "105", "--problem", "1", "--robot", "car", "--controller", "safe"]
    shared = document(capfd, *words)["rows"][0]["safe"]
    alone = measure(Experiment(Row("problem1", "car"), "safe"), 105, 0)
    assert (shared["arrived"], shared["mean"]) == (105, alone.mean)


def test_the_table_sets_the_results_side_by_side(capfd):
    assert main(["paper", "--no-figures", "--runs", "3", "--problem", "problem2", "--robot", "car"]) == 0
    line = next(line for line in capfd.readouterr().out.splitlines() if line.startswith("car"))
    assert "380.0 ± 230.8 (30 / 124)" in line and line.count("*") == 2 and line.endswith("(0 / 0)")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--runs", "0"], "--runs"),
        (["--problem", "problem3"], "problem3"),
        (["--problem", "problem1", "--robot", "quadrotor"], "quadrotor"),
        (["--figures", __file__], "--figures"),
    ],
)
def test_bad_input_gets_one_line(words, cause, capfd):
    assert main(["paper", *words]) == 2
    error = capfd.readouterr().err
    assert cause in error and error.count("\n") == 1
