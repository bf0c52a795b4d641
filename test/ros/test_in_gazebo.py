"""The real node drives a robot in Gazebo. `.ci/run` installs that where it finds micromamba."""

import pytest

pytest.importorskip("rclpy", reason="needs ROS 2")
pytest.importorskip("shapely", reason="Gazebo's truth is judged with shapely")

from benchmarks.gazebo_node import drive
from benchmarks.gazebo_robot import twice_if_gazebo_dies, what_is_missing
from harmonic_clbf_ros._ros.description import local_discovery


@pytest.mark.skipif(bool(what_is_missing()), reason=what_is_missing())
@pytest.mark.timeout(600)
def test_a_differential_base_gets_round_a_crate_that_the_map_lacks(monkeypatch):
    for name, value in local_discovery().items():
        monkeypatch.setenv(name, value)
    (trip,) = twice_if_gazebo_dies(lambda: drive("differential", ((4.0, 2.4, 0.5),)))
    assert trip.outcome == "arrived" and trip.error < 0.3 and 0.03 < trip.clearance < 0.7
