"""Typed values from the text of a YAML file, with errors that name the file and the key."""

from __future__ import annotations

import math
import re
import reprlib
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from .._errors import InputError, unknown_name

_NUMBER = re.compile(r"[-+]?((\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?|inf|infinity)", re.ASCII)
_Item = TypeVar("_Item")
_TRUE, _FALSE = ("true", "yes", "on", "y", "1", "1.0"), ("false", "no", "off", "n", "0", "0.0")


def to_number(value: Any, *, infinite: bool = False) -> float:
    """A number as people write it. Anything that could be read in two ways is refused."""
    text = value.strip().lower().replace("−", "-").replace(".inf", "inf") if isinstance(value, str) else ""
    if re.fullmatch(r"[-+]?[\d.]*,\d+(e[-+]?\d+)?", text):
        raise InputError(
            f"{_shown(value)} has a decimal comma or a thousands separator; write it like 1234.5"
        )
    if not _NUMBER.fullmatch(text) or not (infinite or math.isfinite(float(text))):
        raise InputError(f"must be a {'' if infinite else 'finite '}number, not {_shown(value)}")
    return float(text)


def to_numbers(value: Any, form: str, *sizes: int) -> tuple[float, ...]:
    """A list of as many numbers as one of ``sizes``; ``form`` shows the user what is wanted."""
    if not isinstance(value, list) or len(value) not in sizes:
        raise InputError(f"must be {form}, not {_shown(value)}")
    return tuple(map(to_number, value))


def to_list(value: Any, form: str, least: int = 0) -> list[Any]:
    """A list of at least ``least`` items."""
    if not isinstance(value, list) or len(value) < least:
        raise InputError(f"must be a list of {form}, not {_shown(value)}")
    return value


def to_boolean(value: Any) -> bool:
    """true or false, in any of YAML's spellings, or 1 or 0."""
    text = value.strip().lower() if isinstance(value, str) else ""
    if text not in _TRUE + _FALSE:
        raise InputError(f"must be true or false, not {_shown(value)}")
    return text in _TRUE


def to_text(value: Any) -> str:
    """One piece of text."""
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"must be a name, not {_shown(value)}")
    return value.strip()


@contextmanager
def within(place: object) -> Iterator[None]:
    """Put the name of a file or key before the message of any `InputError`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def each(items: list[Any], parse: Callable[[Any], _Item]) -> tuple[_Item, ...]:
    """Parse the items of a list. An error names the item's number."""
    parsed = []
    for number, item in enumerate(items, 1):
        with within(f"item {number}"):
            parsed.append(parse(item))
    return tuple(parsed)


class Section:
    """Keys and values, of which all keys must be ``known``. A key with an empty value counts as absent."""

    def __init__(self, values: Any, known: Collection[str]) -> None:
        if not isinstance(values, dict):
            raise InputError(f"must have keys ({', '.join(list(known)[:4])}), not {_shown(values)}")
        for key in values:
            if key not in known:
                raise InputError(unknown_name("key", key, known))
        self._values = values

    def __contains__(self, key: str) -> bool:
        return self._values.get(key) is not None

    @contextmanager
    def value(self, key: str) -> Iterator[Any]:
        """The value of a required key. Errors raised while it is in use name the key."""
        if key not in self:
            raise InputError(f"{key} has no value" if key in self._values else f"the key {key!r} is missing")
        with within(key):
            yield self._values[key]

    def number(self, key: str, low: float, high: float, default: float | None = None) -> float:
        """A number from ``low`` to ``high``; required if there is no default."""
        if key not in self and default is not None:
            return default
        with self.value(key) as value:
            number = to_number(value, infinite=high == math.inf)
            if not low <= number <= high:
                bounds = f"at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
                raise InputError(f"must be {bounds}, not {number:g}")
            return number

    def whole_number(self, key: str, low: int, high: int, default: int | None = None) -> int:
        """`number`, without a fraction."""
        number = self.number(key, low, high, default)
        if number != int(number):
            raise InputError(f"{key}: must be a whole number, not {number:g}")
        return int(number)

    def boolean(self, key: str, default: bool) -> bool:
        """An optional true or false."""
        if key not in self:
            return default
        with self.value(key) as value:
            return to_boolean(value)


def _shown(value: Any) -> str:
    """A value in short, and a list as the file has it."""
    if isinstance(value, list | dict):
        return reprlib.repr(value).replace("'", "")[:80]
    return "nothing" if value is None else repr(value[:60])
