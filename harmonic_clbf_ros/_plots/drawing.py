"""A scene on a Matplotlib figure: the one drawing behind pictures, animations and the live window."""

import math
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from .._geometry.grid import thresholded
from .._geometry.plane import NO_POINTS, Array, transform
from .._geometry.regions import Disc, corners_of
from .floor import INK, KEEPOUT, SLOW, draw_floor, draw_zones, known_bounds, lay
from .scene import Scene

LEVELS = LinearSegmentedColormap.from_list("levels", ["#3fbf6f", "#1fa8a8", "#3b82d0", "#7a66cc", "#b565b5"])
TRAIL, GOAL, ROBOT, OBSTACLE, HIT = "#f0561d", "#0d9448", "#ffc933", "#c9a27a", "#d81b4a"
SENSED, TRACK = "#6b2fb3", "#1558d6"
_COLUMNS = 5  # of the legend, in a figure of the usual width
_MARGINS = (0.72, 0.2, 0.8, 0.42)  # inches: left, right, below, above


class Drawing:
    """Draws scenes on ``figure``, which it sizes to the map with a longer side of ``inches``."""

    def __init__(self, figure: Figure, scene: Scene, inches: float = 9.0) -> None:
        self.figure, self._scene = figure, scene
        self.axes = axes = figure.add_axes(_fit(figure, scene, inches))
        walls = thresholded(scene.grid, scene.config.occupied_threshold)
        self._floor = draw_floor(axes, walls)
        self._tint: Artist | None = None
        axes.set_autoscale_on(False)
        draw_zones(axes, walls, scene.keepout, scene.speed_mask)
        axes.set_xlabel("x (m)", labelpad=1, fontsize=9, color=INK)
        axes.set_ylabel("z (m)" if scene.config.robot == "quadrotor" else "y (m)", fontsize=9, color=INK)
        axes.tick_params(labelsize=8, colors=INK, length=2)
        axes.spines[:].set_color(INK)
        halo: Any = [withStroke(linewidth=4.2, foreground="white")]
        self._contours = LineCollection([], cmap=LEVELS, norm=Normalize(0, 1), linewidths=0.9, zorder=1)
        self._obstacles = PolyCollection([], facecolors=OBSTACLE, edgecolors="#7a5a3a", linewidths=0.8)
        self._area = PolyCollection([], facecolors=GOAL + "40", edgecolors=GOAL, linewidths=1.0)
        self._body = PolyCollection([], facecolors=ROBOT, edgecolors=INK, linewidths=1.0)
        self._ghosts = PolyCollection([], facecolors="none", edgecolors=INK, linewidths=0.8, linestyles="--")
        axes.add_collection(self._ghosts, autolim=False)
        self._tracks = LineCollection([], colors=TRACK, linewidths=1.6, capstyle="round", joinstyle="round")
        for collection in (self._contours, self._obstacles, self._area, self._body, self._tracks):
            axes.add_collection(collection, autolim=False)
        self._hits = self._line(".", color=HIT, markersize=2.0)
        self._sensed = self._line("s", color=SENSED, markersize=3.2, markeredgewidth=0)
        self._trail = self._line("-", color=TRAIL, linewidth=2.2, path_effects=halo, solid_capstyle="round")
        self._held = self._line("o", color=INK, markerfacecolor="white", markersize=4.5)
        self._start = self._line("o", color="white", markeredgecolor=TRAIL, markeredgewidth=2, markersize=7)
        self._goal = self._line("*", color=GOAL, markeredgecolor="white", markeredgewidth=0.7, markersize=15)
        self._nose = self._line("-", color=INK, linewidth=1.3)
        self._title = axes.text(0, 1.015, "", transform=axes.transAxes, fontsize=11, color=INK, va="bottom")
        self._title.set_parse_math(False)  # a file's name may hold a $
        self._moving: list[Artist] = [self._obstacles, self._hits, self._sensed, self._area, self._trail]
        self._moving += [
            self._ghosts,
            self._held,
            self._tracks,
            self._start,
            self._goal,
            self._body,
            self._nose,
            self._title,
        ]
        for order, artist in enumerate(self._moving, start=2):
            artist.set_zorder(order)
        self._backdrop: Any = None
        self._set_field(scene)
        self.show(scene)

    def add_legend(self, *scenes: Scene) -> None:
        """Name what any of ``scenes`` shows."""

        def shown(part: str) -> bool:
            return any(getattr(scene, part) is not None and len(getattr(scene, part)) for scene in scenes)

        entries: list[tuple[str, bool, dict[str, Any]]] = [
            ("contours of V", shown("contours"), {"color": LEVELS(0.45), "linewidth": 1.0}),
            ("path", shown("trajectory"), {"color": TRAIL, "linewidth": 2.2}),
            ("it reverses", shown("reversals"), {"color": INK, "linewidth": 0.8, "linestyle": "--"}),
            ("the gate steps in", shown("held"), _dot("o", INK, 5) | {"markerfacecolor": "white"}),
            ("goal", any(scene.goal for scene in scenes), _dot("*", GOAL, 10)),
            ("not on the map", shown("obstacles"), _dot("s", OBSTACLE, 8)),
            ("laser", shown("hits"), _dot(".", HIT, 6)),
            ("believed obstacle", shown("sensed"), _dot("s", SENSED, 4)),
            ("track, and 1 s ahead", shown("tracks"), _dot("o", TRACK, 8) | {"fillstyle": "none"}),
            ("keep out", scenes[0].keepout is not None, _dot("s", KEEPOUT, 8) | {"alpha": 0.65}),
            ("speed limit", scenes[0].speed_mask is not None, _dot("s", SLOW, 8) | {"alpha": 0.5}),
        ]
        handles = [Line2D([], [], label=label, **style) for label, used, style in entries if used]
        if handles:
            spacing = {"columnspacing": 1.1, "handlelength": 1.4, "handletextpad": 0.4, "borderaxespad": 0.2}
            rows = math.ceil(len(handles) / (_COLUMNS if self.figure.get_figwidth() > 7 else _COLUMNS - 2))
            self._make_room_below(0.2 * (rows - 1))
            options: Any = {
                "ncol": math.ceil(len(handles) / rows),
                "frameon": False,
                "fontsize": 9,
                **spacing,
            }
            self.figure.legend(handles=handles, loc="lower center", labelcolor=INK, **options)

    def show(self, scene: Scene) -> None:
        """Replace the scene."""
        if scene.grid is not self._scene.grid:
            self._floor.remove()
            self._floor = draw_floor(self.axes, thresholded(scene.grid, scene.config.occupied_threshold))
            self._backdrop = None
        if scene.contours is not self._scene.contours or scene.values is not self._scene.values:
            self._set_field(scene)
        self._scene = scene
        trail = NO_POINTS if scene.trajectory is None else np.asarray(scene.trajectory, dtype=float)
        for line, points in (
            (self._trail, trail),
            (self._start, trail[:1]),
            (self._hits, scene.hits),
            (self._sensed, scene.sensed),
            (self._held, scene.held),
            (self._goal, np.array([(scene.goal.x, scene.goal.y)]) if scene.goal else None),
        ):
            line.set_data(*(NO_POINTS if points is None or not len(points) else np.asarray(points)[:, :2]).T)
        self._obstacles.set_verts([corners_of(region) for region in scene.obstacles])
        self._tracks.set_segments([] if scene.tracks is None else _track_lines(scene.tracks))
        goal, tolerance = scene.goal, scene.config.xy_goal_tolerance
        self._area.set_verts([corners_of(goal.region or Disc((goal.x, goal.y), tolerance))] if goal else [])
        self._set_robot(trail[-1, :3] if len(trail) and trail.shape[1] > 2 else None)
        poses = [] if scene.reversals is None else scene.reversals.tolist()
        self._ghosts.set_verts([transform(pose, self._outline()) for pose in poses])
        self._title.set_text(scene.title)

    def animate(self) -> None:
        """From now on `paint` redraws the map and the contours only when they have changed."""
        for artist in self._moving:
            artist.set_animated(True)
        self.figure.canvas.mpl_connect("draw_event", self._keep_backdrop)

    def paint(self) -> None:
        """Bring the canvas's pixels up to date, after `animate`."""
        canvas: Any = self.figure.canvas
        if self._backdrop is None:
            canvas.draw()
        else:
            canvas.restore_region(self._backdrop)
            self._draw_moving()

    def _make_room_below(self, inches: float) -> None:
        (width, height), place = self.figure.get_size_inches(), self.axes.get_position(original=True)
        self.figure.set_size_inches(width, height + inches)
        bottom = (place.y0 * height + inches) / (height + inches)
        up = place.height * height / (height + inches)
        self.axes.set_position((place.x0, bottom, place.width, up))

    def _keep_backdrop(self, event: Any) -> None:
        if not event.canvas.is_saving():
            self._backdrop = event.canvas.copy_from_bbox(self.figure.bbox)
            self._draw_moving()

    def _draw_moving(self) -> None:
        for artist in self._moving:
            self.axes.draw_artist(artist)

    def _line(self, style: str, **options: Any) -> Line2D:
        return self.axes.plot([], [], style, **options)[0]

    def _set_field(self, scene: Scene) -> None:
        self._contours.set_segments([line for _, lines in scene.contours for line in lines])
        self._contours.set_array([level for level, lines in scene.contours for _ in lines])
        if self._tint is not None:
            self._tint.remove()
        self._tint = None
        if scene.values is not None:
            colours = LEVELS(np.linspace(0, 1, 102), alpha=0.2, bytes=True)
            colours[-1] = 0  # for the cells of -1
            self._tint = lay(
                self.axes, colours[scene.values.cells], scene.values.origin, scene.values.resolution
            )
            self._tint.set_zorder(0.5)
        self._backdrop = None

    def _outline(self) -> Array:
        config = self._scene.config
        if config.footprint is not None:
            return np.array(config.footprint)
        least = 0.008 * max(np.ptp(self.axes.get_xlim()), np.ptp(self.axes.get_ylim()))  # a point must show
        return corners_of(Disc((0.0, 0.0), max(config.robot_radius, least)))

    def _set_robot(self, pose: Array | None) -> None:
        if pose is None:
            self._body.set_verts([])
            self._nose.set_data([], [])
            return
        config, outline = self._scene.config, self._outline()
        front = outline[:, 0].max()
        nose = [(-2 * front, 0.0), (2 * front, 0.0)] if config.robot == "quadrotor" else [(0, 0), (front, 0)]
        frame = (pose[0], pose[1], pose[2])
        self._body.set_verts([transform(frame, outline)])
        self._nose.set_data(*transform(frame, np.array(nose)).T)


def _track_lines(tracks: Array) -> list[Array]:
    """For each track a ring, and an arrow to where it will be in a second."""
    lines = []
    for x, y, vx, vy, radius in tracks.tolist():
        ring = corners_of(Disc((x, y), max(radius, 1e-3)), 24)
        lines.append(np.vstack([ring, ring[:1]]))
        if (speed := math.hypot(vx, vy)) > 0.1:
            barb = min(0.15, 0.4 * speed)
            arrow = [(0, 0), (speed, 0), (speed - barb, barb / 2), (speed, 0), (speed - barb, -barb / 2)]
            lines.append(transform((x, y, math.atan2(vy, vx)), np.array(arrow)))
    return lines


def _dot(marker: str, colour: str, size: float) -> dict[str, Any]:
    return {"marker": marker, "color": colour, "markersize": size, "linestyle": ""}


def _fit(figure: Figure, scene: Scene, inches: float) -> tuple[float, float, float, float]:
    """Size the figure, and say where in it the axes go."""
    x_min, x_max, y_min, y_max = known_bounds(scene.grid)
    ratio = min(max((y_max - y_min) / (x_max - x_min), 0.15), 2.0)
    width = min(inches, 0.75 * inches / ratio)
    height = width * ratio
    width = max(width, 5.0)  # room for the title and the legend
    left, right, below, above = _MARGINS
    across, up = left + width + right, below + height + above
    figure.set_size_inches(across, up)
    return left / across, below / up, width / across, height / up
