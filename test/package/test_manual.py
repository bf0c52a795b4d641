import re

import pytest
from manual_pages import DOCS, ROOT, blocks
from manual_tables import KINDS, current_pages

from harmonic_clbf_ros import load_scenario
from harmonic_clbf_ros._files.parameter_file import load_parameters

PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]


def name_of(page):
    return str(page.relative_to(ROOT))


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=name_of)
def test_python_examples_run(page, tmp_path, monkeypatch):
    """The tutorial's need no checkout. The others may read its maps."""
    monkeypatch.chdir(tmp_path if page.name == "tutorial.md" else ROOT)
    names = {"__name__": "__main__"}
    for block in blocks(page, "python"):
        block.execute(names)


def test_yaml_examples_load(tmp_path):
    parameters, scenario = (blocks(DOCS / f"{page}.md", "yaml")[0].text for page in ("files", "simulation"))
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


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text("utf-8").lower())
            assert anchor in [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]


def test_the_index_lists_every_page():
    listed = set(re.findall(r"\]\((\w+\.md)\)", (DOCS / "README.md").read_text("utf-8")))
    assert listed == {page.name for page in DOCS.glob("*.md")} - {"README.md"}
