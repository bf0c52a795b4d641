"""The manual's pages, and the blocks of code in them."""

import re
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"


class Block(NamedTuple):
    language: str
    text: str
    page: Path
    line: int

    def execute(self, names):
        """Run it as Python. A traceback's line numbers are those of the page."""
        exec(compile("\n" * self.line + self.text, str(self.page), "exec"), names)


def blocks(page, language=None):
    """The page's fenced blocks in order, or only those in one language."""
    text = page.read_text("utf-8")
    return [
        Block(found[1], found[2], page, text.count("\n", 0, found.start(2)))
        for found in re.finditer(r"(?ms)^```(\w+)\n(.*?)^```", text)
        if language in (None, found[1])
    ]
