"""Reading YAML as people save it, into dictionaries, lists and text.

Scalars stay text until their key says what they are, as in Nav2's reader. So ``5e-2`` is a number, ``010`` is
ten, and an image may be called ``no``.
"""

import codecs
import re
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from .._errors import InputError
from .paths import check_readable

MAX_BYTES = 1_000_000
MAX_VALUES = 200_000
MAX_DEPTH = 20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_yaml(path: Path) -> dict[str, Any]:
    """The file's keys, in lower case, and their values. An empty value is None."""
    check_readable(path)
    try:
        with path.open("rb") as file:
            text = _decode(file.read(MAX_BYTES + 1))
        documents = [_Expansion().of(node) for node in yaml.compose_all(text, _Loader)]
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except yaml.MarkedYAMLError as error:
        raise InputError(f"{path}: {_syntax_error(error, text)}") from None
    except (yaml.YAMLError, ValueError, OverflowError):
        raise InputError(f"{path}: not a YAML file: it holds characters that are not text") from None
    documents = [document for document in documents if document is not None]
    if len(documents) != 1:
        raise InputError(f"{path}: " + ("holds several YAML documents" if documents else "the file is empty"))
    if not isinstance(documents[0], dict):
        raise InputError(
            f"{path}: expected YAML lines of the form 'key: value', with a space after the colon"
        )
    return documents[0]


def _decode(data: bytes) -> str:
    if data.startswith((b"\x89PNG", b"\xff\xd8\xff")) or re.match(rb"P[1-6]\s", data):
        raise InputError("this is an image; give the map's YAML file, which names it")
    if len(data) > MAX_BYTES:
        raise InputError(f"past the limit of {MAX_BYTES:,} bytes for a YAML file")
    unmarked = "utf-16-be" if data[:1] == b"\0" else "utf-16-le" if data[1:2] == b"\0" else "utf-8"
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), unmarked)
    # Bytes of a legacy code page do no harm in a comment. In a value they are refused later.
    text = data.decode(encoding, errors="replace").lstrip("\ufeff").rstrip("\0\x1a")
    text = re.sub(r"\r\n?", "\n", text)
    text = re.sub(r"\A%YAML:", "#", text)  # OpenCV's header
    # PyYAML takes only plain spaces between tokens. Tabs that indent stay an error: their width is unknown.
    lines = [line.replace("\xa0", " ") for line in text.split("\n")]
    return "\n".join(line if re.match(r" *\t\s*[^\s#]", line) else line.replace("\t", " ") for line in lines)


def _syntax_error(error: yaml.MarkedYAMLError, text: str) -> str:
    mark = error.context_mark if "simple key" in str(error.context) else error.problem_mark
    number = mark.line if mark else 0
    line = [*text.split("\n"), ""][number]
    problem = "indent with spaces, not tabs" if "'\\t'" in str(error.problem) else error.problem
    return f"line {number + 1} ({line.strip()[:60]!r}) is not valid YAML: {problem}"


class _Loader(yaml.BaseLoader):
    """Stops at deep nesting, on which the parser would take quadratic time and then overflow the stack."""

    def fetch_more_tokens(self) -> None:
        if self.flow_level + len(self.indents) > MAX_DEPTH:
            raise InputError(f"line {self.line + 1}: nested more than {MAX_DEPTH} deep")
        super().fetch_more_tokens()


class _Expansion:
    """Turns nodes into values, and counts them, since aliases can multiply a few lines without bound."""

    def __init__(self) -> None:
        self.count = 0

    def of(self, node: yaml.Node, keys: tuple[str, ...] = (), depth: int = 0) -> Any:
        self.count += 1
        if self.count > MAX_VALUES or depth > MAX_DEPTH:
            problem = f"expands past {MAX_VALUES:,} values or {MAX_DEPTH} levels; check its aliases"
            raise _error(node, keys[:1], problem)
        if isinstance(node, yaml.SequenceNode):
            _refuse_decimal_commas(node, keys)
            return [self.of(item, keys, depth + 1) for item in node.value]
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, keys, depth + 1)
        if "\ufffd" in node.value:
            raise _error(node, keys, "has letters in an unknown encoding; save the file as UTF-8")
        return None if node.value.lower() in ("", "~", "null") else node.value

    def _mapping(self, node: yaml.MappingNode, keys: tuple[str, ...], depth: int) -> dict[str, Any]:
        values: dict[str, Any] = {}
        lines: dict[str, int] = {}
        for (name, before), (after, _) in pairwise(node.value):
            if _split_number(before, after):
                raise _comma_error(before, after, (*keys, str(name.value)))
        for name, value in node.value:
            if not isinstance(name, yaml.ScalarNode):
                raise _error(name, keys, "a key must be a plain name")
            key = name.value.strip().lower()
            if key in lines:
                raise _error(name, (*keys, key), f"given twice, first on line {lines[key]}; keep one")
            lines[key] = name.start_mark.line + 1
            values[key] = self.of(value, (*keys, key), depth)
        merged = values.pop("<<", [])
        for defaults in merged if isinstance(merged, list) else [merged]:
            if not isinstance(defaults, dict):
                raise _error(node, keys, "'<<' merges keys and values only")
            values = defaults | values
        return values


def _refuse_decimal_commas(node: yaml.SequenceNode, keys: tuple[str, ...]) -> None:
    """In ``[1,5, 2]`` the spacing says two numbers and YAML says three. ``[1,5,2]`` is plainly three."""
    pairs = list(pairwise(node.value))
    spaced = any(after.start_mark.index - before.end_mark.index > 1 for before, after in pairs)
    if spaced and not any(isinstance(item.value, str) and "." in item.value for item in node.value):
        for before, after in pairs:
            if _split_number(before, after):
                raise _comma_error(before, after, keys)


def _split_number(before: yaml.Node, after: yaml.Node) -> bool:
    return (
        isinstance(before, yaml.ScalarNode)
        and isinstance(after, yaml.ScalarNode)
        and after.start_mark.index - before.end_mark.index == 1
        and after.start_mark.line == before.end_mark.line
        and re.fullmatch(r"[-+]?\d+,\d+", f"{before.value},{after.value}") is not None
    )


def _comma_error(before: yaml.Node, after: yaml.Node, keys: tuple[str, ...]) -> InputError:
    a, b = before.value, after.value
    return _error(after, keys, f"'{a},{b}' may have a decimal comma; write {a}.{b}, or '{a}, {b}' for two")


def _error(node: yaml.Node, keys: tuple[str, ...], problem: str) -> InputError:
    return InputError(": ".join([f"line {node.start_mark.line + 1}", *keys, problem]))
