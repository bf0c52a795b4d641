"""What a Nav2 file holds beside what the navigator has taken: it is named, or else refused."""

import re
from collections.abc import Collection, Iterator

from ..section import to_text
from .layers import Layers
from .parts import Part, to_names

_LIMIT = re.compile(
    r"(^|_)(max|min|minimum|lim|limit|tolerance|timeout|radius|vel|velocity|speed|accel|decel|updates)(_|$)"
)
_KINDS = {
    "controller_server": ("controller", "goal_checker", "progress_checker"),
    "planner_server": ("planner",),
}
_TIGHTER_THAN_THE_GATE = ("stop", "slowdown", "limit")


def not_mattering(servers: list[Part], chosen: list[Part], layers: Layers) -> Iterator[str]:
    """A line for each plugin that is passed over, and for the limits that no parameter stands for.

    ``chosen`` are the servers' plugins whose values were taken.
    """
    for layer, why in layers.passed_over:
        yield f"{layer.place} does not matter here: {why}"
    places = [part.place for part in chosen]
    for server in servers:
        for name in (name for kind in _KINDS.get(server.place, ()) for name in server.plugins(kind)):
            if (place := server.part(name).place) not in places:
                yield f"{place} does not matter here: of several such plugins, only one is read"
    for part in chosen:
        if part.kind:
            yield f"{part.place} is not run ({part.kind}): only its limits and tolerances are read"
    for part in (*servers, *chosen, *layers.obeyed):
        keys = [key for key in part.unread() if "." not in key or part in layers.obeyed]
        if limits := [key for key in keys if _LIMIT.search(key.rpartition(".")[2])]:
            yield f"{part.place}: these tune Nav2's own methods, and are not used: {', '.join(limits)}"


def refused_layers(layers: Layers, still_run: Collection[str]) -> Iterator[tuple[str, str]]:
    """Each plugin's place, and why. Nav2 itself obeys those of the costmaps that it ``still_run``s."""
    for layer, why in layers.unknown:
        if layer.place.partition(".")[0] not in still_run:
            yield (
                layer.place,
                f"{layer.place}{f' ({layer.kind})' if layer.kind else ''} cannot be obeyed: {why}",
            )


def bypassed_monitor(monitor: Part) -> tuple[list[str], list[tuple[str, str]]]:
    """The notes and the refusals, for a navigator that sends its commands past the collision monitor."""
    notes, refusals = [], []
    for name in monitor.value("polygons", to_names, []):
        zone = monitor.part(name)
        action = zone.value("action_type", to_text, "").lower()
        if zone.enabled and action in _TIGHTER_THAN_THE_GATE:
            text = (
                f"{zone.place} is a {action} zone, which only Nav2's collision monitor obeys: start "
                "nav2.launch.py, or set cmd_vel_topic to the input of a monitor that runs"
            )
            refusals.append((zone.place, text))
        elif zone.enabled:
            notes.append(f"{zone.place} does not matter here: the gate brakes for what lies ahead")
    if sources := monitor.value("observation_sources", to_names, []):
        notes.append(f"{monitor.place} is not run, so its own sources are not read: {', '.join(sources)}")
    return notes, refusals
