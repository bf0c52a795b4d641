"""Programs that know only the topics, and the package's nodes as processes of their own."""

import array
import math
import os
import secrets
import signal
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

rclpy = pytest.importorskip("rclpy", reason="needs ROS 2")

from diagnostic_msgs.msg import DiagnosticArray  # noqa: E402
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, TwistStamped  # noqa: E402
from nav_msgs.msg import OccupancyGrid, Odometry  # noqa: E402
from rclpy.executors import SingleThreadedExecutor  # noqa: E402
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data  # noqa: E402
from rosgraph_msgs.msg import Clock  # noqa: E402

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
COMMAND = (sys.executable, "-m", "harmonic_clbf_ros")
ROOT = Path(__file__).resolve().parents[1]
PATIENCE = 240  # s: a cold start compiles, perhaps on a busy machine
# A brisk robot keeps the tests short.
BRISK = {"max_linear_vel": 1, "max_angular_vel": 3, "max_linear_accel": 3, "max_angular_accel": 8}
# Discovery on one machine reaches only so many programs in a domain.
os.environ.setdefault("ROS_DOMAIN_ID", str(20 + os.getpid() % 80))


def room():
    """6 m by 4 m at 0.05 m a cell, with a pillar 0.6 m square in the middle."""
    cells = np.zeros((80, 120), np.int8)
    cells[34:46, 54:66] = 100
    return cells


def room_clearance(x, y):
    pillar = math.hypot(max(abs(x - 3) - 0.3, 0), max(abs(y - 2) - 0.3, 0))
    return min(pillar, x, 6 - x, y, 4 - y)


def new_namespace():
    return f"/test_{secrets.token_hex(4)}"


@contextmanager
def node_process(executable, namespace, *words, command=COMMAND, **parameters):
    """One of the package's nodes. Its log is printed afterwards, for pytest to show on a failure."""
    arguments = [*command, executable, "--ros-args", "-r", f"__ns:={namespace}", *words]
    for name in ("clock", "tf", "tf_static"):
        arguments += ["-r", f"/{name}:={name}"]
    for name, value in parameters.items():
        arguments += ["-p", f"{name}:={value}"]
    with tempfile.TemporaryFile("w+") as log:
        process = subprocess.Popen(arguments, stdout=log, stderr=log, cwd=ROOT)
        try:
            yield process
        finally:
            process.send_signal(signal.SIGTERM)
            try:
                process.wait(20)
            finally:
                process.kill()
                log.seek(0)
                print(log.read())


@contextmanager
def held_to_a_fifth(process):
    """It runs for 20 ms in each 100, with all its threads."""
    done = threading.Event()

    def throttle():
        while not done.wait(0.02):
            process.send_signal(signal.SIGSTOP)
            time.sleep(0.08)
            process.send_signal(signal.SIGCONT)

    (thread := threading.Thread(target=throttle)).start()
    try:
        yield
    finally:
        done.set()
        thread.join()


class Peer:
    """An rclpy node that runs only inside `until` and `wait`: its own, or those of the peer `beside`."""

    def __init__(self, namespace=None, beside=None):
        self.namespace, self._is_guest = namespace or new_namespace(), beside is not None
        if beside is None:
            self.context = rclpy.Context()
            rclpy.init(context=self.context, args=[])
            self.executor = SingleThreadedExecutor(context=self.context)
        else:
            self.context, self.executor = beside.context, beside.executor
        self.node = rclpy.create_node("peer", namespace=self.namespace, context=self.context)
        self.executor.add_node(self.node)
        self.report = {}
        self.node.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 50)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.executor.remove_node(self.node)
        self.node.destroy_node()
        if not self._is_guest:
            self.executor.shutdown()
            rclpy.shutdown(context=self.context)

    def _on_diagnostics(self, message):
        for status in message.status:
            if status.name.startswith(self.namespace + "/"):
                self.report |= {pair.key: pair.value for pair in status.values}

    def until(self, condition, timeout=PATIENCE):
        deadline = time.monotonic() + timeout
        while not condition():
            assert time.monotonic() < deadline, f"gave up waiting; the last report was {self.report}"
            self.executor.spin_once(timeout_sec=0.02)

    def wait(self, seconds):
        end = time.monotonic() + seconds
        self.until(lambda: time.monotonic() > end)

    def until_status(self, status):
        self.until(lambda: self.report.get("status") == status)

    def until_code(self, code):
        self.until(lambda: self.report.get("code") == code)

    def until_reason(self, words):
        self.until(lambda: words in self.report.get("reason", ""))

    def collect(self, kind, topic, qos=10):
        heard = []
        self.node.create_subscription(kind, topic, heard.append, qos)
        return heard

    def call(self, kind, service, **request):
        client = self.node.create_client(kind, service)
        self.until(client.service_is_ready)
        self.wait(0.1)  # the server's way back is discovered separately
        future = client.call_async(kind.Request(**request))
        self.until(future.done)
        self.node.destroy_client(client)
        return future.result()


class Robot(Peer):
    """A unicycle with no timeout in its base: it keeps to the last command for ever.

    `pose` is the truth, in the map. Odometry has its origin at `origin`.
    """

    def __init__(self, pose=(1.0, 1.0, 0.0), origin=None, twist=TwistStamped, clock=None, **options):
        super().__init__(**options)
        self.pose, self.origin, self.clock = list(pose), origin, clock
        self.command, self.commands, self.least_clearance = (0.0, 0.0), [], math.inf
        self.odometry = "good"  # or "silent", or "nan"
        self.on_step = lambda: None
        node, self._stepped = self.node, time.monotonic()
        self._odom = node.create_publisher(Odometry, "odom", qos_profile_sensor_data)
        self._clock = node.create_publisher(Clock, "clock", 1)
        self._publishers = {}
        node.create_subscription(twist, "cmd_vel", self._on_command, 50)
        node.create_timer(0.02, self._step)

    def stamp(self):
        if self.clock is None:
            return self.node.get_clock().now().to_msg()
        return rclpy.time.Time(nanoseconds=round(self.clock * 1e9)).to_msg()

    def _on_command(self, message):
        twist = getattr(message, "twist", message)
        self.command = (twist.linear.x, twist.angular.z)
        self.commands.append((time.monotonic(), *self.command))

    def _step(self):
        dt, self._stepped = min(time.monotonic() - self._stepped, 0.05), time.monotonic()
        (v, omega), (x, y, yaw) = self.command, self.pose
        self.pose = [x + v * dt * math.cos(yaw), y + v * dt * math.sin(yaw), yaw + omega * dt]
        self.least_clearance = min(self.least_clearance, room_clearance(x, y))
        if self.clock is not None:
            self.clock += dt
            self._clock.publish(Clock(clock=self.stamp()))
        message = Odometry(child_frame_id="base_link")
        message.header.stamp, message.header.frame_id = self.stamp(), "odom" if self.origin else "map"
        x, y, yaw = self.in_odometry_frame()
        place(message.pose.pose, math.nan if self.odometry == "nan" else x, y, yaw)
        message.twist.twist.linear.x, message.twist.twist.angular.z = v, omega
        if self.odometry != "silent":
            self._odom.publish(message)
        self.on_step()

    def in_odometry_frame(self):
        (x, y, yaw), (x0, y0, yaw0) = self.pose, self.origin or (0.0, 0.0, 0.0)
        shift = complex(x - x0, y - y0) * complex(math.cos(yaw0), -math.sin(yaw0))
        return shift.real, shift.imag, yaw - yaw0

    def send(self, topic, message, qos=1):
        """Publish once the navigator listens."""
        if topic not in self._publishers:
            self._publishers[topic] = self.node.create_publisher(type(message), topic, qos)
            self.until(self._publishers[topic].get_subscription_count)
        self._publishers[topic].publish(message)

    def send_map(self, cells=None, qos=LATCHED):
        self.send("map", grid_message(room() if cells is None else cells), qos)

    def send_goal(self, x, y, yaw=None, frame="map"):
        self.send("goal_pose", stamped(x, y, yaw, frame))

    def send_pose(self, topic, off=(0.0, 0.0, 0.0)):
        message = PoseWithCovarianceStamped()
        message.header.stamp, message.header.frame_id = self.stamp(), "map"
        place(message.pose.pose, *np.add(self.pose, off).tolist())
        self.send(topic, message)

    def until_moving(self):
        self.until(lambda: self.command[0] > 0.2)

    def until_stopped(self):
        self.until(lambda: self.command == (0.0, 0.0), timeout=20)

    def until_at(self, x, y):
        self.until(lambda: math.dist(self.pose[:2], (x, y)) < 0.25)
        self.until_status("arrived")
        self.until_stopped()
        assert math.dist(self.pose[:2], (x, y)) <= 0.25
        assert self.least_clearance > 0.22

    def until_silent(self):
        self.until(lambda: time.monotonic() - self.commands[-1][0] > 0.5, timeout=20)


def place(pose, x, y, yaw):
    """With no yaw the quaternion is zero, as in a hand-written message."""
    pose.position.x, pose.position.y = float(x), float(y)
    pose.orientation.z, pose.orientation.w = (
        (0.0, 0.0) if yaw is None else (math.sin(yaw / 2), math.cos(yaw / 2))
    )


def stamped(x, y, yaw=0.0, frame="map"):
    message = PoseStamped()
    message.header.frame_id = frame
    place(message.pose, x, y, yaw)
    return message


def grid_message(cells):
    message = OccupancyGrid(data=array.array("b", cells.tobytes()))
    message.header.frame_id = "map"
    message.info.resolution, (message.info.height, message.info.width) = 0.05, cells.shape
    return message
