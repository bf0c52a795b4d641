"""Does cmd_vel keep its rate through solves and clouds, and is the node's memory flat? For `benchmarks.node`.

The rate is compared with that of the same run just before.
"""

import secrets
import sys
import time
from collections.abc import Callable

import numpy as np
import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, TwistStamped
from nav_msgs.msg import OccupancyGrid, Odometry
from nav_msgs.msg import Path as PathMessage
from rclpy.node import Node
from rclpy.serialization import serialize_message
from sensor_msgs.msg import PointCloud2, PointField
from tqdm import tqdm
from visualization_msgs.msg import MarkerArray

from harmonic_clbf_ros._ros.messages import grid_message
from harmonic_clbf_ros._ros.plane import Plane, header, seconds
from harmonic_clbf_ros._ros.topics import LATCHED

from .common import print_table, shelves
from .node_process import Process, navigator

PERIOD = 0.05
LONGEST_GAP = 2.0  # periods: no tick is lost
MOST_GROWTH = 1.05  # of the memory, over the second half of the goals
FLOOR = Plane()


class Robot(Node):
    """Stands at (1, 1), and listens to all that the navigator publishes, as RViz would."""

    def __init__(self, namespace: str) -> None:
        super().__init__("robot", namespace=namespace)
        self.stamps: list[float] = []
        self.status, self.reason, self.drawn_for = "", "", 0.0
        self._clouds = self.create_publisher(PointCloud2, "depth", 1)
        self.maps = self.create_publisher(OccupancyGrid, "map", LATCHED)
        self.goals = self.create_publisher(PoseStamped, "goal_pose", LATCHED)
        self._odometry = self.create_publisher(Odometry, "odom", 1)
        self.create_subscription(TwistStamped, "cmd_vel", self._on_command, 1000)
        self.create_subscription(DiagnosticArray, "diagnostics", self._on_report, 100)
        self.create_subscription(OccupancyGrid, "clbf/value", self._on_values, 1)
        self.create_subscription(MarkerArray, "clbf/contours", lambda _: None, 1, raw=True)
        self.create_subscription(PathMessage, "plan", lambda _: None, 1, raw=True)
        self.create_timer(PERIOD, self._publish_pose)

    def until(self, done: Callable[[], object]) -> None:
        deadline = time.monotonic() + 300
        while not done():
            if time.monotonic() > deadline or self.status == "failed":
                sys.exit(f"the navigator's status is {self.status!r}, and it does not go on")
            rclpy.spin_once(self, timeout_sec=PERIOD)

    def use_map(self, side: int) -> None:
        """Publish a map, and wait until its field has been solved and drawn."""
        self.maps.publish(grid_message(shelves(side), header(time.time(), "map"), FLOOR))
        self.until(lambda: abs(self.drawn_for - side * 0.05) < 1)

    def send_clouds(self, duration: float) -> None:
        """Of 640 × 480 points, 15 a second: the floor ahead, and a box on it. Then they cease."""
        x, y = np.meshgrid(np.linspace(0.5, 3.0, 480), np.linspace(-0.8, 0.8, 640), indexing="ij")
        points = np.stack([x, y, 0.4 * ((x > 2.5) & (y < -0.4)), x], axis=-1).astype(np.float32)
        fields = [PointField(name=name, offset=4 * i, datatype=7, count=1) for i, name in enumerate("xyz")]
        cloud = PointCloud2(height=480, width=640, fields=fields, point_step=16, row_step=16 * 640)
        cloud.data.frombytes(points.tobytes())
        data, end = serialize_message(cloud), time.monotonic() + duration
        timer = self.create_timer(1 / 15, lambda: self._clouds.publish(data))
        self.until(lambda: time.monotonic() > end)
        self.destroy_timer(timer)
        self.until(lambda: "depth" in self.reason)  # it misses them only if it has used them

    def go_to(self, x: float, y: float) -> None:
        self.goals.publish(PoseStamped(header=header(0.0, "map"), pose=FLOOR.pose(x, y, 0.0)))

    def gaps_while(self, work: Callable[[], None]) -> np.ndarray:
        """Between commands, by the times at which they were sent."""
        del self.stamps[:-1]
        work()
        count = len(self.stamps)
        self.until(lambda: len(self.stamps) > count + 2)
        return np.diff(self.stamps)

    def _publish_pose(self) -> None:
        message = Odometry(header=header(time.time(), "map"))
        message.pose.pose = FLOOR.pose(1.0, 1.0, 0.0)
        self._odometry.publish(message)

    def _on_command(self, message: TwistStamped) -> None:
        self.stamps.append(seconds(message.header.stamp))

    def _on_report(self, message: DiagnosticArray) -> None:
        self.status, self.reason = (pair.value for pair in message.status[0].values[:2])

    def _on_values(self, message: OccupancyGrid) -> None:
        self.drawn_for = message.info.width * message.info.resolution


def keeps_its_rate(robot: Robot, what: str, work: Callable[[], None]) -> bool:
    before = robot.gaps_while(lambda: robot.until(lambda: len(robot.stamps) > 100))
    during = robot.gaps_while(work)
    rows = [
        {
            "cmd_vel": name,
            "seconds": f"{gaps.sum():.1f}",
            "rate, Hz": f"{1 / gaps.mean():.1f}",
            "longest gap, ms": f"{1e3 * gaps.max():.0f}",
        }
        for name, gaps in (("just before", before), (what, during))
    ]
    print_table(rows)
    return bool(during.max() < max(LONGEST_GAP * PERIOD, 1.5 * before.max()))


def memory_is_flat(robot: Robot, process: Process, goals: int) -> bool:
    """Each goal is a new one, and is held for three ticks: time enough to solve it."""
    rng, sizes = np.random.default_rng(0), []
    for _ in tqdm(range(goals), unit="goal", disable=None):
        robot.go_to(rng.uniform(4, 48), 1 + 3 * int(rng.integers(16)))
        robot.stamps.clear()
        robot.until(lambda: len(robot.stamps) >= 3 and robot.status == "driving")
        sizes.append(process.memory())
    fifths = [float(np.median(part)) for part in np.array_split(sizes, 5)]
    print(f"\nMemory over each fifth of {goals} goals: {', '.join(f'{size:.0f}' for size in fifths)} MB")
    return fifths[-1] <= MOST_GROWTH * fifths[2]


def is_steady(side: int, goals: int) -> bool:
    """On a map of ``side`` cells each way, over so many goals."""
    robot = Robot(f"benchmark_{secrets.token_hex(4)}")
    with navigator(robot.get_namespace(), movement_time_allowance=np.inf, cloud_topics="depth") as process:
        robot.go_to(9.0, 7.0)
        robot.use_map(200)
        robot.until(lambda: robot.status == "driving")  # all is compiled
        steady = keeps_its_rate(robot, f"while {side} × {side} cells are solved", lambda: robot.use_map(side))
        robot.use_map(1000)
        flat = memory_is_flat(robot, process, goals)
        steady &= keeps_its_rate(robot, "beside clouds of 640 × 480 points", lambda: robot.send_clouds(10.0))
    print(f"cmd_vel keeps its rate: {'yes' if steady else 'NO'}. Memory is flat: {'yes' if flat else 'NO'}.")
    return steady and flat
