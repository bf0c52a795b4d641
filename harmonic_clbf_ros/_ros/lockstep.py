"""The navigator's half of a simulation whose result does not depend on the machine's load."""

import time

from rclpy.node import Node

from .._mission.conventions import ScanMessage
from .._mission.odometry import Odometry
from .._mission.pilot import Command, Pilot
from .._mission.sensors import Reading
from .._mission.settings import NavigatorSettings
from .._mission.zones import KEEPOUT, SPEED

_PATIENCE = 4.0  # s on the wall clock, after which a sensor is taken to have died, or a mask not to exist


class Lockstep:
    """Gives one command for each odometry message, whose stamp is the time.

    Topics overtake each other. So the first tick waits for the map, the goal, the masks and the sensors, if
    they have a publisher, and each tick waits for a scan that is due by the `scan_time` of the last, and for
    an `amcl_pose` if one has come with each tick so far.
    """

    def __init__(self, node: Node, pilot: Pilot, settings: NavigatorSettings) -> None:
        self.now = 0.0  # of the last tick
        self._node, self._pilot, self._settings = node, pilot, settings
        self._question: Odometry | None = None
        self._asked = 0.0
        self._placed_each_tick = True  # has each odometry message come with an `amcl_pose` of its stamp
        self._answer: Command | None = None
        self._stamps: dict[tuple[str, str], float] = {}  # of each sensor's newest reading
        self._due: dict[tuple[str, str], float] = {}
        self._readings: list[tuple[str, Reading]] = []

    def hear_odometry(self, odometry: Odometry, now: float) -> None:
        """Take a question. One that is asked again gets the same answer."""
        if self._question is None:
            self._asked = time.monotonic()
        self._question = odometry

    def hear_reading(self, topic: str, reading: Reading, now: float) -> None:
        """Keep a reading for the next tick, unless it has been heard before."""
        sensor = (topic, reading.frame)
        if not reading.stamp or reading.stamp != self._stamps.get(sensor):
            self._stamps[sensor] = reading.stamp
            self._readings = [*self._readings[-60:], (topic, reading)]
            self._due.pop(sensor, None)

    def answer(self) -> Command | None:
        """The command that is owed, once all its inputs are there."""
        odometry, pilot = self._question, self._pilot
        if odometry is None or (not self._answer and self._lacks(self._essentials())):
            return None
        late = [sensor for sensor, due in self._due.items() if odometry.stamp >= due]
        unplaced = self._placed_each_tick and (pilot.localiser.amcl_stamp or 0.0) < odometry.stamp
        unplaced = unplaced and self._lacks({"amcl_pose": False})
        waits = late or unplaced or (not self._answer and self._lacks(self._extras()))
        if waits and time.monotonic() < self._asked + _PATIENCE:
            return None
        for sensor in late:
            del self._due[sensor]
        self._question = None
        self._placed_each_tick &= pilot.localiser.amcl_stamp == odometry.stamp
        if not self._answer or odometry.stamp != self.now:
            self.now, self._answer = odometry.stamp, pilot.idle
            readings, self._readings = self._readings, []
            pilot.hear_odometry(odometry, self.now)
            for topic, reading in readings:
                pilot.hear_reading(topic, reading, self.now)
                if isinstance(reading, ScanMessage) and reading.scan_time > 0 and reading.stamp:
                    self._due[topic, reading.frame] = _next_due(reading, self.now)
            try:
                self._answer = pilot.tick(self.now) or self._answer
            except Exception:
                self._answer = pilot.halt()  # for when the question is asked again
                raise
        return self._answer

    def _essentials(self) -> dict[str, bool]:
        pilot = self._pilot
        has_goal = pilot.mission is not None or "goal" in pilot.refusals or bool(self._settings.driver_topics)
        return {self._settings.map_topic: pilot.has_map or "map" in pilot.refusals, "goal_pose": has_goal}

    def _extras(self) -> dict[str, bool]:
        settings, heard = self._settings, {topic for topic, _ in self._stamps}
        masks = {f"{kind}_filter_mask": kind in self._pilot.zones.heard for kind in (KEEPOUT, SPEED)}
        return masks | {
            topic: topic in (*heard, *settings.optional_topics) for topic in settings.sensor_topics
        }

    def _lacks(self, heard: dict[str, bool]) -> bool:
        node = self._node
        return any(
            not came and node.count_publishers(node.resolve_topic_name(topic))
            for topic, came in heard.items()
        )


def _next_due(sweep: ScanMessage, now: float) -> float:
    """By the stamp and not by ``now``, so that one scan that was overtaken does not shift the rest."""
    duration = abs(sweep.time_increment) * (len(sweep.ranges) - 1)
    ended = sweep.stamp + duration if sweep.stamp + 0.75 * duration <= now else sweep.stamp
    return ended + 0.999 * sweep.scan_time  # it has only 32 bits
