"""What the simulator publishes as a robot's drivers and localiser would: scans, odometry, its pose and TF."""

import math
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped, Transform, TransformStamped, Vector3
from nav_msgs.msg import Odometry
from rclpy.node import Node
from sensor_msgs.msg import LaserScan

from .._geometry.plane import NO_POINTS, Array, Pose, compose, invert, transform
from .._perception.sensors.scan import Scan
from .._sim.wiring import numbered
from .._sim.world import World
from . import messages
from .plane import Plane, header
from .topics import LATCHED

try:
    from tf2_msgs.msg import TFMessage
except ImportError:  # the ROS wheels have none
    TFMessage = None

MAP, ODOM, BASE = "map", "odom", "base_link"


class SimulatedSensors:
    """Odometry is in the map's frame, unless the scenario has faults of the pose.

    Then it is in `odom`, where it drifts but never jumps, and `amcl_pose` tells where the robot is.
    """

    def __init__(self, node: Node, world: World, plane: Plane, lockstep: bool) -> None:
        self._node, self._world, self._plane, self._lockstep = node, world, plane, lockstep
        self._dt = 1.0 / world.scenario.config.controller_frequency
        self._scans: dict[int, Scan] = {}
        self._told: tuple[Any, Pose] | None = None  # a true state, and what the localiser made of it
        mounts = [scanner.laser.pose for scanner in world.scanners]
        self._frames = [numbered("laser", i) if any(mount) else BASE for i, mount in enumerate(mounts)]
        self._lasers = [node.create_publisher(LaserScan, numbered("scan", i), 1) for i in range(len(mounts))]
        self._poses = None
        if world.faults.has_pose_faults:
            self._poses = node.create_publisher(PoseWithCovarianceStamped, "amcl_pose", 1)
        self._tf, self._tf_is_wanted = None, not lockstep
        if TFMessage is not None:
            self._tf = node.create_publisher(TFMessage, "tf", 100)
            links = [self._link(0.0, BASE, *laser) for laser in zip(self._frames, mounts, strict=True)]
            if links := [link for link in links if link.child_frame_id != BASE]:
                node.create_publisher(TFMessage, "tf_static", LATCHED).publish(TFMessage(transforms=links))
        # Odometry's publisher comes last: whoever has met it knows of the others.
        self._odometry = node.create_publisher(Odometry, "odom", 1)

    def hits(self) -> Array:
        """Where the beams of each laser's last scan ended."""
        hits = [NO_POINTS]
        for scan in self._scans.values():
            beams = np.flatnonzero(np.isfinite(scan.ranges))
            angles = scan.angle_min + beams * scan.angle_increment
            hits.append(
                transform(scan.pose, scan.ranges[beams, None] * np.c_[np.cos(angles), np.sin(angles)])
            )
        return np.concatenate(hits)

    def survey(self) -> None:
        """In lockstep TF is only for onlookers: the navigator's result would depend on when it arrived."""
        if self._tf is not None and self._lockstep:
            listeners = self._node.get_subscriptions_info_by_topic(self._tf.topic_name)
            self._tf_is_wanted = any(listener.node_name != "navigator" for listener in listeners)

    def publish(self, now: float, step: int) -> None:
        """All that is due at the ``step`` that is stamped ``now``. A step may be published again."""
        world, plane = self._world, self._plane
        for index in range(len(self._lasers)):
            self._publish_scan(index, now, step)
        if self._told is None or self._told[0] is not world.state:
            x, y, theta = world.measured()[:3].tolist()
            self._told = world.state, (x, y, theta)
        pose, reckoned = self._told[1], world.localiser.odometry
        if self._poses is not None:
            fix = PoseWithCovarianceStamped(header=header(now, MAP))
            fix.pose.pose = plane.pose(*pose)
            self._poses.publish(fix)
        if self._tf is not None and self._tf_is_wanted:
            correction = compose(pose, invert(reckoned))
            links = [self._link(now, MAP, ODOM, correction), self._link(now, ODOM, BASE, reckoned)]
            self._tf.publish(TFMessage(transforms=links))
        message = Odometry(header=header(now, MAP if self._poses is None else ODOM), child_frame_id=BASE)
        message.pose.pose = plane.pose(*reckoned)
        if plane.upright:
            _, _, theta, across, up, turn = world.state.tolist()
            message.twist.twist = plane.twist(*compose((0.0, 0.0, -theta), (across, up, 0.0))[:2], turn)
        else:
            message.twist.twist = plane.twist(*map(float, world.twist))
        self._odometry.publish(message)

    def _publish_scan(self, index: int, now: float, step: int) -> None:
        """Its stamp is the time of its last beam."""
        world, scanner = self._world, self._world.scanners[index]
        every = math.ceil(1.0 / (scanner.laser.frequency * self._dt) - 1e-6)
        if step % every:
            return
        if scanner.silent_until(world.t) > world.t:
            self._scans.pop(index, None)
            return
        scan = self._scans[index] = world.scan(index) or self._scans[index]
        period = every * self._dt
        if self._lockstep:  # in which `scan_time` tells the navigator when to wait for the next
            periods = (scanner.silent_until(world.t + period) - world.t) / period
            period = period * math.ceil(periods - 1e-6) if periods < math.inf else 0.0
        message = messages.scan_message(scan, header(now, self._frames[index]), period)
        message.time_increment = scan.time_increment
        self._lasers[index].publish(message)

    def _link(self, now: float, parent: str, child: str, pose: Pose) -> TransformStamped:
        placed = self._plane.pose(*pose)
        shift = Vector3(x=placed.position.x, y=placed.position.y, z=placed.position.z)
        link = Transform(translation=shift, rotation=placed.orientation)
        return TransformStamped(header=header(now, parent), child_frame_id=child, transform=link)
