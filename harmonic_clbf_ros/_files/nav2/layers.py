"""The costmaps' layers and filters. Each is obeyed, named as not mattering, or refused."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from ..._errors import InputError
from ..section import to_boolean, to_list, to_number, to_text
from .parts import Candidates, Found, Part, names_in, resolved, to_name, to_names

_TOPICS = {"LaserScan": "scan_topics", "PointCloud2": "cloud_topics", "Range": "range_topics"}
_USUAL_INFO = ("keepout_costmap_filter_info", "speed_costmap_filter_info")  # which are heard in any case
# By a word in the name of the class.
_NOT_MATTERING = {
    "inflation": "the field keeps away from walls by itself",
    "denoise": "a lone hit counts only once it is repeated",
    "binaryfilter": "it does not steer the robot; note that nothing publishes its binary_state_topic",
}


class _Source(NamedTuple):
    kind: str
    topic: str
    part: Part
    marks: bool
    steady: bool  # does the file show that it sends all the time


@dataclass
class Layers:
    """What the costmaps come to. ``unknown`` are the plugins that can be neither obeyed nor passed over."""

    config: Candidates = field(default_factory=dict)
    settings: Candidates = field(default_factory=dict)
    obeyed: list[Part] = field(default_factory=list)
    passed_over: list[tuple[Part, str]] = field(default_factory=list)
    unknown: list[tuple[Part, str]] = field(default_factory=list)


def read_layers(costmaps: list[Part], namespace: str) -> Layers:
    """Of both costmaps together, since the navigator has one picture of the world."""
    layers, sources = Layers(), list[_Source]()
    maps, filters, speeds = list[Found](), list[Found](), list[Found]()
    for costmap in costmaps:
        for layer in _layers_of(costmap):
            kind = (layer.kind or layer.place.rpartition(".")[2].replace("_", "")).lower()
            if why := next((why for word, why in _NOT_MATTERING.items() if word in kind), ""):
                layers.passed_over.append((layer, why))
                continue
            if "observation_sources" in layer.texts or kind.endswith(("obstaclelayer", "voxellayer")):
                sources += _observation_sources(layer)
            elif kind.endswith(("rangesensorlayer", "rangelayer")):
                steady = layer.value("no_readings_timeout", to_number, 0.0) > 0
                topics = layer.value("topics", _topics, [])
                sources += [_Source("Range", topic, layer, True, steady) for topic in topics]
            elif kind.endswith("staticlayer"):
                topic = (names_in("map_topic", layer, costmap) or [Found("map", layer.place)])[0]
                if not _is_first(topic, maps, namespace):
                    layers.unknown.append((layer, "it reads a second map; publish that as a keep-out mask"))
                    continue
            elif kind.endswith(("keepoutfilter", "speedfilter")):
                topics = names_in("filter_info_topic", layer) or [Found("costmap_filter_info", layer.place)]
                if kind.endswith("speedfilter") and not _is_first(topics[0], speeds, namespace):
                    layers.unknown.append((layer, "it is a second speed filter; draw both in one mask"))
                    continue
                filters += topics
            else:
                layers.unknown.append((layer, "this package does not know what it keeps the robot from"))
                continue
            layers.obeyed.append(layer)
    layers.settings["map_topic"] = [one for one in maps if one.value != "map"]
    layers.settings["filter_info_topics"] = _listed([one for one in filters if one.value not in _USUAL_INFO])
    _add_sensors(sources, namespace, layers)
    return layers


def _layers_of(costmap: Part) -> Iterator[Part]:
    """Those that are listed and enabled, also inside containers. With no list, all that are described."""
    keys = (".observation_sources", ".plugin")
    described = [
        key.rpartition(".")[0] for key in costmap.texts if key.endswith(keys) and key.count(".") == 1
    ]
    names = [*costmap.value("plugins", to_names, described), *costmap.value("filters", to_names, [])]
    for name in {name.lower(): name for name in names}.values():
        if (layer := costmap.part(name)).enabled:
            yield from _layers_of(layer) if "container" in layer.kind.lower() else [layer]


def _observation_sources(layer: Part) -> Iterator[_Source]:
    for name in layer.value("observation_sources", to_names, []):
        source = layer.part(name)
        if (kind := source.value("data_type", to_text, "LaserScan")) not in ("LaserScan", "PointCloud2"):
            raise InputError(f"{source.place}.data_type: must be LaserScan or PointCloud2, not {kind!r}")
        # A bumper speaks when it is pressed. But a laser turns all the time, what clears must keep looking,
        # and what must be kept from marking the floor is a camera.
        stated = source.get("expected_update_rate") or source.get("min_obstacle_height")
        steady = bool(stated) and stated[0].value > 0
        steady |= source.value("clearing", to_boolean, False) or kind == "LaserScan"
        if source.enabled:
            marks = source.value("marking", to_boolean, True)
            yield _Source(kind, source.value("topic", to_name, name), source, marks, steady)


def _add_sensors(sources: list[_Source], namespace: str, layers: Layers) -> None:
    steady = {resolved(source.topic, namespace) for source in sources if source.steady}
    by_topic: dict[str, _Source] = {}
    for source in sources:
        if source.marks:
            by_topic.setdefault(resolved(source.topic, namespace), source)
    if not by_topic:
        return
    for kind, name in _TOPICS.items():
        topics = [
            Found(source.topic, source.part.place) for source in by_topic.values() if source.kind == kind
        ]
        none = [] if kind == "Range" else [Found([], "the observation sources")]
        layers.settings[name] = _listed(topics) or none
    optional = [Found(one.topic, one.part.place) for topic, one in by_topic.items() if topic not in steady]
    layers.settings["optional_topics"] = _listed(optional)
    waited_for = [source for topic, source in by_topic.items() if topic in steady and source.kind != "Range"]
    layers.config["require_sensors"] = [Found(True, source.part.place) for source in waited_for]
    clouds = [source for source in sources if source.marks and source.kind == "PointCloud2"]
    cameras = [source for source in clouds if resolved(source.topic, namespace) in steady]
    for name, sign in (("min_obstacle_height", 1), ("max_obstacle_height", -1)):
        # A bumper's heights say nothing of what the robot passes under.
        heights = [found for source in cameras or clouds for found in source.part.get(name)]
        # A least height of 0, Nav2's default, would make a wall of the floor.
        layers.config[name] = sorted(
            (one for one in heights if one.value > 0), key=lambda one: sign * one.value
        )


def _is_first(topic: Found, earlier: list[Found], namespace: str) -> bool:
    """Is a topic the only one of its kind so far. It is added to ``earlier``."""
    earlier += [] if earlier else [topic]
    return resolved(topic.value, namespace) == resolved(earlier[0].value, namespace)


def _listed(found: list[Found]) -> list[Found]:
    """Several values as one list."""
    values, places = ([*dict.fromkeys(one[k] for one in found)] for k in range(2))
    return [Found(values, " and ".join(places))] if found else []


def _topics(text: object) -> list[str]:
    return [to_name(name) for name in (text.split() if isinstance(text, str) else to_list(text, "topics"))]
