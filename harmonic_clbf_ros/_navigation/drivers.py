"""Who else may drive through the gate, and what it does for each."""

import math
from enum import Enum

from .._geometry.plane import ORIGIN, Pose
from .._robots.drive import Command, Drive, turn_rate

CRAWL = 0.05  # m/s, of the body's fastest point
PRESS = 0.15  # m that docking may command past where the gate would stop


class Other(Enum):
    """A person is steered round obstacles. Nav2's servers plan their motion, so they are only braked."""

    PERSON = "person"
    BEHAVIOR = "behavior"
    DOCKING = "docking"


class DockContact:
    """The last centimetres to a dock, which the robot must touch. They are granted once in each place."""

    def __init__(self) -> None:
        self._pose = self._began = ORIGIN
        self._left = PRESS

    def follow(self, pose: Pose) -> None:
        """On each tick. Once the robot has left a dock, it may touch the next."""
        self._pose = pose
        if math.dist(self._began[:2], pose[:2]) > 2 * PRESS:
            self._left = PRESS

    def crawl(self, wanted: Command, admitted: Command, drive: Drive, outer: float) -> Command | None:
        """``wanted`` at a crawl, if the gate has admitted less. A turn on the spot docks nowhere."""
        speed = math.hypot(*wanted[:2])
        share = min(1.0, CRAWL / (speed + outer * abs(turn_rate(drive, wanted, wanted)) + 1e-12))
        if self._left <= 0 or math.hypot(*admitted[:2]) >= share * speed:
            return None
        return share * wanted[0], share * wanted[1], wanted[2] * (1.0 if drive.wheelbase else share)

    def spend(self, command: Command, drive: Drive, outer: float, tick: float) -> None:
        """By the command and not by the pose, so that wheels that stall do not push for ever."""
        self._began = self._pose if self._left == PRESS else self._began
        self._left -= (math.hypot(*command[:2]) + outer * abs(turn_rate(drive, command, command))) * tick
