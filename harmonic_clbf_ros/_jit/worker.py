"""A process that only fills the cache."""

import contextlib
import gc
import os
import pickle
import sys

from . import store
from .parts import COMPILED, FINISHED, on_compiling
from .shortcuts import take_shortcuts


def serve() -> None:
    """Run each list of calls that comes on standard input, and answer on standard output.

    It ends at its next answer if nobody listens any more, or if the cache cannot be written.
    """
    answers = os.dup(1)
    os.dup2(2, 1)  # nothing that is printed may pass for an answer

    def answer(what: bytes) -> None:
        try:
            if not store.has_failed():
                os.write(answers, what)
                return
        except OSError:
            pass
        os._exit(1)

    gc.set_threshold(200_000)  # the compiler keeps most of what it makes
    take_shortcuts()
    with on_compiling(lambda: answer(COMPILED)), contextlib.suppress(EOFError):
        while True:
            for call in pickle.load(sys.stdin.buffer):
                call()
            answer(FINISHED)
    os._exit(0)  # to free it all piece by piece would take a second
