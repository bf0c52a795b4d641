"""The robot's outline."""

from typing import NamedTuple

import numpy as np

from .._config import Config
from .plane import Array, Pose, invert, polygon_distance, polygon_distances, transform


class Body(NamedTuple):
    """A polygon in the base frame, or a disc, which has no corners.

    ``inner`` and ``outer`` are the radii of the inscribed and circumscribed circles about the base's origin.
    """

    corners: Array
    inner: float
    outer: float


def body_of(config: Config) -> Body:
    """The footprint if there is one, else the disc."""
    if config.footprint is None:
        return Body(np.empty((0, 2)), config.robot_radius, config.robot_radius)
    corners = np.array(config.footprint)
    return Body(corners, max(0.0, -polygon_distance(0.0, 0.0, corners)), float(np.hypot(*corners.T).max()))


def distance_from_body(body: Body, pose: Pose, points: Array) -> Array:
    """From the outline of the body at a pose to points (N, 2); negative inside."""
    local = transform(invert(pose), points)
    return polygon_distances(local, body.corners) if len(body.corners) else np.hypot(*local.T) - body.outer
