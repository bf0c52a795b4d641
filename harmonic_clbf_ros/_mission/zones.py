"""Nav2's costmap filters: keep-out and speed masks with their filter info, and `speed_limit`."""

import math

from .._errors import InputError
from .._geometry.grid import Grid
from .._geometry.plane import compose
from .._navigation.core import Core
from .._navigation.zones.keepout import union
from .._reasons.node import NodeReason
from .localisation import Localiser
from .trust import DistrustError

KEEPOUT, SPEED = "keepout", "speed"
_TYPES = {KEEPOUT: (0,), SPEED: (1, 2)}  # of CostmapFilterInfo: keep-out; a percentage, and m/s
_BINARY = 3


class Zones:
    """Masks may come in any order with their info, and before their frame is known."""

    def __init__(self, navigator: Core, localiser: Localiser) -> None:
        self.heard: set[str] = set()
        self._navigator, self._localiser = navigator, localiser
        self._masks: dict[
            str, dict[str, tuple[Grid | None, str]]
        ] = {}  # by kind and topic, with their frames
        self._applied: dict[str, str] = {}  # the navigation frame that each was last placed in
        self._promised: set[tuple[str, str]] = set()  # the kind and the topic that each filter info names
        self._scale = (100.0, -1.0, True)  # base, multiplier, and is it in percent
        self._limit = (0.0, False)

    def hear_mask(self, kind: str, mask: Grid | None, frame: str, topic: str = "") -> None:
        """With None the zones are gone. Keep-out masks on several topics all count; of speeds, the newest."""
        self.heard.add(kind)
        masks = self._masks.setdefault(kind, {})
        if masks.get(topic) != (mask, frame):
            masks.pop(topic, None)
            masks[topic] = (mask, frame)
            self._applied.pop(kind, None)

    def hear_info(self, kind: str, filter_type: int, topic: str, base: float, multiplier: float) -> None:
        """Take a CostmapFilterInfo."""
        if filter_type not in _TYPES[kind]:
            raise InputError(f"its type is {filter_type}, not {' or '.join(map(str, _TYPES[kind]))}")
        if not math.isfinite(base + multiplier):
            raise InputError("its base and multiplier must be finite")
        self._promised.add((kind, topic))
        if kind == SPEED:
            self._scale = (base, multiplier, filter_type == 1)
            self._applied.pop(kind, None)

    def hear_speed_limit(self, limit: float, percentage: bool) -> None:
        """Take a SpeedLimit, in which 0 means none."""
        if not limit >= 0:
            raise InputError(f"it must be at least 0, not {limit:g}")
        self._limit = (limit, percentage)
        self.renew_speed_limit()

    def renew_speed_limit(self) -> None:
        """A percentage follows `max_linear_vel`."""
        limit, percentage = self._limit
        unit = self._navigator.config.max_linear_vel / 100.0 if percentage else 1.0
        self._navigator.set_speed_limit(limit * unit or math.inf)

    def apply(self, now: float) -> None:
        """Give the navigator what is new. Raises while there is a mask that it could not obey."""
        frame = self._localiser.frame
        for kind, masks in self._masks.items():
            if self._applied.get(kind) != frame:
                placed = [self._placed(kind, mask, source, now) for mask, source in masks.values() if mask]
                if kind == KEEPOUT:
                    self._navigator.set_keepout(union(placed) if placed else None)
                else:
                    self._navigator.set_speed_mask(placed[-1] if placed else None, *self._scale)
                self._applied[kind] = frame
        for kind, topic in self._promised:
            if topic not in self._masks.get(kind, ()):
                raise DistrustError(NodeReason.MASK_MISSING(topic=topic))

    def _placed(self, kind: str, mask: Grid, source: str, now: float) -> Grid:
        if source in ("", self._localiser.frame):
            return mask
        origin = compose(self._localiser.pose_of(source, now, f"{kind} mask"), mask.origin)
        return Grid(mask.cells, mask.resolution, origin)


def kind_of_filter(filter_type: int) -> str | None:
    """For the type in a CostmapFilterInfo; None for a binary filter, which does not steer the robot."""
    if filter_type != _BINARY and not any(filter_type in types for types in _TYPES.values()):
        raise InputError(f"its type is {filter_type}, not one of 0 to {_BINARY}")
    return next((kind for kind, types in _TYPES.items() if filter_type in types), None)
