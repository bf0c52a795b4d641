"""A simulated robot in real time, for any navigation stack: odometry and a laser out, `cmd_vel` in."""

import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import rclpy
from geometry_msgs.msg import PoseWithCovarianceStamped, TransformStamped, TwistStamped, Vector3
from nav_msgs.msg import Odometry
from rclpy.node import Node
from sensor_msgs.msg import LaserScan
from tf2_ros import TransformBroadcaster

from harmonic_clbf_ros._files.scenario import Scenario
from harmonic_clbf_ros._ros.messages import scan_message
from harmonic_clbf_ros._ros.plane import Plane, header, seconds
from harmonic_clbf_ros._sim.laser import take_scan
from harmonic_clbf_ros._sim.world import World

from .crowd import Contacts, Crowd

PERIOD = 0.025  # s
_TIMEOUT = 0.5  # s without a command after which the base stops


class Robot(Node):
    """A localiser must place its odometry on the map, unless it is ``placed``, and the frames are one."""

    def __init__(self, scenario: Scenario, start: Any, seed: int, placed: bool = False) -> None:
        super().__init__("robot")
        self.world = World(scenario, start, seed)
        self.commands: list[tuple[float, float, float]] = []  # when each came, v and ω
        self.steps: list[float] = []  # how long each took by the clock
        self._placed, self._rng = placed, np.random.default_rng(seed)
        self._among: tuple[Crowd, Contacts, float] | None = None  # and since when
        self._odometry = self.create_publisher(Odometry, "odom", 5)
        self._scans = self.create_publisher(LaserScan, "scan", 5)
        self._clicks = self.create_publisher(PoseWithCovarianceStamped, "initialpose", 1)
        self._transforms = TransformBroadcaster(self)
        self.create_subscription(TwistStamped, "cmd_vel", self._on_command, 10)
        self._stepped = time.monotonic()
        self.create_timer(PERIOD, self._step)

    def until(self, done: Callable[[], Any], timeout: float) -> bool:
        """Live on until something is done. False if it took too long."""
        deadline = time.monotonic() + timeout
        while not done():
            if time.monotonic() > deadline:
                return False
            rclpy.spin_once(self, timeout_sec=0.1)
        return True

    def mislead(self, by: Any) -> None:
        """Tell the localiser a pose that is so far off, as a careless click in RViz would."""
        message = PoseWithCovarianceStamped(header=header(seconds(self.get_clock().now().to_msg()), "map"))
        message.pose.pose = Plane().pose(*np.add(self.world.pose, by))
        message.pose.covariance[[0, 7, 35]] = 0.25, 0.25, 0.07
        self._clicks.publish(message)

    def enter(self, crowd: Crowd) -> Contacts:
        """From now on, these people are all that the laser sees."""
        contacts = Contacts(crowd, self.world.scenario.config.robot_radius)
        self._among = crowd, contacts, self.world.t
        return contacts

    def leave(self) -> None:
        """The people vanish."""
        self._among = None

    def _on_command(self, message: TwistStamped) -> None:
        self.commands.append((time.monotonic(), message.twist.linear.x, message.twist.angular.z))

    def _step(self) -> None:
        world, now, plane = self.world, time.monotonic(), Plane()
        came, *command = self.commands[-1] if self.commands else (-math.inf, 0.0, 0.0)
        self.steps.append(now - self._stepped)
        before = world.state[:2]
        world.advance(np.array(command) * (now - came < _TIMEOUT), now - self._stepped)
        self._stepped, stamp = now, seconds(self.get_clock().now().to_msg())
        pose = plane.pose(*world.localiser.odometry)
        odometry = Odometry(header=header(stamp, "odom"), child_frame_id="base_link")
        odometry.pose.pose, odometry.twist.twist = pose, plane.twist(*world.twist)
        transform = TransformStamped(header=odometry.header, child_frame_id="base_link")
        transform.transform.translation = Vector3(x=pose.position.x, y=pose.position.y)
        transform.transform.rotation = pose.orientation
        placement = [TransformStamped(header=header(stamp, "map"), child_frame_id="odom")] * self._placed
        self._transforms.sendTransform([*placement, transform])
        self._odometry.publish(odometry)
        scan = world.scan()
        if self._among is not None:
            crowd, contacts, since = self._among
            position = world.state[:2]
            clearance = contacts.judge(world.t - since, position, (position - before) / self.steps[-1])
            world.min_clearance = min(world.min_clearance, clearance)
            if scan is not None:
                scan = take_scan(
                    world.scenario.lasers[0], world.pose, crowd.outline(world.t - since), self._rng
                )
        if scan is not None:
            self._scans.publish(scan_message(scan, header(stamp, "base_link"), 0.1))
