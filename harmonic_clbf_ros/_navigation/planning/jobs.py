"""Work that runs in the worker if there is one, and otherwise at once."""

from collections.abc import Callable
from concurrent.futures import Executor, Future
from typing import TypeVar

_Result = TypeVar("_Result")


def start(worker: Executor | None, work: Callable[[], _Result]) -> "Future[_Result]":
    """The future of ``work``, which is already done where there is no worker."""
    if worker is not None:
        return worker.submit(work)
    future: Future[_Result] = Future()
    try:
        future.set_result(work())
    except Exception as error:
        future.set_exception(error)
    return future
