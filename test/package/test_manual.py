import re
from pathlib import Path

import pytest
from manual_tables import DOCS, KINDS, current_pages

from harmonic_clbf_ros import load_scenario
from harmonic_clbf_ros._files.parameter_file import load_parameters

ROOT = Path(__file__).parents[2]
PAGES = [*ROOT.glob("README.md"), *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    """Each block, after as many empty lines as make a traceback's line numbers those of the page."""
    text = page.read_text("utf-8")
    found = re.finditer(rf"(?ms)^```{language}\n(.*?)^```", text)
    return ["\n" * text.count("\n", 0, block.start(1)) + block[1] for block in found]


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name
)
def test_python_examples_run(page, monkeypatch):
    monkeypatch.chdir(ROOT)
    names = {"__name__": "__main__"}
    for block in blocks(page, "python"):
        exec(compile(block, str(page), "exec"), names)


def test_yaml_examples_load(tmp_path):
    parameters, scenario = (blocks(DOCS / f"{page}.md", "yaml")[0] for page in ("interface", "simulation"))
    (file := tmp_path / "example.yaml").write_text(parameters)
    assert load_parameters(file) == {"robot_radius": 0.17, "max_linear_vel": 0.3}
    file.write_text(scenario)
    assert load_scenario(file).goal == (7, 4)


def test_the_tables_are_current():
    for page, text in current_pages():
        assert page.read_text("utf-8") == text, "write them again: ./run python test/manual_tables.py"


def test_each_reason_has_a_code_of_its_own_and_a_remedy():
    reasons = [why for kind in KINDS.values() for why in kind.__members__.values()]
    assert len({why.code for why in reasons}) == len(reasons) and all(why.remedy for why in reasons)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8").lower())
            assert anchor in [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]
