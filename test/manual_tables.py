"""The manual's tables of parameters and of reasons. Run this file to write them again."""

import dataclasses
import re

from manual_pages import DOCS

from harmonic_clbf_ros import Config
from harmonic_clbf_ros._mission.settings import NavigatorSettings, SimulatorSettings
from harmonic_clbf_ros._reasons.driving import Driving
from harmonic_clbf_ros._reasons.failures import Cause
from harmonic_clbf_ros._reasons.hints import Hint
from harmonic_clbf_ros._reasons.node import NodeReason
from harmonic_clbf_ros._reasons.sensors import Sensing
from harmonic_clbf_ros._reasons.systems import Governing

KINDS = {
    "Driving": Driving,
    "Sensors and maps": Sensing,
    "Systems and the quadrotor": Governing,
    "The node": NodeReason,
    "Failed trips": Cause,
    "Hints": Hint,
}


def parameter(spec):
    about = spec.metadata
    default = f"{spec.default:g}" if isinstance(spec.default, float) else str(spec.default).lower()
    choices = ", ".join(f"`{choice}`" for choice in about.get("choices", ()))
    meaning = about["doc"] + (f" One of {choices}." if choices else "")
    meaning += f" At most {about['most']:g}." if "most" in about else ""
    return f"| `{spec.name}` | {default} | {about['unit']} | {'yes' if about['live'] else ''} | {meaning} |\n"


def setting(spec):
    default = ", ".join(spec.default) if isinstance(spec.default, tuple) else str(spec.default).lower()
    return f"| `{spec.name}` | {default} | {spec.metadata['doc']} |\n"


def parameters():
    def table(head, row, kind):
        return f"| {' | '.join(head)} |\n|{'---|' * len(head)}\n" + "".join(
            map(row, dataclasses.fields(kind))
        )

    return "\n".join(
        [
            table(("name", "default", "unit", "live", "meaning"), parameter, Config),
            "## Node parameters\n\nThe nodes also have `use_sim_time` and these, none of which is live.\n",
            table(("`navigator`", "default", "meaning"), setting, NavigatorSettings),
            table(("`simulator`", "default", "meaning"), setting, SimulatorSettings),
        ]
    )


def reasons():
    def table(kind):
        rows = (f"| `{why.code}` | {re.sub(r'{.*?}', '…', why.text)} | {why.remedy} |\n" for why in kind)
        return "| code | text | what to do |\n|---|---|---|\n" + "".join(rows)

    return "\n".join(f"## {title}\n\n{kind.__doc__}\n\n{table(kind)}" for title, kind in KINDS.items())


def current_pages():
    """Each page that has a table, as it should be."""
    for page, table in ((DOCS / "parameters.md", parameters()), (DOCS / "reasons.md", reasons())):
        before, _, after = re.split(
            r"(?s)(?<=manual_tables.py -->\n)(.*)(?=<!-- End of)", page.read_text("utf-8")
        )
        yield page, f"{before}\n{table}\n{after}"


if __name__ == "__main__":
    for page, text in current_pages():
        page.write_text(text, "utf-8")
