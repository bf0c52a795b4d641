"""From what was measured of a bag to findings, and to the parameters that they call for."""

import math
import posixpath
from dataclasses import dataclass, field
from typing import Any

from .._config import Config
from .._geometry.plane import ORIGIN, Pose
from .._mission.localisation import Transform, with_yaw
from .._mission.odometry import separation
from .._mission.settings import NavigatorSettings
from .._reasons.hints import OFF, Hint, dead_band_hint, limit_hint
from .._reasons.why import Reason
from .bag import Bag, Topic
from .calibration import Calibration
from .response import Response
from .survey import Survey
from .wiring import Wiring

_LATE = 0.04  # s by which the lag may exceed `command_delay`: the fit's own error
_MISPLACED = (0.08, 0.1)  # m and rad by which a mounting may differ from what the scans show


@dataclass
class Findings:
    """``needed`` are the settings without which the node would not run on this bag at all."""

    found: list[Reason] = field(default_factory=list)
    parameters: dict[str, Any] = field(default_factory=dict)
    needed: dict[str, Any] = field(default_factory=dict)
    mountings: dict[str, tuple[Transform, str]] = field(default_factory=dict)  # each with how it is known

    def add(self, hint: Reason, **parameters: Any) -> None:
        """A finding, and what to set."""
        self.found.append(hint)
        self.parameters |= parameters


def check_topics(
    findings: Findings, bag: Bag, wiring: Wiring, survey: Survey, given: NavigatorSettings
) -> None:
    """What is missing, and the names that differ from the settings'."""
    for name, topic in (("odom_topic", wiring.odometry), ("cmd_vel_topic", wiring.commands)):
        heard = {posixpath.join(space, getattr(given, name)) for space in ("/", wiring.namespace)}
        if topic is not None and posixpath.join("/", topic.name) not in heard:
            findings.parameters[name] = topic.name
    for name, kind in (
        ("scan_topics", "LaserScan"),
        ("cloud_topics", "PointCloud2"),
        ("range_topics", "Range"),
    ):
        findings.needed[name] = used = wiring.named(kind)
        if set(used) - set(getattr(given, name)):
            findings.parameters[name] = list(used)
        elif used or kind != "LaserScan":
            for missing in (
                one for one in getattr(given, name) if one not in (*used, *given.optional_topics)
            ):
                findings.add(Hint.TOPIC_MISSING(kind=kind, topic=missing))
    if given.scan_topics and not wiring.named("LaserScan"):
        lasers = " and ".join(topic.name for topic in bag.topics if topic.kind == "LaserScan")
        findings.add(
            Hint.NO_LASER(cause=f"choose among {lasers} with scan_topics" if lasers else "the bag has none")
        )
    if wiring.commands is None:
        findings.add(Hint.NO_COMMANDS())
    if (base := survey.base_frame(given.robot_base_frame)) != given.robot_base_frame:
        findings.needed["robot_base_frame"] = findings.parameters["robot_base_frame"] = base
    places = [given.cloud_topics.index(name) for name in wiring.named("PointCloud2")]
    findings.needed["cloud_mount"] = tuple(x for k in places for x in given.cloud_mount[6 * k : 6 * k + 6])


def check_timing(
    findings: Findings, wiring: Wiring, survey: Survey, config: Config, given: NavigatorSettings
) -> None:
    """Whatever would make the node take odometry or a sensor for stale."""
    for topic in (
        wiring.odometry,
        *(t for t, name in wiring.sensors.items() if name not in given.optional_topics),
    ):
        timing, is_odometry = survey.timings[topic], topic == wiring.odometry
        name, limit = (
            ("odom_timeout", given.odom_timeout) if is_odometry else ("scan_timeout", config.scan_timeout)
        )
        sweep = 0.0 if is_odometry else survey.sensors[topic].conventions.delay_of_end
        if timing.rate and (age := timing.age - sweep + timing.period) > limit:
            wanted = max(round(1.5 * age, 1), findings.parameters.get(name, 0.0))
            findings.add(
                Hint.TOPIC_LATE(topic=topic.name, age=age, name=name, limit=limit),
                **{name: wanted} if age < 2 else {},
            )
        elif timing.longest_gap > limit:
            gap, at = timing.longest_gap, timing.gap_at
            findings.add(Hint.TOPIC_GAP(topic=topic.name, gap=gap, at=at, name=name, limit=limit))


def check_sensors(
    findings: Findings, wiring: Wiring, survey: Survey, config: Config, given: NavigatorSettings
) -> float:
    """Mountings and conventions. Returns how far the robot truly turns for each radian of odometry's."""
    base, scales, mounts, moved = survey.base_frame(given.robot_base_frame), [], [], False
    for topic, name in wiring.sensors.items():
        known, label = survey.mounting(topic, base), f"the sensor on {topic.name}"
        if topic.kind != "LaserScan":
            if known is not None:
                findings.mountings[topic.name] = known, "TF"
            elif topic.kind == "Range" or not given.cloud_mount:
                frame, instead = survey.sensors[topic].frame, "the node would wait for it"
                findings.add(Hint.MOUNTING_UNKNOWN(base=base, frame=frame, sensor=label, instead=instead))
            continue
        shown = survey.sensors[topic].calibrator.result()
        _check_conventions(findings, topic, survey, shown, config, given)
        index = given.scan_topics.index(name) if name in given.scan_topics else 0
        source = "TF"
        if stated := given.scan_mount[3 * index : 3 * index + 3]:
            known, source = Transform(with_yaw(stated)), "scan_mount"
        if known is not None and index == 0 and given.scan_upside_down:
            known = known._replace(upside_down=True)
        better = _better_mounting(findings, topic, survey.sensors[topic].frame, base, known, shown)
        if known is None:
            known, source = better or Transform(ORIGIN), "its scans" if better else "assumed"
        findings.mountings[topic.name], moved = (known, source), moved or better is not None
        mounts.append((known, better or known, source))
        scales += [] if shown.turn_scale is None else [shown.turn_scale]
    if any(source != "TF" for _, _, source in mounts):
        findings.needed["scan_mount"] = tuple(x for known, _, _ in mounts for x in known.pose)
        findings.needed["scan_upside_down"] = mounts[0][0].upside_down
    if moved:
        findings.parameters["scan_mount"] = [round(x, 3) + 0.0 for _, best, _ in mounts for x in best.pose]
        if mounts[0][1].upside_down or given.scan_upside_down:
            findings.parameters["scan_upside_down"] = mounts[0][1].upside_down
    if scales and abs(scales[0] - 1) > OFF:
        findings.add(Hint.ODOMETRY_TURNS_OFF(share=scales[0]))
        return scales[0]
    return 1.0


def _check_conventions(
    findings: Findings,
    topic: Topic,
    survey: Survey,
    shown: Calibration,
    config: Config,
    given: NavigatorSettings,
) -> None:
    conventions, label = survey.sensors[topic].conventions, f"the laser on {topic.name}"
    if not config.invalid_is_no_return and (hint := conventions.no_return_hint(label)):
        findings.add(hint, invalid_is_no_return=True)
    at_end = conventions.stamps_end if shown.stamps_end is None else shown.stamps_end
    if at_end and given.scan_stamp != "last":
        findings.add(Hint.SCAN_STAMP(sensor=label, end="end", value="last"), scan_stamp="last")
    elif shown.stamps_end is False and (
        given.scan_stamp == "last" or (conventions.stamps_end and given.scan_stamp == "auto")
    ):
        findings.add(Hint.SCAN_STAMP(sensor=label, end="start", value="first"), scan_stamp="first")


def _better_mounting(
    findings: Findings, topic: Topic, frame: str, base: str, known: Transform | None, shown: Calibration
) -> Transform | None:
    """What the scans show, if nothing else tells the mounting or they contradict it."""
    label, found = f"the laser on {topic.name}", None
    if shown.mounting is not None:
        place = shown.mounting if shown.doubt < _MISPLACED[0] else (known.pose if known else ORIGIN)
        found = Transform((place[0], place[1], shown.mounting[2]), 0.0, bool(shown.upside_down))
    if known is None:
        instead = (
            f"its scans move as if it were {placed(found)}"
            if found
            else "it is taken to be at the base's origin"
        )
        findings.add(Hint.MOUNTING_UNKNOWN(base=base, frame=frame, sensor=label, instead=instead))
        return found
    if found is None or (
        found.upside_down == known.upside_down and _alike(known.pose, found.pose, shown.doubt)
    ):
        return None
    findings.add(Hint.MOUNTING_DISAGREES(sensor=label, given=placed(known), found=placed(found)))
    return found


def _alike(a: Pose, b: Pose, doubt: float) -> bool:
    distance, angle = separation(a, b)
    return distance <= _MISPLACED[0] + doubt and angle <= _MISPLACED[1]


def placed(mounting: Transform) -> str:
    """A mounting in words."""
    x, y, yaw = (round(value, 2) + 0.0 for value in mounting.pose)
    return f"at ({x:.2f}, {y:.2f}) m, turned by {yaw:.2f} rad" + " and upside down" * mounting.upside_down


def check_base(findings: Findings, response: Response, odometry_age: float, config: Config) -> None:
    """Where the base is later, weaker or slower than the parameters say."""
    if (delay := response.lag + max(odometry_age, 0.0)) > config.command_delay + _LATE:
        wanted = min(math.ceil(delay / 0.05 + 0.25) / 20, 2.0)
        findings.add(Hint.BASE_LAG(lag=response.lag, delay=config.command_delay), command_delay=wanted)
    if (gain := response.angular.gain) is not None and abs(gain - 1) > OFF:
        findings.add(Hint.TURN_GAIN(share=gain))
    for word, axis in (("linear", response.linear), ("angular", response.angular)):
        if hint := dead_band_hint(word, axis.dead_band):
            findings.add(hint)
        # The limits are on commands, of which the base makes only its gain.
        share = min(axis.gain or 1.0, 1.0)
        for kind, found in (("accel", axis.braking / share), ("vel", axis.top / share)):
            if hint := limit_hint(word, kind, found, getattr(config, name := f"max_{word}_{kind}")):
                findings.add(hint, **{name: math.floor(100 * found) / 100})
