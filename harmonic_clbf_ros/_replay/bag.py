"""A recording in any of ROS's formats: rosbag2 in sqlite3 or MCAP, or a ROS 1 bag."""

from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from .._errors import InputError
from .._files.paths import as_path

_SIGNATURES = {b"#ROSBAG V2": ".bag", b"\x89MCAP": ".mcap", b"SQLite format 3": ".db3"}
_REPAIRS = {".bag": "rosbag reindex", ".mcap": "mcap recover", ".db3": "sqlite3's .recover"}
_TF = ("tf2_msgs/msg/TFMessage", "tf/msg/tfMessage")


class Topic(NamedTuple):
    """``kind`` is the type's own name, such as LaserScan."""

    name: str
    kind: str
    messages: int


class Bag:
    """Use `open_bag`. Times are those at which the recorder received the messages, in seconds."""

    def __init__(self, path: Path, readers: list[Any]) -> None:
        self.path, self._readers = path, sorted(readers, key=lambda reader: reader.start_time)
        counts: Counter[tuple[str, str]] = Counter()
        for one in (one for reader in readers for one in reader.connections):
            counts[one.topic, "TFMessage" if one.msgtype in _TF else one.msgtype.rpartition("/")[2]] += (
                one.msgcount
            )
        self.topics = [Topic(name, kind, count) for (name, kind), count in sorted(counts.items()) if count]
        if not self.topics:
            raise InputError(f"{path}: the bag is empty: it holds no message")
        self.start = min(reader.start_time for reader in readers) / 1e9
        self.duration = max(reader.end_time for reader in readers) / 1e9 - self.start

    def messages(self, topics: Collection[Topic]) -> Iterator[tuple[Topic, float, Any]]:
        """Those of some topics, in the order of their arrival. Raises if the bag has fewer than it says."""
        wanted, count = {(topic.name, topic.kind.lower()): topic for topic in topics}, 0
        for reader in self._readers:
            keys = {one.id: (one.topic, one.msgtype.rpartition("/")[2].lower()) for one in reader.connections}
            if connections := [one for one in reader.connections if keys[one.id] in wanted]:
                with _damage(self.path):
                    for connection, time, data in reader.messages(connections):
                        count += 1
                        message = _decoded(data, connection.msgtype, isinstance(reader, rosbag1.Reader))
                        yield wanted[keys[connection.id]], time / 1e9, message
        if count < (promised := sum(topic.messages for topic in wanted.values())):
            raise InputError(
                f"{self.path}: the bag is cut short: it holds {count} of the {promised} messages that "
                "it lists on the topics that are read; try ros2 bag reindex"
            )


@contextmanager
def open_bag(name: Any) -> Iterator[Bag]:
    """A bag's folder, its metadata.yaml, or a file of messages. A folder may have lost its metadata.yaml."""
    path = as_path(name)
    path = path.parent if path.name == "metadata.yaml" and path.is_file() else path
    with ExitStack() as stack:
        with _damage(path):
            readers = [stack.enter_context(reader) for reader in _readers(path)]
        yield Bag(path, readers)


def _readers(path: Path) -> list[Any]:
    if not path.exists():
        raise InputError(f"{path}: no such file or folder")
    if not path.is_dir():
        return [_file_reader(path)]
    files = [
        file for file in sorted(path.iterdir()) if file.suffix in _SIGNATURES.values() and file.is_file()
    ]
    if (path / "metadata.yaml").is_file():
        if not any(file.name != "metadata.yaml" for file in path.iterdir()):
            raise InputError(
                f"{path}: it has metadata.yaml, but the .db3 or .mcap file with the messages is missing"
            )
        for file in files:
            _file_reader(file)
        return [rosbag2.Reader(path)]
    if not files:
        inner = sorted(file.parent.name for file in path.glob("*/metadata.yaml"))
        more = f"; give one of the bags in it, such as {inner[0]}" if inner else ""
        raise InputError(f"{path}: not a bag: it has no metadata.yaml, and no .db3, .mcap or .bag file{more}")
    return [_file_reader(file) for file in files]


def _file_reader(path: Path) -> Any:
    if not path.is_file():
        raise InputError(f"{path}: not a bag: it is not a plain file")
    with path.open("rb") as file:
        start = file.read(64)
    suffix = next((suffix for mark, suffix in _SIGNATURES.items() if start.startswith(mark)), "")
    if not start:
        raise InputError(f"{path}: the file is empty")
    if start.startswith(b"version https://git-lfs"):
        raise InputError(f"{path}: this is only Git LFS's pointer to a bag; fetch it with git lfs pull")
    if not suffix:
        raise InputError(f"{path}: not a bag: it is neither rosbag2's sqlite3 or MCAP, nor a bag of ROS 1")
    if suffix != ".bag" and path.suffix != suffix:
        raise InputError(f"{path}: by its contents, its name must end in {suffix}")
    return rosbag1.Reader(path) if suffix == ".bag" else rosbag2.Reader(path)


@contextmanager
def _damage(path: Path) -> Iterator[None]:
    """The library, sqlite and the decompressors each have errors of their own for a broken file."""
    try:
        yield
    except InputError:
        raise
    except PermissionError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except Exception as error:
        suffixes = {file.suffix for file in path.iterdir()} if path.is_dir() else {path.suffix}
        repair = next((f"; try {tool}" for suffix, tool in _REPAIRS.items() if suffix in suffixes), "")
        cause = " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
        raise InputError(f"{path}: the bag is cut short or damaged ({cause}){repair}") from None


def _decoded(data: bytes, kind: str, is_ros1: bool) -> Any:
    """By the standard definitions, which Humble's bags lack. Only Range has grown since."""
    if is_ros1:
        return _types(Stores.ROS1_NOETIC).deserialize_ros1(data, _TF[0] if kind in _TF else kind)
    try:
        return _types(Stores.ROS2_HUMBLE).deserialize_cdr(data, kind)
    except Exception:
        return _types(Stores.ROS2_KILTED).deserialize_cdr(data, kind)


@cache
def _types(store: Stores) -> Any:
    types = get_typestore(store)
    if _TF[0] not in types.fielddefs:
        types.register(get_types_from_msg("geometry_msgs/TransformStamped[] transforms", _TF[0]))
    return types
