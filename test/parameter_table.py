"""The table of parameters in docs/interface.md. Run this file to write it again."""

import dataclasses
import re
from pathlib import Path

from harmonic_clbf_ros import Config

PAGE = Path(__file__).parents[1] / "docs" / "interface.md"


def row(spec):
    about = spec.metadata
    default = f"{spec.default:g}" if isinstance(spec.default, float) else str(spec.default).lower()
    choices = ", ".join(f"`{choice}`" for choice in about.get("choices", ()))
    meaning = about["doc"] + (f" One of {choices}." if choices else "")
    meaning += f" At most {about['most']:g}." if "most" in about else ""
    return f"| `{spec.name}` | {default} | {about['unit']} | {'yes' if about['live'] else ''} | {meaning} |\n"


def current_page():
    table = "| name | default | unit | live | meaning |\n|---|---|---|---|---|\n"
    table += "".join(map(row, dataclasses.fields(Config)))
    before, _, after = re.split(
        r"(?s)(?<=parameter_table.py -->\n)(.*)(?=<!-- End of)", PAGE.read_text("utf-8")
    )
    return f"{before}\n{table}\n{after}"


if __name__ == "__main__":
    PAGE.write_text(current_page(), "utf-8")
