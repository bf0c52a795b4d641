"""A Nav2 file as servers and plugins, which remember what has been read of them."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

from ..._errors import InputError
from ..section import to_boolean, to_list, to_number, to_text, within


class Found(NamedTuple):
    """A value, and where the file has it."""

    value: Any
    place: str


Candidates = dict[str, list[Found]]  # for each of the navigator's parameters; the first one binds


class Part(NamedTuple):
    """A server's parameters under dotted names, or those of one of its plugins.

    ``read`` is shared by all the parts of a server, and holds the places that have been asked for.
    """

    texts: dict[str, Any]
    place: str
    read: set[str]

    @property
    def kind(self) -> str:
        """The plugin's class, if the file names it."""
        return self.value("plugin", to_text, "")

    @property
    def enabled(self) -> bool:
        """Kilted's own file has a word here, which its launch file replaces."""
        text = self.value("enabled", to_text, "true")
        with within(f"{self.place}.enabled"):
            return text.endswith("_ENABLED") or to_boolean(text)

    def get(self, key: str, parse: Callable[[Any], Any] = to_number) -> list[Found]:
        """The value in a list, which is empty if the file has none."""
        if self.texts.get(key) is None:
            return []
        with within(place := f"{self.place}.{key}"):
            self.read.add(place.lower())
            return [Found(parse(self.texts[key]), place)]

    def value(self, key: str, parse: Callable[[Any], Any], default: Any) -> Any:
        """The value, or ``default``."""
        return next((found.value for found in self.get(key, parse)), default)

    def unread(self) -> list[str]:
        """The keys that nothing has asked for."""
        return [key for key in self.texts if f"{self.place}.{key}".lower() not in self.read]

    def part(self, name: str) -> Part:
        """What stands under a name."""
        start = f"{name.lower()}."
        texts = {key[len(start) :]: text for key, text in self.texts.items() if key.startswith(start)}
        return Part(texts, f"{self.place}.{name}", self.read)

    def plugins(self, kind: str) -> list[str]:
        """The names of a server's plugins of one kind."""
        return self.value(f"{kind}_plugins", to_names, []) or self.value(f"{kind}_plugin", to_names, [])

    def plugin(self, kind: str, *usual: str) -> Part:
        """Of several, the one that the stock behaviour trees ask for, or else the first."""
        names = self.plugins(kind) or [name for name in usual if self.part(name).texts] or [usual[0]]
        return self.part(next((name for name in usual if name in names), names[0]))


def server(sections: Mapping[str, Any], name: str, namespace: str) -> Part:
    """The sections for one server, over those for every node."""
    homes: dict[str, list[Any]] = {}
    for pattern, texts in sections.items():
        if pattern.rpartition("/")[2] == name:
            home = "/".join(part for part in pattern.split("/") if part not in ("", "*", "**", name))
            homes.setdefault(home, []).append(texts)
    home, others = namespace.strip("/").lower(), sorted(set(homes) - {""})
    if home not in others and "" not in homes and others:
        if home or len(others) > 1:
            places = " and ".join(f"/{other}" for other in others)
            raise InputError(f"has a {name} for {places}, but none for the namespace /{home}")
        home = others[0]
    shared, texts = sections.get("/**", {}), {}
    for section in [shared, *homes.get("", []), *(homes.get(home, []) if home else [])]:
        if not isinstance(section, dict):
            raise InputError(f"{name}: ros__parameters must hold lines of the form 'parameter: value'")
        texts |= dict(_dotted(section))
    # What is meant for every node is the navigator's own to read.
    return Part(texts, name, {f"{name}.{key}" for key, _ in _dotted(shared)})


def names_in(key: str, *parts: Part) -> list[Found]:
    """A topic or a frame, from each part that has it."""
    return [found for part in parts for found in part.get(key, to_name)]


def to_name(text: Any) -> str:
    """Jazzy's bring-up replaces this word by the namespace."""
    return to_text(text).removeprefix("<robot_namespace>/")


def to_names(text: Any) -> list[str]:
    """A list of names, or one text with spaces between them."""
    return text.split() if isinstance(text, str) else [to_text(name) for name in to_list(text, "names")]


def resolved(topic: str, namespace: str) -> str:
    """A topic's full name."""
    return re.sub("/+", "/", topic if topic.startswith("/") else f"/{namespace}/{topic}")


def _dotted(values: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in values.items():
        if isinstance(value, dict):
            yield from _dotted(value, f"{prefix}{key}.")
        else:
            yield prefix + key, value
