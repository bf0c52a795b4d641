"""What a reason is."""

from __future__ import annotations

from enum import Enum


class Why(Enum):
    """A kind of reason. Its name in lower case is its code, which is public and so must never change.

    Call a member with the figures that its text leaves open, to get a `Reason`.
    """

    def __init__(self, text: str, remedy: str) -> None:
        self.text, self.remedy = text, remedy

    @property
    def code(self) -> str:
        """The stable word for programs."""
        return self.name.lower()

    def __call__(self, **details: object) -> Reason:
        return Reason(self.text.format(**details), self)


class Reason(str):
    """A text for people, whose wording may change, that knows its kind. With no kind, all is well."""

    why: Why | None

    def __new__(cls, text: str = "", why: Why | None = None) -> Reason:
        reason = super().__new__(cls, text)
        reason.why = why
        return reason

    @property
    def code(self) -> str:
        """That of its kind; empty with none."""
        return "" if self.why is None else self.why.code


FINE = Reason()
