"""Thin nodes and message conversion: the only place that imports ROS."""

from collections.abc import Iterator
from contextlib import contextmanager

from .._errors import HarmonicError


@contextmanager
def needing_ros() -> Iterator[None]:
    """Round the imports of a command that needs ROS: if they fail, say what to install."""
    try:
        yield
    except ImportError as error:
        if str(error.name).startswith(__name__.partition(".")[0]):
            raise
        raise HarmonicError(
            f"this command needs ROS 2 ({str(error).splitlines()[0]}): source a ROS 2 installation, "
            'or in the checkout use ./run or pip install ".[ros]"'
        ) from None
