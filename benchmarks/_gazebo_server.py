"""Runs in Gazebo's own Python, which has none of this package: one world, advanced on request.

Each line on standard input is JSON: a command (v_x, v_y, ω) and a number of steps. The answer is a line with
all that the robot's topics published up to the last of those steps, so a run does not depend on the load.
"""

import json
import math
import os
import queue
import sys
from functools import partial
from typing import Any

_PATIENCE, _FIRST_PATIENCE = 120.0, 0.5  # s on the wall clock; the renderer starts in a thread of its own


def _motion(message: Any) -> list[float]:
    at, q, twist = message.pose.position, message.pose.orientation, message.twist
    yaw = math.atan2(2 * (q.x * q.y + q.w * q.z), q.w**2 + q.x**2 - q.y**2 - q.z**2)
    return [at.x, at.y, yaw, twist.linear.x, twist.linear.y, twist.angular.z]


def serve(world: str, step: float, rate: float, laser_rate: float) -> None:
    """Until standard input ends."""
    out = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # Gazebo prints
    import gz.math8  # noqa: F401  (the bindings of gz.sim9 need its types)
    from gz import sim9, transport14
    from gz.msgs11 import contacts_pb2, imu_pb2, laserscan_pb2, odometry_pb2, twist_pb2

    inbox: queue.SimpleQueue[tuple[str, float, Any]] = queue.SimpleQueue()

    def post(topic: str, read: Any, message: Any) -> None:
        inbox.put((topic, message.header.stamp.sec + message.header.stamp.nsec / 1e9, read(message)))

    node = transport14.Node()
    topics = {
        "odom": (odometry_pb2.Odometry, _motion),
        "truth": (odometry_pb2.Odometry, _motion),
        "gyro": (imu_pb2.IMU, lambda message: message.angular_velocity.z),
        "scan": (laserscan_pb2.LaserScan, lambda message: list(message.ranges)),
        "touch": (contacts_pb2.Contacts, lambda message: [one.collision2.name for one in message.contact]),
    }
    for topic, (kind, read) in topics.items():
        node.subscribe(kind, f"/{topic}", partial(post, topic, read))
    commands, fixture = node.advertise("/cmd_vel", twist_pb2.Twist), sim9.TestFixture(world)
    fixture.finalize()
    server, steps, newest = fixture.server(), 0, dict.fromkeys(topics, -math.inf)
    for line in sys.stdin:
        (forward, sideways, turn), count = json.loads(line)
        commands.publish(twist_pb2.Twist(linear={"x": forward, "y": sideways}, angular={"z": turn}))
        server.run(True, count, False)
        steps += count
        now, heard = steps * step, {topic: list[Any]() for topic in topics}
        due = dict.fromkeys(("odom", "truth", "gyro"), now - 1 / rate + step / 2)
        due["scan"] = math.floor(now * laser_rate + 1e-6) / laser_rate - step / 2
        while any(newest[topic] < due[topic] for topic in due) or not inbox.empty():
            renders = newest["scan"] > -math.inf
            try:
                topic, stamp, values = inbox.get(timeout=_PATIENCE if renders else _FIRST_PATIENCE)
            except queue.Empty:
                if renders:
                    sys.exit(f"Gazebo has stopped publishing at {now} s: the newest stamps are {newest}")
                break
            newest[topic] = stamp
            heard[topic].append((stamp, values))
        print(json.dumps([now, heard]), file=out, flush=True)
    os._exit(0)  # Gazebo's destructors may hang


if __name__ == "__main__":
    serve(sys.argv[1], *map(float, sys.argv[2:]))
