"""What the node says of itself on `/diagnostics`."""

from collections.abc import Iterable
from typing import NamedTuple

from .._reasons.driving import Driving
from .._reasons.node import NodeReason
from .._reasons.why import Reason
from .pilot import Pilot

OK, WARN, ERROR = range(3)


class Report(NamedTuple):
    """``reason`` joins all that there is to say. ``code`` is that of the part that matters most."""

    status: str
    reason: str
    code: str
    level: int


def report(pilot: Pilot, warnings: Iterable[Reason] = ()) -> Report:
    """``warnings`` are the node's own, which keep the robot from being driven at all."""
    status, navigator = status_of(pilot), pilot.navigator
    blocking, causes = [one for one in warnings if one], _causes(pilot)
    at_work = pilot.busy or pilot.guarding
    warning = navigator.warning if at_work else navigator.view and navigator.view.warning
    hints = *pilot.sensors.hints(), *navigator.hints()
    notes = [one for one in (*pilot.refusals.values(), warning, *hints) if one]
    ranked = [one for one in (*blocking, *causes) if one.why is not Driving.NO_GOAL] + notes + causes
    held = at_work and (pilot.trouble or (navigator.view and navigator.view.trouble))
    return Report(
        status,
        "; ".join(dict.fromkeys([*blocking, *notes, *causes])),
        ranked[0].code if ranked else "",
        ERROR if status == "failed" else WARN if blocking or notes or held else OK,
    )


def status_of(pilot: Pilot) -> str:
    """As `Navigator.status`, of the whole mission."""
    mission = pilot.mission
    if mission is None or mission.outcome == "cancelled" or pilot.guarding:
        return "idle"
    return mission.outcome or (
        "driving" if pilot.aimed and pilot.navigator.status == "driving" else "planning"
    )


def _causes(pilot: Pilot) -> list[Reason]:
    """Why it waits or failed, the most telling first."""
    mission, navigator = pilot.mission, pilot.navigator
    if not pilot.active:
        return [NodeReason.NOT_ACTIVE()]
    causes = [pilot.trouble]
    if pilot.aimed or pilot.guarding:
        if not pilot.trouble and navigator.reason.why is not Driving.NO_GOAL:
            causes.append(navigator.reason)
    elif not pilot.busy:
        if navigator.view is not None and not pilot.trouble:
            causes.append(navigator.view.trouble)
        if navigator.status == "failed":  # as of a map
            causes.insert(0, navigator.reason)
        if mission is not None:
            causes.insert(0 if mission.outcome == "failed" else len(causes), mission.reason)
    if not (pilot.has_map or pilot.localiser.mapless):
        if all(one.why is not Driving.NO_MAP for one in causes):
            causes.append(Driving.NO_MAP(more=""))
    elif mission is None and not pilot.guarding:
        causes.append(Driving.NO_GOAL(before=""))
    return [one for one in causes if one]
