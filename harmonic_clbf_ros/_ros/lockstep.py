"""The navigator's half of a simulation whose result does not depend on the machine's load."""

import math

from rclpy.node import Node

from .._mission.localisation import Odometry
from .._mission.pilot import Command, Pilot


class Lockstep:
    """Gives one command for each odometry message, whose stamp is the time.

    Topics overtake each other. So the first tick waits for the map and the goal, if they have a publisher,
    and each tick waits for a scan that is due by the `scan_time` of the last.
    """

    def __init__(self, node: Node, pilot: Pilot) -> None:
        self.now = 0.0  # of the last tick
        self._node, self._pilot = node, pilot
        self._question: Odometry | None = None
        self._answer: Command | None = None
        self._scanned: float | None = None
        self._scan_due = math.inf

    def hear_odometry(self, odometry: Odometry) -> None:
        """Take a question. One that is asked again gets the same answer."""
        self._question = odometry

    def hear_scan(self, stamp: float, scan_time: float) -> bool:
        """Note a scan; False if it has been heard before."""
        new, self._scanned = stamp != self._scanned, stamp
        self._scan_due = stamp + scan_time * 0.999 if scan_time > 0 else math.inf  # it has only 32 bits
        return new

    def answer(self) -> Command | None:
        """The command that is owed, once all its inputs are there."""
        odometry = self._question
        if odometry is None or odometry.stamp >= self._scan_due or (not self._answer and self._lacks_input()):
            return None
        self._question = None
        if not self._answer or odometry.stamp != self.now:
            self.now, self._answer = odometry.stamp, self._pilot.halt()  # which stands if the tick raises
            self._pilot.localiser.hear_odometry(odometry, self.now)
            self._answer = self._pilot.tick(self.now) or self._answer
        return self._answer

    def _lacks_input(self) -> bool:
        pilot, node = self._pilot, self._node
        heard = {
            "map": pilot.has_map or "map" in pilot.refusals,
            "goal_pose": pilot.mission is not None or "goal" in pilot.refusals,
            "scan": self._scanned is not None,
        }
        return any(
            not came and node.count_publishers(node.resolve_topic_name(topic))
            for topic, came in heard.items()
        )
