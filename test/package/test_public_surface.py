"""What is public must work for ever. Add to these lists on purpose, and never take from them."""

import argparse
import dataclasses
import inspect
from importlib import import_module
from pathlib import Path

import pytest
import yaml

import harmonic_clbf_ros as package
from harmonic_clbf_ros._cli.main import COMMANDS
from harmonic_clbf_ros._files.parameter_file import load_parameters

ROOT = Path(__file__).parents[2]
MANUAL = (ROOT / "docs" / "interface.md").read_text("utf-8")
CALLS = {
    "Config": None,
    "FieldSolver": "grid config",
    "Grid": "cells resolution origin",
    "HarmonicError": None,
    "Navigator": "config system worker",
    "Scan": "pose angle_min angle_increment ranges range_max range_min time_increment sensor",
    "System": "dynamics input_min input_max rest_input state_scale position state_max disturbance",
    "load_map": "path",
    "load_scenario": "name_or_path overrides",
}
OPTIONS = {
    "sim": "start goal seed robot controller field params set plot animate trajectory show network json",
    "replay": "map params set save-params plot animate json",
    "plan": "start goal plot field params set json",
    "paper": "problem robot controller runs seed figures no-figures json",
    "certify": "goal robot field params set json",
    "compile": "robot params set",
    "navigator": "",
    "simulator": "network",
}


def members(value):
    return {name for name in dir(value) if not name.startswith("_")}


def test_names_and_their_arguments():
    assert package.__all__ == list(CALLS)
    for name, arguments in CALLS.items():
        value = getattr(package, name)
        assert arguments is None or list(inspect.signature(value).parameters) == arguments.split()


def test_members():
    scenario = package.load_scenario("problem1")
    solver = package.FieldSolver(scenario.grid, scenario.config)
    assert members(scenario) == {"grid", "goal", "config"}
    assert members(scenario.grid) == {"cells", "resolution", "origin"}
    assert members(solver) == {"solve"}
    assert members(solver.solve(scenario.goal)) == {"value", "direction", "path", "log_h", "gradient"}
    assert members(package.Navigator(scenario.config)) == {
        *("set_map", "set_goal", "observe", "step", "hold", "cancel", "reconfigure"),
        *("guard", "set_keepout", "set_speed_mask"),
        *("observe_cloud", "plan", "follow_path", "set_speed_limit"),
        *("status", "reason", "config", "field", "distance_remaining"),
    }


def test_every_parameter_is_in_a_frozen_file():
    """A new parameter gets a new line there; the files' own tests show that the old ones still load."""
    files = [ROOT / "test" / "data" / "v1" / f"{name}_parameters.yaml" for name in ("flat", "sensor")]
    frozen = {name: value for file in files for name, value in yaml.safe_load(file.read_text()).items()}
    assert package.Config(**load_parameters(files[1])).occupied_threshold == 50
    assert {spec.name for spec in dataclasses.fields(package.Config)} == set(frozen)


@pytest.mark.parametrize("command", COMMANDS)
def test_options(command):
    parser = argparse.ArgumentParser(add_help=False)
    import_module(f"harmonic_clbf_ros._cli.{command}").add_arguments(parser)
    expected = {f"--{name}" for name in OPTIONS[command].split()}
    assert set(parser._option_string_actions) == expected
    assert all(f"`{option}" in MANUAL for option in expected)
