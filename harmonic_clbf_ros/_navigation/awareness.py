"""What the navigator knows at a tick: the view with the zones laid over it, and whether to trust it."""

import math

import numpy as np

from .._config import Config
from .._errors import UnreachableError
from .._geometry.body import body_of
from .._geometry.goal import Goal
from .._geometry.grid import Grid
from .._geometry.plane import Array, Pose
from .._perception.perception import Perception
from .._perception.sensors.cloud import Cloud
from .._perception.sensors.scan import Scan
from .._perception.view import View
from .._reasons.driving import Driving
from .._reasons.why import FINE, Reason
from .._robots.drive import REST, Twist
from .actuation import Actuation
from .clock import Clock
from .planning.planner import Planner
from .planning.route_solver import check_on_map
from .zones.keepout import Keepout
from .zones.speed_zones import SpeedZones
from .zones.zone_exit import WayOut, check_may_leave

_BAD_POSE = 3.0  # s for which a pose that the map rules out may last, if the one before was good


class Awareness:
    """It keeps the planner's picture of the world up to date."""

    def __init__(self, config: Config, planner: Planner, actuation: Actuation | None) -> None:
        self.clock, self.perception = Clock(1 / config.controller_frequency), Perception(config)
        self.view: View | None = None  # None while the pose is lost
        self.given_map: Grid | None = None
        self.speed_zones: SpeedZones | None = None
        self.speed_limit = math.inf
        self.guarding = False
        self.odometry: tuple[Pose, Twist] | None = None  # for the next tick, where the caller has it
        self._config, self._planner, self._actuation, self._body = config, planner, actuation, body_of(config)
        self._ruled_out: UnreachableError | None = None
        self._good_pose_at = -math.inf
        self._leaving: WayOut | None = None  # while the robot is in a keep-out zone
        self._way_out: Array | None = None

    @property
    def has_map(self) -> bool:
        """Has one been given."""
        return self.given_map is not None

    @property
    def warning(self) -> Reason:
        """What is amiss, though the robot may drive."""
        base = FINE if self._actuation is None else self._actuation.estimator.warning
        return base or (FINE if self.view is None else self.view.warning)

    def reconfigure(self, config: Config) -> None:
        """Take up live parameters."""
        self._config = self.perception.config = config
        if self._actuation is not None:
            self._actuation.reconfigure(config)

    def set_map(self, grid: Grid | None) -> None:
        """None takes back a first map that could not be used."""
        self.given_map = grid
        if grid is None:
            self.perception, self._planner.grid = Perception(self._config), None
        else:
            self.perception.set_map(grid)
            self._place_robot()
            self.update_planner()

    def set_keepout(self, keepout: Keepout | None) -> None:
        """Lay another mask over the map."""
        self._planner.keepout, self._leaving = keepout, None
        self._place_robot()
        self._planner.request(placed=self._planner.route is not None or self._planner.blocked is not None)

    def aim_at(self, goal: Goal | None, same_trip: bool) -> None:
        """Give the planner a goal, and a map that holds it."""
        planner = self._planner
        if goal is not None:
            self._cover(goal)
        if planner.grid is not self.perception.grid and goal is not None:
            planner.grid, same_trip = self.perception.grid, same_trip and planner.goal is not None
            planner.goal = None
        if goal is not None and same_trip:
            planner.move_goal(goal)
        else:
            planner.aim_at(goal)
            self.perception.keep_obstacles(False)

    def look(self, t: float, state: Array, horizon: float) -> View:
        """This tick's view, which reaches as far as the controller and the gate need."""
        now, (x, y, theta), twist = self.clock.tick(t), state[:3].tolist(), REST
        reach = horizon + self._body.outer + 0.3
        if self._actuation is not None:
            (pose, reported), self.odometry = self.odometry or ((x, y, theta), REST), None
            twist = self._actuation.measure(now, pose, state, reported).twist
            reach = max(reach, self._actuation.reach)
        self._allow_for_commands()
        view = self.perception.look(now, (x, y, theta), twist, reach)
        self.view = view if self._actuation is not None else view._replace(pose=(x, y, theta))
        self._place_robot()
        keepout = self._planner.keepout
        if keepout is not None and self._leaving is None:
            self.view = self.view._replace(
                walls=np.vstack([view.walls, keepout.edges(*view.pose[:2], reach)])
            )
        return self.view

    def observe(self, t: float, reading: Scan | Cloud) -> None:
        """Take in a reading, at a time of the clock."""
        if self.view is not None:
            self._allow_for_commands()
        self.perception.receive(t, reading)

    def lose_pose(self, t: float, ready: bool) -> None:
        """A tick with no pose to trust."""
        now, self.view, self.odometry = self.clock.tick(t), None, None
        if ready and self._actuation is not None:
            self._actuation.measure(now, None, None)

    def update_planner(self, sensed: bool = False) -> None:
        """After a tick, a new map or, if ``sensed``, a reading."""
        planner, perception = self._planner, self.perception
        if (
            planner.goal is not None
            and perception.grid is not planner.grid
            or planner.sensing != perception.heard
        ):
            self._cover(planner.goal)
        sensed = sensed or planner.obstacles is not perception.obstacles
        changed = planner.grid is not perception.grid or planner.sensing != perception.heard
        planner.obstacles = perception.obstacles
        planner.sensing = perception.heard
        planner.now = self.clock.now
        if changed and (self.has_map or planner.goal is not None) and not self.what_is_missing():
            planner.grid = perception.grid
            planner.request(placed=planner.route is not None or planner.blocked is not None)
        elif sensed:
            planner.follow_obstacles()
        if sensed:
            perception.keep_obstacles(planner.avoids_obstacles)

    def what_is_missing(self) -> Reason:
        """Before the robot may move at all."""
        if self.has_map or (self._config.allow_unknown and self.perception.heard):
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
        if self.view.t - self._good_pose_at > _BAD_POSE or self._leaving is not None:
            raise self._ruled_out
        return Driving.POSE_IN_WALL(what=self._ruled_out)

    def why_not_guard(self) -> Reason:
        """Why someone else may not drive. The sensors alone will do where there is no map."""
        assert self.view is not None
        if self.view.trouble or not (self.has_map or self.perception.heard):
            return self.view.trouble or Driving.NO_MAP(more=", or for a scan to drive without one")
        return FINE if self._ruled_out is None else Driving.POSE_IN_WALL(what=self._ruled_out)

    def limits(self) -> tuple[float, Array | None]:
        """The speed allowed here; and the way out, if the robot stands in a keep-out zone."""
        assert self.view is not None
        config, (x, y, _), actuation = self._config, self.view.pose, self._actuation
        top = max(config.max_linear_vel, config.max_lateral_vel if config.robot == "omni" else 0.0)
        caution = 1.0 if actuation is None else actuation.estimator.caution
        limit = min(self.speed_limit, caution * top if caution < 1 else math.inf)
        if self.speed_zones is not None:
            lag = config.command_delay if actuation is None else actuation.motion.lag
            lead = 0.05 + min(self._body.outer, 0.25) + top * (lag + 2 / config.controller_frequency)
            allowed = self.speed_zones.allowed(x, y, config.max_linear_vel, config.max_linear_accel / 2, lead)
            limit = min(limit, allowed if allowed < config.max_linear_vel else math.inf)
        return limit, self._way_out

    def _allow_for_commands(self) -> None:
        if self._actuation is not None:
            self.perception.allow(self._actuation.estimator.leeway(self._actuation.motion.drive))

    def _cover(self, goal: Goal | None) -> None:
        if goal is not None and self._config.allow_unknown and (self.has_map or self.perception.heard):
            self.perception.cover(np.array([[goal.x, goal.y]]))

    def _place_robot(self) -> None:
        """Tell the planner where the robot starts from: not in a wall, nor in a keep-out zone."""
        if self.view is None:
            return
        planner, grid, (x, y, _) = self._planner, self.perception.grid, self.view.pose
        self._ruled_out = self._way_out = None
        try:
            if self._leave_keepout(self.view.t, self.view.pose):
                return
            if grid is not None and self._config.controller != "paper":
                check_on_map(grid, self._config, x, y)
        except UnreachableError as error:
            self._ruled_out = error
        else:
            planner.place, self._good_pose_at = (x, y), self.view.t

    def _leave_keepout(self, t: float, pose: Pose) -> bool:
        """Is the robot in a zone, or on its way out. Then the route begins where that way ends."""
        planner, config, grid = self._planner, self._config, self.perception.grid
        keepout, (x, y, _) = planner.keepout, pose
        # While a body that only overlaps a zone moves, the gate sees to it that the overlap does not grow.
        rests = self._actuation is not None and self._actuation.motion.at_rest and not self.guarding
        if keepout is not None and (
            keepout.covers(x, y) or (rests and config.leave_keepout and keepout.touches(self._body, pose))
        ):
            self._leaving = self._leaving or WayOut(keepout)
        elif self._leaving is None or self.guarding or self._leaving.is_done(config, x, y):
            self._leaving = None
            return False
        planner.place = None
        check_may_leave(config, x, y)
        if grid is not None and planner.goal is not None and not self.guarding:
            self._way_out = self._leaving.line(t, grid, self.perception.obstacles, config, x, y)
            planner.place = float(self._way_out[-1, 0]), float(self._way_out[-1, 1])
        return True
