import math
from pathlib import Path

import pytest
import yaml

from harmonic_clbf_ros import Config, HarmonicError
from harmonic_clbf_ros._files.parameter_file import load_parameters

FROZEN = Path(__file__).parents[1] / "data" / "v1"


def test_a_flat_file_of_version_1():
    path = FROZEN / "flat_parameters.yaml"
    beyond_pyyaml = {"max_linear_accel": math.inf, "command_delay": 0.05}
    assert Config(**load_parameters(path)) == Config(**yaml.safe_load(path.read_text()) | beyond_pyyaml)


def test_a_ros_file_of_version_1():
    config = Config(**load_parameters(FROZEN / "ros_parameters.yaml", ["use_sim_time"]))
    assert config == Config(
        max_linear_vel=0.4, robot_radius=0.3, footprint=[(0.2, 0.1), (-0.2, 0.1), (0, -0.1)]
    )


NAV2 = """
local_costmap:
  local_costmap:
    ros__parameters:
      robot_radius: 0.4
controller_server:
  ros__parameters:
    general_goal_checker: {xy_goal_tolerance: 0.1, yaw_goal_tolerance: 0.2}
navigator:
  ros__parameters:
    yaw_goal_tolerance: 0.3
"""


def test_a_nav2_file_gives_the_robot_and_its_own_section_has_the_last_word(tmp_path):
    (path := tmp_path / "nav2_params.yaml").write_text(NAV2)
    notes = []
    config = Config(**load_parameters(path, note=notes.append))
    assert (config.robot_radius, config.xy_goal_tolerance, config.yaw_goal_tolerance) == (0.4, 0.1, 0.3)
    assert any("local_costmap.robot_radius" in line for line in notes)
    path.write_text(NAV2.replace("robot_radius", "width"))
    with pytest.raises(HarmonicError, match="nav2_params.yaml: .*robot_radius"):
        load_parameters(path)
    assert load_parameters(path, given={"robot_radius": 0.2})["xy_goal_tolerance"] == 0.1


NODE = "navigator:\n  ros__parameters:\n    seed: 1\n"
FAULTS = [
    ("max_linear_vell: 1", "did you mean 'max_linear_vel'"),
    ("max_linear_vel: 0,5", "max_linear_vel: .*decimal comma"),
    ("max_linear_vel:", "max_linear_vel: must be a number"),
    ("seed: 1\nseed: 2", "seed: given twice"),
    ("seed: 1.5", "whole number"),
    ("robot: rumba", "did you mean 'roomba'"),
    ("footprint: [[0,2, 0,1], [1, 1], [1, 0]]", "footprint: .*decimal comma"),
    (NODE.replace("__", "_"), "two underscores"),
    (NODE + "  robot_radius: 1", "robot_radius stands outside"),
    (NODE + "robot_radius: 1", "robot_radius stands outside"),
    (NODE.replace("navigator", "amcl"), "none for 'navigator'"),
    (f"/a/{NODE}/b/{NODE}", "both /a/navigator and /b/navigator"),
]


@pytest.mark.parametrize(("text", "cause"), FAULTS, ids=[cause for _, cause in FAULTS])
def test_faults_name_the_file_and_the_key(tmp_path, text, cause):
    (tmp_path / "robot.yaml").write_text(text)
    with pytest.raises(HarmonicError, match=f"robot.yaml: .*{cause}"):
        load_parameters(tmp_path / "robot.yaml")
