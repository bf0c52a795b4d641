"""A bag from start to end: survey it, judge what that shows, and run the node's logic beside it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from .._config import Config
from .._errors import InputError
from .._geometry.grid import Grid
from .._mission.settings import NavigatorSettings
from .._reasons.hints import Hint
from .._reasons.sensors import Sensing
from .bag import Bag
from .findings import Findings, check_base, check_sensors, check_timing, check_topics
from .response import Axis, Response
from .shadow import Shadow
from .survey import Survey
from .trace import Trace
from .wiring import Timeline, Wiring, wire

_FOLLOWED = 0.6  # the share of the motion that the commands must explain, for their fit to be believed
_POOR_FIT = 0.5  # the share of the hits on the map's walls
_OFTEN = 0.05  # the share of the time held back that is worth a finding
_SIMULATED = 1e8  # s between two clocks, of which one is then a simulation's


@dataclass(frozen=True)
class Replay:
    """All that a replay has learnt."""

    bag: Bag
    wiring: Wiring
    survey: Survey
    response: Response | None
    findings: Findings
    shadow: Shadow
    trace: Trace

    @property
    def scans(self) -> int:
        """The laser messages that were read."""
        return sum(self.survey.timings[t].count for t in self.wiring.sensors if t.kind == "LaserScan")

    @property
    def held_back(self) -> float:
        """The share of the time in motion for which the gate would have changed the recorded command."""
        return sum(self.shadow.held.values()) / max(self.shadow.moving, 1)


def replay(
    bag: Bag,
    config: Config,
    settings: NavigatorSettings,
    grid: Grid | None = None,
    progress: Callable[[float], object] = lambda _: None,
) -> Replay:
    """``progress`` is told the share of the work that is done."""
    if config.robot == "quadrotor" or config.controller == "paper":
        raise InputError("replay needs a ground robot and the controller safe, since only they have a gate")
    wiring, length = wire(bag, settings), max(bag.duration, 1e-9)
    timeline, findings = Timeline(bag, wiring.odometry), Findings()
    survey = Survey(timeline, wiring, settings, lambda t: progress(0.25 * t / length))
    check_topics(findings, bag, wiring, survey, settings)
    if 0.5 < abs(timeline.offset) < _SIMULATED:
        side = "ahead of" if timeline.offset > 0 else "behind"
        findings.add(Hint.CLOCK_OFFSET(offset=abs(timeline.offset), side=side))
    check_timing(findings, wiring, survey, config, settings)
    response = _response(findings, wiring, survey, check_sensors(findings, wiring, survey, config, settings))
    if response is not None:
        check_base(findings, response, survey.timings[wiring.odometry].age, config)

    frames, has_map = survey.frames.fixed_part(), grid is not None or wiring.map is not None
    settings = replace(
        settings, global_frame=survey.map_frame, nav2_role="none", ackermann_topic="", **findings.needed
    )
    placed = survey.map_frame == survey.odom_frame or survey.map_frame in survey.frames or wiring.amcl
    config = replace(config, require_sensors=False, allow_unknown=config.allow_unknown or not has_map)
    trace = Trace(bag.duration)
    if has_map and not (placed or settings.initial_pose):
        findings.add(Hint.POSE_UNKNOWN())
        frames.join(survey.map_frame, survey.odom_frame)
    shadow = Shadow(config, settings, frames, wiring, trace)
    shadow.run(timeline, grid, lambda t: progress(0.25 + 0.75 * t / length))

    result = Replay(bag, wiring, survey, response, findings, shadow, trace)
    if trace.map_fit is not None and trace.map_fit < _POOR_FIT:
        findings.add(Hint.POOR_MAP_FIT(share=trace.map_fit))
    findings.found += [one for one in shadow.warnings.values() if isinstance(one.why, Sensing)]
    if result.held_back > _OFTEN:
        findings.add(
            Hint.HELD_BACK(share=result.held_back, why=shadow.reasons[shadow.held.most_common(1)[0][0]])
        )
    return result


def _response(findings: Findings, wiring: Wiring, survey: Survey, turn_scale: float) -> Response | None:
    """The fit to odometry, with its turns made true."""
    if wiring.commands is None or (response := survey.response.fit()) is None:
        return None
    if response.explained < _FOLLOWED:
        findings.add(Hint.COMMANDS_UNFOLLOWED(topic=wiring.commands.name))
        return None
    gain, rising, braking, top, dead_band = response.angular
    true = (turn_scale * limit for limit in (rising, braking, top))
    return response._replace(angular=Axis(gain and gain * turn_scale, *true)._replace(dead_band=dead_band))
