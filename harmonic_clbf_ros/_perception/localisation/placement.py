"""Where the robot is: three frames, and what keeps them in place.

The steady frame follows the given pose without its noise and jumps. The local frame is the steady one,
corrected by matching scans to one another; evidence and tracks are kept in it. The map's frame is reached by
the robot's own estimate. A jump of the given pose can move only that last link.

One scan may correct the estimate only a little, but there is no bound on the sum. A pose that is further off
is a rival, and wins only by fitting the same scans better.
"""

import math
from typing import NamedTuple

from ..._geometry.grid import Grid
from ..._geometry.plane import ORIGIN, Array, Pose, between, compose, invert
from ..._reasons.sensors import Sensing
from ..._reasons.why import FINE, Reason
from ..frames import less, moved
from ..sensors.polar import Fan
from ..sensors.sweep import Sweep
from .alignment import Fit, Look, MapAlignment, within_bound
from .estimate import Estimate
from .matching import LEAST_FACETS, in_base_frame
from .scan_odometry import ScanOdometry
from .steady_pose import Fix, SteadyPose

_PERIOD, _STEADY_PERIOD = 0.17, 0.37  # s between matches
_SEARCH_PERIOD = 0.25  # s between looks for a better pose
_STEADY = 0.003  # m and rad by which a match may move the pose and count as having found nothing
_HELD_FOR = 3.0  # s after a match to the map
_GOOD = 0.9  # the share of a scan on the walls, from which on no better pose is looked for
_DOUBTFUL, _LOST = (0.12, 0.6), (0.2, 0.3)  # the least share through walls, and the most on them
_PERSISTENCE = 0.5  # s
_WINNING = 0.4  # the sum, over scans, of the share by which a rival fits better
_HANDICAPS = (
    0.03,
    0.2,
)  # of that share: for a pose within the spread, and for one that the way here rules out
_UNSURE = 0.15  # m of spread


class Matched(NamedTuple):
    """What a scan has shown."""

    step: Pose  # by which its sweep must move in the local frame
    carried: bool  # has the robot been put down somewhere else
    share: float  # of it that lies on the map's walls


class _Rival(NamedTuple):
    frame: Pose  # of the local frame in the map
    handicap: float
    lead: float = 0.0


class Placement:
    """``frame`` is the same object until it changes."""

    def __init__(self) -> None:
        self.steady = SteadyPose()
        self.drift = ORIGIN  # the steady frame in the local one
        self.frame = ORIGIN  # the local frame in the map
        self.wander = 0.0  # m/s at which the scans have lately had to correct the steady frame
        self._alignment, self._estimate = MapAlignment(), Estimate()
        self._fit: Fit | None = None
        self._rival: _Rival | None = None
        self._vouched = False  # has the estimate fitted the map, and been carried on since without a break
        self._broken = False  # has the scene changed altogether since it fitted
        self._leapt = False  # has the given pose, since the last scan
        self._waits = False  # and was it believed until then
        self._challenged = False  # has it jumped since it last agreed with the estimate
        self._since = {_DOUBTFUL: math.inf, _LOST: math.inf}
        self._t = self._jumped_at = self._held_at = self._searched = self._favoured_until = -math.inf
        self._period, self._guesses = _PERIOD, 0

    def here(self) -> Pose:
        """The robot in the local frame, at the newest tick."""
        return compose(self.drift, self.steady.fixes[-1].steady)

    def is_sure(self, t: float) -> bool:
        """Do the walls hold the estimate in every direction, with no rival in sight."""
        settled = self._vouched and not (self._leapt or self._rival) and self._since[_DOUBTFUL] == math.inf
        return settled and t - self._held_at < _HELD_FOR and self._estimate.spread < _UNSURE

    def is_doubted(self) -> bool:
        """Is there any sign that the pose is altogether wrong."""
        return self._leapt or self._since[_LOST] < math.inf or (self._rival is not None and not self._vouched)

    def favour_given(self, t: float) -> None:
        """Someone has set the given pose on purpose, so for a while it wins a tie."""
        self._favoured_until, self._challenged = t + _HELD_FOR, True

    def follow_jump(self, fix: Fix) -> None:
        """The given pose has jumped."""
        here, estimate = compose(self.drift, fix.steady), self._estimate
        if abs(fix.t - self._jumped_at) < 1e-6:
            return
        self._jumped_at = fix.t
        far = not within_bound(fix.surprise, ORIGIN) and not within_bound(
            compose(self.frame, here), fix.smooth
        )
        agreed = within_bound(compose(self.frame, here), compose(fix.smooth, invert(fix.surprise)))
        self._waits = self._waits or (far and (agreed or not self._vouched))
        self._leapt, self._challenged = self._leapt or far, True
        if self._vouched or (self._broken and self._held_at > -math.inf):
            estimate.judge_given(here, fix.smooth, far)
        elif far:
            estimate.restart(here, fix.smooth, fix.smooth)
        self.frame = compose(estimate.believed(here, fix.smooth), invert(here))

    def is_due(self, sweep: Sweep, newest: Fix, earlier: ScanOdometry) -> bool:
        """Every scan is matched while the pose is in doubt, and ever fewer as it proves right."""
        doubt = max(self.steady.doubt(earlier.matched_at, newest))
        if (
            doubt > 0
            or self._rival is not None
            or earlier.may_have_strayed(sweep.base, self.steady.calibration)
        ):
            return True
        return sweep.t - earlier.matched_at > self._period

    def match(
        self,
        sweep: Sweep,
        facets: Array,
        given: Pose,
        newest: Fix,
        earlier: ScanOdometry,
        grid: Grid | None,
        least: int,
    ) -> Matched:
        """Correct both links by a sweep's facets, made where the robot was ``given`` to be."""
        t, steady, estimate = sweep.t, self.steady, self._estimate
        if newest.jumped and newest is not steady.fixes[-1]:  # the scan has brought the jump before any tick
            self.follow_jump(newest)
        step = earlier.refine(
            t, facets, sweep.base, steady.doubt(earlier.matched_at, newest), steady.calibration
        )
        here, before, shift = (
            step.pose,
            compose(self.frame, step.pose),
            compose(step.pose, invert(sweep.base)),
        )
        if here is not sweep.base:
            self.drift, facets = compose(shift, self.drift), moved(shift, facets)
        estimate.advance(step)
        dt = max(t - self._t, _PERIOD / 2)
        self.wander = max(
            self.wander * math.exp(-dt), math.dist(here[:2], sweep.base[:2]) / dt, abs(shift[2]) / dt
        )
        if grid is None:
            carried = self._leapt and step.broken
            self._go_unheld(here, given, given)
        else:
            fan = Fan(*between(sweep.base, sweep.fan[:3]), *sweep.fan[3:])
            carried = self._align(
                t, Look(in_base_frame(facets, here), fan, sweep.far, grid, least), here, given, step.broken
            )
        pose, self._t = estimate.believed(here, given), max(t, self._t)
        self._leapt = self._waits = False
        at_rest = max(map(abs, (*less(here, sweep.base), *less(pose, before)))) < _STEADY
        self.frame, self._period = compose(pose, invert(here)), _STEADY_PERIOD if at_rest else _PERIOD
        return Matched(shift, carried, 0.0 if self._fit is None else self._fit.share)

    def reasons(self, t: float, correction: Pose) -> tuple[Reason, Reason]:
        """Why the robot must not move, and what else is amiss. ``correction`` is from the given pose."""
        fit, estimate, warning = self._fit, self._estimate, FINE
        if fit is not None and self._t - self._since[_DOUBTFUL] >= _PERSISTENCE:
            warning = Sensing.MAP_DISAGREES(share=fit.through)
        if not within_bound(correction, ORIGIN, 1.01):
            warning = Sensing.LOCALISER_ASTRAY(shift=math.hypot(*correction[:2]), turn=abs(correction[2]))
        if self._vouched and estimate.spread > _UNSURE and estimate.given_error > 0.1 * _UNSURE:
            warning = Sensing.POSE_UNCERTAIN(spread=estimate.spread)
        if fit is not None and self._t - self._since[_LOST] >= _PERSISTENCE:
            return Sensing.MISLOCALISED(share=fit.share), warning
        waits = fit is not None and (self._waits or (self._rival is not None and self._broken))
        return Sensing.POSE_LEAPT() if waits else FINE, warning

    def _go_unheld(self, here: Pose, pose: Pose, given: Pose) -> None:
        """With no walls to go by, begin again from a pose; unless the scans may know the way here better."""
        calibration = self.steady.calibration
        # A pose that was wrong from the start is no place to reckon from, nor to search round.
        is_unfounded = self._t == -math.inf or self._since[_DOUBTFUL] < math.inf
        if calibration.turns_wrongly and not is_unfounded:
            self._estimate.judge_given(here, given, leapt=True)
        elif is_unfounded or calibration.is_settled or self._estimate.given_error > 0:
            self._estimate.restart(here, pose, given)

    def _align(self, t: float, look: Look, here: Pose, given: Pose, broken: bool) -> bool:
        """Returns whether the robot has been carried."""
        estimate, alignment, dt = self._estimate, self._alignment, min(max(t - self._t, 0.0), 1.0)
        estimate.judge_given(here, given)
        start = estimate.believed(here, given)
        if self._held_at == -math.inf:
            self._go_unheld(here, start, given)
        fit = alignment.fit(look, start)
        searches = (
            self._leapt
            or (fit.share < _GOOD or estimate.spread > _UNSURE)
            and t - self._searched >= _SEARCH_PERIOD
        )
        if searches:
            self._searched, fit = t, alignment.best(look, fit, given if within_bound(given, start) else start)
        self._challenged &= not within_bound(given, fit.pose)
        if (
            broken
            and (self._leapt or fit.judged >= LEAST_FACETS)
            and (not fit.is_match or _is(_DOUBTFUL, fit))
        ):
            self._vouched, self._broken = False, True
        winner = self._contest(t, look, here, given, fit, searches or t < self._favoured_until)
        carried = self._broken and (winner is not None or (self._leapt and estimate.given_error == 0))
        if winner is not None:
            fit, self._vouched, self._challenged = winner, False, False
            estimate.restart(here, fit.pose if fit.is_match else given, given)
        estimate.correct(here, fit.pose, alignment.accept(look, fit), given, dt)
        self._held_at = t if fit.is_match else self._held_at
        self._judge(t, fit, dt, self._leapt)
        self._broken &= not (carried or self._vouched)
        return carried

    def _contest(self, t: float, look: Look, here: Pose, given: Pose, own: Fit, searches: bool) -> Fit | None:
        """Follow a rival for one more scan, or put up a new one. Returns its fit if it has won."""
        estimate, rival, is_given = self._estimate, None if self._leapt else self._rival, False
        if rival is not None:
            fit = self._alignment.fit(look, compose(rival.frame, here))
        elif searches:
            self._guesses += 1
            is_given = not within_bound(given, own.pose) and (self._challenged or not self._vouched)
            if estimate.spread > _UNSURE and not (is_given and (self._leapt or self._guesses % 2)):
                is_given = False
            elif not is_given:
                return None
            fit = self._alignment.fit(
                look, given if is_given else estimate.guess(here, self._guesses), wide=True
            )
            rival = _Rival(ORIGIN, _HANDICAPS[is_given and self._vouched and estimate.spread < _UNSURE])
        else:
            return None
        better = (fit.score - own.score) / max(len(look.facets), LEAST_FACETS) - (fit.through - own.through)
        # A tie goes to a pose that is meant, and to a leap from where no wall fits.
        wins_ties = is_given and (t < self._favoured_until or (self._leapt and not own.is_match))
        lead = rival.lead + better - rival.handicap
        if (wins_ties and better > -0.1) or (
            lead > _WINNING and fit.is_match and (rival.lead > 0 or not self._vouched)
        ):
            self._rival = None
            return fit
        goes_on = lead > 0 and fit.is_match and not _is(_DOUBTFUL, fit)
        self._rival = _Rival(compose(fit.pose, invert(here)), rival.handicap, lead) if goes_on else None
        return None

    def _judge(self, t: float, fit: Fit, dt: float, at_once: bool) -> None:
        """Clutter puts hits off the map, but only a wrong pose or map sends beams through its walls."""
        self._fit, excused = fit, self._vouched and fit.judged < 2 * LEAST_FACETS
        for level, since in self._since.items():
            begun = -math.inf if at_once and not self._vouched else min(since, t)
            self._since[level] = begun if _is(level, fit) and not excused else math.inf
        if self._since[_DOUBTFUL] < math.inf:
            self._estimate.widen(_UNSURE * dt)
            self._vouched &= t - self._since[_LOST] < _PERSISTENCE
        else:
            self._vouched |= fit.is_match


def _is(level: tuple[float, float], fit: Fit) -> bool:
    return fit.through >= level[0] and fit.share < level[1]
