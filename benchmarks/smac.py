"""Nav2's Smac Hybrid-A* in its planner server, as a peer. It needs a sourced ROS with Nav2."""

import signal
import subprocess
import time
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
import yaml
from ament_index_python import get_package_prefix
from geometry_msgs.msg import PoseStamped, TransformStamped
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from nav2_msgs.action import ComputePathToPose
from nav2_msgs.srv import GetCostmap
from nav_msgs.msg import OccupancyGrid
from rclpy.action import ActionClient
from tf2_ros import StaticTransformBroadcaster

from harmonic_clbf_ros import Config, Grid
from harmonic_clbf_ros._geometry.plane import Array
from harmonic_clbf_ros._ros.messages import grid_message, read_pose
from harmonic_clbf_ros._ros.plane import Plane, header, seconds
from harmonic_clbf_ros._ros.topics import LATCHED

_PATIENCE = 240.0  # s for any answer
_LETHAL = 254


class Smac:
    """For one car, whose least turning radius is ``radius``. The server's files go in ``folder``."""

    def __init__(self, config: Config, radius: float, folder: Path) -> None:
        self._config, self._radius, self._folder = config, radius, folder
        self._server: subprocess.Popen[bytes] | None = None
        self._resolution = 0.0
        rclpy.init(args=[])
        self._node = node = rclpy.create_node("car_plans")
        self._maps = node.create_publisher(OccupancyGrid, "map", LATCHED)
        self._states: Any = node.create_client(ChangeState, "planner_server/change_state")
        self._costmaps: Any = node.create_client(GetCostmap, "global_costmap/get_costmap")
        self._plans: Any = ActionClient(node, ComputePathToPose, "compute_path_to_pose")
        self._transforms = StaticTransformBroadcaster(node)  # a costmap waits for a robot
        self._transforms.sendTransform(
            TransformStamped(header=header(0.0, "map"), child_frame_id="base_link")
        )

    def set_map(self, grid: Grid) -> None:
        """Returns once its costmap has the walls. Another resolution restarts it, for new tables."""
        self._maps.publish(grid_message(grid, header(0.0, "map"), Plane()))
        if grid.resolution != self._resolution:
            self._start(grid.resolution)
        deadline = time.monotonic() + _PATIENCE
        while time.monotonic() < deadline:
            costs = np.asarray(self._call(self._costmaps, GetCostmap.Request()).map.data)
            if np.array_equal(costs == _LETHAL, grid.cells.ravel() == 100) and (costs == _LETHAL - 1).any():
                return
            time.sleep(0.5)
        raise SystemExit(f"Smac's costmap did not take the map; see its log in {self._folder}")

    def plan(self, start: Array, goal: Array) -> tuple[Array | None, float]:
        """Rows (x, y, yaw), and the lesser of the server's processor time and of the time that it reports."""
        request = ComputePathToPose.Goal(use_start=True)
        request.start, request.goal = (
            PoseStamped(header=header(0.0, "map"), pose=Plane().pose(*pose.tolist()))
            for pose in (start, goal)
        )
        before = self._processor_time()
        result = self._answer(self._answer(self._plans.send_goal_async(request)).get_result_async()).result
        spent = self._processor_time() - before
        if not result.path.poses:
            return None, spent
        path = np.array([read_pose(each.pose, Plane()) for each in result.path.poses])
        return path, min(spent, seconds(result.planning_time))

    def close(self) -> None:
        """End the server."""
        if self._server is not None:
            self._server.send_signal(signal.SIGINT)
            try:
                self._server.wait(5)
            except subprocess.TimeoutExpired:
                self._server.kill()
                self._server.wait()

    def _start(self, resolution: float) -> None:
        self.close()
        (file := self._folder / "smac.yaml").write_text(yaml.safe_dump(self._parameters(resolution)))
        program = f"{get_package_prefix('nav2_planner')}/lib/nav2_planner/planner_server"
        with (self._folder / "smac.log").open("a") as log:
            self._server = subprocess.Popen(
                [program, "--ros-args", "--params-file", file], stdout=log, stderr=log
            )
        self._resolution = resolution
        time.sleep(2.0)  # else the last server's services may be taken for this one's
        for step in (Transition.TRANSITION_CONFIGURE, Transition.TRANSITION_ACTIVATE):
            if not self._call(self._states, ChangeState.Request(transition=Transition(id=step))).success:
                raise SystemExit(f"Smac did not start; see its log in {self._folder}")
        self._plans.wait_for_server(_PATIENCE)

    def _parameters(self, resolution: float) -> dict[str, Any]:
        """Its defaults, with what its manual asks for a car that reverses, and Nav2's stock inflation."""
        planner = {
            "plugin": "nav2_smac_planner::SmacPlannerHybrid",
            "motion_model_for_search": "REEDS_SHEPP",
            "minimum_turning_radius": self._radius,
            "analytic_expansion_max_length": 5 * self._radius,
            "lookup_table_size": 10.0,  # m, or 13 turning radii. The default of 20 takes minutes to fill
            "max_planning_time": _PATIENCE / 2,  # so that its iterations end a search, and not the load
        }
        costmap = {
            "resolution": resolution,
            "footprint": str(np.array(self._config.footprint).tolist()),
            "footprint_padding": self._config.footprint_padding,
            "publish_frequency": 0.0,
            "plugins": ["static_layer", "inflation_layer"],
            "static_layer": {"plugin": "nav2_costmap_2d::StaticLayer", "map_subscribe_transient_local": True},
            "inflation_layer": {
                "plugin": "nav2_costmap_2d::InflationLayer",
                "cost_scaling_factor": 3.0,
                "inflation_radius": 0.7,
            },
        }
        server = {"planner_plugins": ["GridBased"], "GridBased": planner, "bond_heartbeat_period": 0.0}
        return {
            "planner_server": {"ros__parameters": server},
            "global_costmap": {"global_costmap": {"ros__parameters": costmap}},
        }

    def _call(self, client: Any, request: Any) -> Any:
        client.wait_for_service(_PATIENCE)
        return self._answer(client.call_async(request))

    def _answer(self, future: Any) -> Any:
        rclpy.spin_until_future_complete(self._node, future, timeout_sec=_PATIENCE)
        if not future.done():
            raise SystemExit(f"Smac's server does not answer; see its log in {self._folder}")
        return future.result()

    def _processor_time(self) -> float:
        """Of the whole process, by its own clock."""
        assert self._server is not None
        return time.clock_gettime((~self._server.pid << 3) | 2)  # as `clock_getcpuclockid` makes it on Linux
