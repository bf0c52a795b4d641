"""A replay's result, for a person and for a program."""

import math
import textwrap
from typing import Any

import yaml

from .findings import placed
from .replay import Replay
from .response import Axis


def document(replay: Replay) -> dict[str, Any]:
    """What ``--json`` prints."""
    response, timings = replay.response, replay.survey.timings
    return {
        "duration": round(replay.bag.duration, 6),
        "scans": replay.scans,
        "held_back": replay.held_back,
        "findings": [{"code": one.code, "text": str(one)} for one in replay.findings.found],
        "parameters": replay.findings.parameters,
        "topics": {
            topic.name: {
                "type": topic.kind,
                "messages": t.count,
                "rate": t.rate,
                "longest_gap": t.longest_gap,
            }
            for topic, t in timings.items()
        },
        "mountings": {name: list(one.pose) for name, (one, _) in replay.findings.mountings.items()},
        "base": response
        and {"lag": response.lag, "linear": response.linear._asdict(), "angular": response.angular._asdict()},
        "map_fit": replay.trace.map_fit,
        "interventions": [vars(one) for one in replay.shadow.interventions],
    }


def parameter_file(replay: Replay) -> str:
    """The suggested parameters, to be given after the user's own file."""
    values = yaml.safe_dump(replay.findings.parameters, default_flow_style=None, sort_keys=False)
    if values.startswith("{") and replay.findings.parameters:
        values = yaml.safe_dump(replay.findings.parameters, sort_keys=False)
    return "/**/navigator:\n  ros__parameters:\n" + textwrap.indent(values, "    ")


def text(replay: Replay) -> str:
    """The whole report."""
    findings = [
        f"{one[0].upper()}{one[1:]}.\n    What to do: {one.why.remedy}."
        for one in replay.findings.found
        if one.why
    ]
    parts = [
        _section(
            f"{replay.bag.path} lasts {replay.bag.duration:.1f} s. These topics were read:", _topics(replay)
        ),
        _section(
            "Sensors:", [f"{n} is {placed(m)} ({how})." for n, (m, how) in replay.findings.mountings.items()]
        ),
        _section("The base:", _base(replay)),
        _section("The gate:", _gate(replay)),
        _section("Findings:", findings) or "Nothing was found amiss.",
        f"Suggested parameters:\n\n{parameter_file(replay).rstrip()}" if replay.findings.parameters else "",
    ]
    return "\n\n".join(filter(None, parts))


def _section(title: str, lines: list[str]) -> str:
    return "\n  ".join([title, *lines]) if lines else ""


def _topics(replay: Replay) -> list[str]:
    lines, width = [], max(len(topic.name) for topic in replay.survey.timings)
    for topic, timing in replay.survey.timings.items():
        line = f"{topic.name:{width}}  {timing.count} {topic.kind}"
        if timing.count > 2 and timing.rate:
            line += f" at {timing.rate:.1f} Hz, with gaps of up to {timing.longest_gap:.2f} s"
        lines.append(line)
    if others := [topic.name for topic in replay.bag.topics if topic not in replay.survey.timings]:
        lines.append(f"Not read: {', '.join(others[:12])}{', …' * (len(others) > 12)}")
    return lines


def _base(replay: Replay) -> list[str]:
    if (response := replay.response) is None:
        return ["The recording does not show how it answers commands."]
    return [
        f"It acts {response.lag:.2f} s after a command.",
        _axis("drives", response.linear, "m/s"),
        _axis("turns", response.angular, "rad/s"),
    ]


def _axis(verb: str, axis: Axis, unit: str) -> str:
    if axis.gain is None:
        return f"The recording does not show how it {verb}."
    line = f"It {verb} at {axis.gain:.0%} of the command"
    line += f", up to {axis.top:.2f} {unit}" if axis.top < math.inf else ""
    line += f", and not at all below {axis.dead_band:.2f} {unit}" if axis.dead_band else ""
    if axis.braking < math.inf:
        return f"{line}. It brakes at {axis.braking:.2f} {unit}²."
    return f"{line}. It brakes as hard as it was ever asked to."


def _gate(replay: Replay) -> list[str]:
    shadow, fit = replay.shadow, replay.trace.map_fit
    lines = [] if fit is None else [f"{fit:.0%} of the laser's hits lie on the map's walls."]
    lines += [] if shadow.pilot.has_map else ["There is no map, so it went by the sensors alone."]
    if not shadow.moving:
        return [*lines, "The robot never moved."]
    if not shadow.held:
        return [*lines, "It would never have stepped in."]
    lines.append(f"It would have changed the command for {replay.held_back:.1%} of the time in motion:")
    lines += [
        f"  {ticks / shadow.moving:6.1%}  {shadow.reasons[code]}" for code, ticks in shadow.held.most_common()
    ]
    lines.append("The longest times:")
    for one in shadow.interventions:
        place = "" if one.pose is None else f", at ({one.pose[0]:.2f}, {one.pose[1]:.2f})"
        lines.append(f"  from {one.start:.1f} s for {one.duration:.2f} s{place}: {one.text}")
    return lines
