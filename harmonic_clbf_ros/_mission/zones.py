"""Nav2's costmap filters: keep-out and speed masks with their filter info, and `speed_limit`."""

import math

from .._errors import InputError
from .._geometry.grid import Grid
from .._geometry.plane import compose
from .._navigation.core import Core
from .._reasons.node import NodeReason
from .localisation import Localiser
from .trust import DistrustError

KEEPOUT, SPEED = "keepout", "speed"
_TYPES = {KEEPOUT: (0,), SPEED: (1, 2)}  # of CostmapFilterInfo: keep-out; a percentage, and m/s


class Zones:
    """Masks may come in any order with their info, and before their frame is known."""

    def __init__(self, navigator: Core, localiser: Localiser) -> None:
        self.heard: set[str] = set()
        self._navigator, self._localiser = navigator, localiser
        self._masks: dict[str, tuple[Grid | None, str]] = {}  # each with its frame
        self._applied: dict[str, str] = {}  # the navigation frame that each was last placed in
        self._promised: dict[str, str] = {}  # the topic that each filter info names
        self._scale = (100.0, -1.0, True)  # base, multiplier, and is it in percent
        self._limit = (0.0, False)

    def hear_mask(self, kind: str, mask: Grid | None, frame: str) -> None:
        """With None the zones are gone."""
        self.heard.add(kind)
        if self._masks.get(kind) != (mask, frame):
            self._masks[kind] = (mask, frame)
            self._applied.pop(kind, None)

    def hear_info(self, kind: str, filter_type: int, topic: str, base: float, multiplier: float) -> None:
        """Take a CostmapFilterInfo."""
        if filter_type not in _TYPES[kind]:
            raise InputError(f"its type is {filter_type}, not {' or '.join(map(str, _TYPES[kind]))}")
        if not math.isfinite(base + multiplier):
            raise InputError("its base and multiplier must be finite")
        self._promised[kind] = topic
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
        for kind, (mask, source) in self._masks.items():
            if self._applied.get(kind) != frame:
                if mask is not None and source not in ("", frame):
                    origin = compose(self._localiser.pose_of(source, now, f"{kind} mask"), mask.origin)
                    mask = Grid(mask.cells, mask.resolution, origin)
                if kind == KEEPOUT:
                    self._navigator.set_keepout(mask)
                else:
                    self._navigator.set_speed_mask(mask, *self._scale)
                self._applied[kind] = frame
        for kind, topic in self._promised.items():
            if kind not in self._masks:
                raise DistrustError(NodeReason.MASK_MISSING(topic=topic))
