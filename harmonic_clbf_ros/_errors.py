"""One family of errors. Each message says what was wrong, where, and what would be right."""

from collections.abc import Iterable
from difflib import get_close_matches

from ._reasons.failures import Cause


class HarmonicError(Exception):
    """Bad input, or a request that cannot be met."""


class InputError(HarmonicError, ValueError):
    """A value or a file that cannot be used."""


class UnreachableError(HarmonicError):
    """The robot cannot get to the goal."""

    def __init__(self, message: str, cause: Cause = Cause.CUT_OFF) -> None:
        super().__init__(message)
        self.cause = cause


def unknown_name(kind: str, name: object, known: Iterable[str]) -> str:
    """The message for a misspelt name, with the nearest right one."""
    choices = list(known)
    close = get_close_matches(str(name).lower(), choices, n=1, cutoff=0.0)
    if len(choices) <= 5:
        return f"unknown {kind} {name!r}; did you mean {close[0]!r}? (one of {', '.join(choices)})"
    return f"unknown {kind} {name!r}; did you mean {close[0]!r}?"
