"""The real launch file, under launch_testing. It needs a built workspace: `colcon test`, or `launch_test`."""

import unittest
from pathlib import Path

import pytest

launch_testing = pytest.importorskip("launch_testing", reason="launch comes only with a ROS installation")

from ament_index_python import get_package_share_directory, get_packages_with_prefixes  # noqa: E402
from launch import LaunchDescription  # noqa: E402
from launch.actions import IncludeLaunchDescription  # noqa: E402
from launch_testing.actions import ReadyToTest  # noqa: E402
from launch_testing.asserts import assertExitCodes  # noqa: E402


@pytest.mark.launch_test
def generate_test_description():
    if "harmonic_clbf_ros" not in get_packages_with_prefixes():
        pytest.skip("the package is not built into a sourced workspace")
    file = Path(get_package_share_directory("harmonic_clbf_ros"), "launch", "sim_problem1.launch.py")
    return LaunchDescription(
        [IncludeLaunchDescription(str(file), launch_arguments=[("rviz", "false")]), ReadyToTest()]
    )


class TestTrip(unittest.TestCase):
    def test_the_simulator_finds_that_the_robot_has_arrived(self, proc_output):
        proc_output.assertWaitFor("arrived at", timeout=240)


@launch_testing.post_shutdown_test()
class TestShutdown(unittest.TestCase):
    def test_both_nodes_end_cleanly(self, proc_info):
        assertExitCodes(proc_info)
