"""The body as Nav2's two costmaps are told it, for a robot that picks up a load."""

import numpy as np

from .._config import Config, Footprint
from .._errors import InputError


class Footprints:
    """Where the topics differ, the body is the hull of both."""

    def __init__(self) -> None:
        self._heard: dict[str, Footprint] = {}

    def hear(self, topic: str, corners: list[tuple[float, float]]) -> Footprint:
        """The body, once a topic has sent these corners."""
        footprint = Config(footprint=tuple((round(x, 5), round(y, 5)) for x, y in corners)).footprint
        if footprint is None:
            raise InputError("it has no corners")
        self._heard[topic] = footprint
        if len(set(self._heard.values())) == 1:
            return footprint
        from scipy.spatial import ConvexHull  # seldom needed, and costly to import

        points = np.concatenate(list(self._heard.values()))
        return tuple((x, y) for x, y in points[ConvexHull(points).vertices].tolist())
