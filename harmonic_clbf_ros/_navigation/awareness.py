"""What the navigator knows at a tick: the view with the zones laid over it, and whether to trust it."""

import math

import numpy as np

from .._config import Config
from .._errors import UnreachableError
from .._geometry.body import body_of
from .._geometry.goal import Goal
from .._geometry.grid import Grid
from .._geometry.plane import ORIGIN, Array, Pose, compose, invert, transform
from .._perception.frames import less
from .._perception.localisation.alignment import MOST_SHIFT, within_bound
from .._perception.perception import Perception
from .._perception.sensors.cloud import Cloud
from .._perception.sensors.scan import Scan
from .._perception.view import NO_SENSOR, Steady, View
from .._reasons.driving import Driving
from .._reasons.why import FINE, Reason
from .._robots.drive import Twist
from .actuation import Movement
from .echoes import Echo, Echoes
from .planning.route import Terrain
from .planning.route_solver import check_on_map
from .zones.keepout import Keepout
from .zones.speed_zones import SpeedZones
from .zones.zone_exit import WayOut, check_may_leave

_BAD_POSE = 3.0  # s for which a pose that the map rules out may last, if the one before was good


class Awareness:
    """It owns perception and the zones. ``aligns`` and ``doubts_pose`` are as in a `Variant`."""

    def __init__(self, config: Config, aligns: bool, doubts_pose: bool) -> None:
        self.view: View | None = None  # None while the pose is lost
        self.given_map: Grid | None = None
        self.keepout: Keepout | None = None
        self.way_out: Array | None = None  # of the keep-out zone that the robot stands in
        self._config, self._perception = config, Perception(config)
        self._aligns, self._doubts_pose = aligns, doubts_pose
        self._echoes = Echoes()
        self._map_walls = 0  # how many of the view's walls are the map's; the zones' edges follow them
        self._speed_zones: SpeedZones | None = None
        self._speed_limit = math.inf
        self.place: tuple[float, float] | None = None  # where routes begin
        self._ruled_out: UnreachableError | None = None
        self._given, self._good_pose_at = [0.0] * 3, -math.inf
        self._leaving: WayOut | None = None
        self._rests = self._guarding = self._has_goal = False  # at the last tick
        self._painted: tuple[Grid, Keepout, Grid] | None = None

    def reconfigure(self, config: Config) -> None:
        """Take up live parameters."""
        self._config = config
        self._perception.reconfigure(config)

    def set_map(self, grid: Grid | None) -> None:
        """None takes back a first map that could not be used."""
        self.given_map = grid
        if grid is None:
            self._perception = Perception(self._config)
        else:
            self._perception.set_map(grid)
            self._place_robot()

    def set_keepout(self, mask: Grid | None) -> None:
        """Lay another mask over the map."""
        if mask != (self.keepout and self.keepout.mask):
            self.keepout, self._leaving = None if mask is None else Keepout(mask), None
            self._place_robot()

    def set_speed_zones(self, zones: SpeedZones | None) -> None:
        """In place of those before."""
        self._speed_zones = zones

    def set_speed_limit(self, speed: float) -> None:
        """For everywhere."""
        self._speed_limit = speed

    def keep_obstacles(self, keep: bool) -> None:
        """While true, they do not fade."""
        self._perception.keep_obstacles(keep)

    def forget_obstacles(self) -> None:
        """Drop those that are remembered."""
        self._perception.forget()
        self._echoes.forget()

    def move(self, t: float, state: Array, expected: tuple[Twist, tuple[float, float]]) -> Steady:
        """Take in a tick's pose. Returns where the robot has truly got to, in a frame that never jumps."""
        x, y, theta = self._given = state[:3].tolist()
        self._perception.expect(*expected)
        return self._perception.move(t, (x, y, theta))

    def favour_given_pose(self) -> None:
        """Someone has set it on purpose."""
        self._perception.favour_given_pose()

    def look(self, movement: Movement, horizon: float, guarding: bool, has_goal: bool) -> View:
        """This tick's view, which reaches as far as the controller and the gate need."""
        (x, y, theta), reach = self._given, max(horizon + body_of(self._config).outer + 0.3, movement.reach)
        view = self._perception.look(reach)
        if not self._aligns and (off := math.dist(view.pose[:2], (x, y))) > 0.3:
            view = self._perception.look(reach + off)  # the walls must reach as far round the given pose
        view = self._echoes.laid_over(view, body_of(self._config), self._config.obstacle_lifetime)
        self.view = view = view if self._aligns else view._replace(pose=(x, y, theta))
        self._rests, self._guarding, self._has_goal = movement.at_rest, guarding, has_goal
        self._place_robot()
        self._map_walls = len(view.walls)
        keepout = self.keepout
        if self._leaving is not None and self._leaving.still_holds(body_of(self._config), view.pose):
            keepout = self._leaving.others
        if keepout is not None:
            edges = [keepout.edges(*view.pose[:2], reach + MOST_SHIFT)]
            if (given := self._given_pose()) is not None:
                edges.append(transform(compose(view.pose, invert(given)), edges[0].reshape(-1, 2)))
            self.view = view._replace(walls=np.vstack([view.walls, *(one.reshape(-1, 4) for one in edges)]))
        return self.view

    def glance(self, t: float, place: tuple[float, float]) -> None:
        """In place of `look`, for a robot that is known to have moved only through free space."""
        assert self.view is not None
        self.view = View(t, (*place, self.view.pose[2]), *self.view[2:])
        self.place, self._good_pose_at = place, t

    @property
    def is_in_keepout(self) -> bool:
        """Is the robot in a zone, or on its way out."""
        return self._leaving is not None

    def observe(
        self, t: float, reading: Scan | Cloud, expected: tuple[Twist, tuple[float, float]] | None
    ) -> None:
        """Take in a reading, with what the commands foretell since the last tick."""
        if expected is not None:
            self._perception.expect(*expected)
        self._perception.receive(t, reading)

    def hear_echo(self, echo: Echo) -> None:
        """Take in what a sonar or a bumper says, for the next view."""
        self._echoes.hear(echo)

    def view_at_dock(self) -> View:
        """This tick's view with only what docking may never touch: keep-out zones, and all that moves."""
        assert self.view is not None
        view = self.view
        return view._replace(walls=view.walls[self._map_walls :], hits=view.hits[:0], seen=NO_SENSOR)

    def lose_pose(self) -> None:
        """A tick with no pose to trust."""
        self.view = None

    def terrain(self, now: float, goal: Goal | None = None) -> Terrain:
        """What routes are planned on, with a map that holds the ``goal``."""
        perception = self._perception
        if goal is not None and (self.place is not None or self.given_map is not None):
            perception.cover(np.array([[goal.x, goal.y]]))
        grid = None if self.what_is_missing() else perception.grid
        return Terrain(
            grid,
            self.keepout,
            self._echoes.with_obstacles(perception.obstacles),
            perception.heard,
            None if self.view and self.view.doubted else self.place,
            now,
        )

    def look_further(self) -> None:
        """With `allow_unknown`, a way may lead round obstacles that reach to the edge of the map."""
        if len(obstacles := self._perception.obstacles):
            self._perception.cover(np.array([obstacles.min(axis=0), obstacles.max(axis=0)]))

    def terrain_between(self, now: float, start: tuple[float, float], goal: Goal) -> Terrain:
        """The same for a path that is only planned."""
        points = np.array([start, (goal.x, goal.y)])
        return self.terrain(now)._replace(grid=self._perception.grid_round(points))

    def known_grid(self) -> Grid | None:
        """The map with the keep-out zones as walls; the same object until that changes."""
        grid, keepout = self._perception.grid, self.keepout
        if grid is None or keepout is None:
            return grid
        if self._painted is None or self._painted[0] is not grid or self._painted[1] is not keepout:
            self._painted = grid, keepout, keepout.painted(grid)[0]
        return self._painted[2]

    def what_is_missing(self) -> Reason:
        """Before the robot may move at all."""
        if self.given_map is not None or (self._config.allow_unknown and self._perception.heard):
            return FINE
        return Driving.NO_MAP(
            more=", or for a scan to drive without one" if self._config.allow_unknown else ""
        )

    def why_not_drive(self) -> Reason:
        """Why a trip must wait. Raises `UnreachableError` if it must end."""
        assert self.view is not None
        if reason := self.view.trouble or self.what_is_missing():
            return reason
        if self._ruled_out is None:
            return FINE
        if not self.view.doubted and (
            self.view.t - self._good_pose_at > _BAD_POSE or self._leaving is not None
        ):
            raise self._ruled_out
        return Driving.POSE_IN_WALL(what=self._ruled_out)

    def why_not_guard(self) -> Reason:
        """Why someone else may not drive. The sensors alone will do where there is no map."""
        assert self.view is not None
        if self.view.trouble or not (self.given_map is not None or self._perception.heard):
            return self.view.trouble or Driving.NO_MAP(more=", or for a scan to drive without one")
        return FINE if self._ruled_out is None else Driving.POSE_IN_WALL(what=self._ruled_out)

    def speed_limit(self, movement: Movement) -> float:
        """The speed allowed here."""
        assert self.view is not None
        config = self._config
        top = max(config.max_linear_vel, config.max_lateral_vel if config.robot == "omni" else 0.0)
        limit = min(self._speed_limit, movement.caution * top if movement.caution < 1 else math.inf)
        if self._speed_zones is not None:
            lead = 0.05 + min(body_of(config).outer, 0.25)
            lead += top * (movement.lag + 2 / config.controller_frequency)
            most, braking = config.max_linear_vel, config.max_linear_accel / 2
            for x, y, _ in filter(None, (self.view.pose, self._given_pose())):
                allowed = self._speed_zones.allowed(x, y, most, braking, lead)
                limit = min(limit, allowed if allowed < most else math.inf)
        return limit

    def _given_pose(self) -> Pose | None:
        """The localiser's, where it differs from the believed one and may yet be the true one.

        Furniture that has been moved can draw the believed pose off, and no sensor shows a zone. So zones
        must hold under both.
        """
        assert self.view is not None
        correction = self.view.correction
        if not self._aligns or correction == ORIGIN or not within_bound(correction, ORIGIN, 1.01):
            return None
        return less(self.view.pose, correction)

    def _place_robot(self) -> None:
        """Find where routes begin: not in a wall, nor in a keep-out zone."""
        if self.view is None:
            return
        grid, (x, y, _) = self._perception.grid, self.view.pose
        self._ruled_out = self.way_out = None
        try:
            if self._leave_keepout(self.view.t, self.view.pose):
                return
            if grid is not None and self._doubts_pose:
                check_on_map(grid, self._config, x, y)
        except UnreachableError as error:
            self._ruled_out = error
        else:
            self.place, self._good_pose_at = (x, y), self.view.t

    def _leave_keepout(self, t: float, pose: Pose) -> bool:
        """Is the robot in a zone, or on its way out. Then the route begins where that way ends."""
        config, grid, keepout, (x, y, _) = self._config, self._perception.grid, self.keepout, pose
        # While a body that only overlaps a zone moves, the gate sees to it that the overlap does not grow.
        may_start = self._rests and not self._guarding and config.leave_keepout
        if keepout is not None and (
            keepout.covers(x, y) or (may_start and keepout.touches(body_of(config), pose))
        ):
            self._leaving = self._leaving or WayOut(keepout, body_of(config), x, y)
        elif self._leaving is None or self._guarding or self._leaving.is_done(config, x, y):
            self._leaving = None
            return False
        self.place = None
        check_may_leave(config, x, y)
        if grid is not None and self._has_goal and not self._guarding:
            self.way_out = self._leaving.line(t, grid, self._perception.obstacles, config, x, y)
            self.place = float(self.way_out[-1, 0]), float(self.way_out[-1, 1])
        return True
