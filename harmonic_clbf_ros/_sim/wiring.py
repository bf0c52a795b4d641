"""The names by which a navigator node finds the simulator's lasers."""

from typing import Any

from .._files.scenario import Scenario


def numbered(name: str, index: int) -> str:
    """The topic or frame of the laser at this index: scan, scan2, scan3."""
    return f"{name}{index + 1}" if index else name


def navigator_settings(scenario: Scenario) -> dict[str, Any]:
    """The node's parameters for a scenario's lasers, so that it needs no TF."""
    lasers = scenario.lasers
    if not lasers:
        return {}
    return {
        "scan_topics": [numbered("scan", index) for index in range(len(lasers))],
        "scan_mount": [float(value) for laser in lasers for value in laser.pose],
        "scan_stamp": "last",
    }
