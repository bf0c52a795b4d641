import numpy as np
import pytest
from ros_peers import rclpy  # noqa: F401  (skips where there is no ROS)

from harmonic_clbf_ros import Config, Grid
from harmonic_clbf_ros._perception.view import View
from harmonic_clbf_ros._ros import markers
from harmonic_clbf_ros._ros.plane import Plane, header


def drawn(view, goal, metres):
    from rclpy.serialization import deserialize_message
    from visualization_msgs.msg import MarkerArray

    grid = Grid(np.zeros((10, 10)), metres / 10)
    data = markers.belief_message(Config(), (1.0, 2.0, 0.0), view, goal, grid, header(1.0, "map"), Plane())
    return deserialize_message(data, MarkerArray)


def test_obstacles_and_tracks_come_back_from_their_markers():
    obstacles = np.array([(1.0, 1.0), (2.0, 0.5), (3.0, 4.0)])
    tracks = np.array([(5.0, 1.0, -1.0, 0.5, 0.3, 0.1), (0.0, 2.0, 0.0, 0.0, 0.2, 0.1)])
    none = np.empty((0, 4))
    view = View(1.0, (1.0, 2.0, 0.0), (0.0, 0.0, 0.0), None, none, none, none, obstacles, tracks)
    back = markers.read_belief(drawn(view, (4.0, 4.0), 10))
    assert back[0] == pytest.approx(obstacles) and back[1] == pytest.approx(tracks[:, :5])
    assert [len(each) for each in markers.read_belief(drawn(None, None, 10))] == [0, 0]


@pytest.mark.parametrize("metres", [4, 100])
def test_the_robot_and_the_goal_show_with_the_whole_map_in_view(metres):
    points = {m.ns: [(p.x, p.y) for p in m.points] for m in drawn(None, (3.0, 3.0), metres).markers}
    for shape in (points["robot"] + points["ring"], points["goal"]):
        assert np.ptp(shape, axis=0).min() > metres / 50
