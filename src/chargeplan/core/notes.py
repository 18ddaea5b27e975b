"""What is noticed while input is read, deep in code that has no way to the answer.

Whoever reads a config, or runs a stage or a solve, collects the notes and passes them on.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal, NamedTuple


class Note(NamedTuple):
    """A `loss` belongs in the headline, and a `notice` below it. A `currency` is one that some input
    names, and a `marked` text is one that was stored without its marks."""

    kind: Literal["loss", "notice", "currency", "marked"]
    text: str
    file: str = ""  # if it matters only where that file is the user's own


_collected: ContextVar[list[Note] | None] = ContextVar("notes", default=None)


@contextmanager
def collecting() -> Iterator[list[Note]]:
    notes: list[Note] = []
    token = _collected.set(notes)
    try:
        yield notes
    finally:
        _collected.reset(token)


def note(*notes: Note) -> None:
    if (collected := _collected.get()) is not None:
        collected += [each for each in dict.fromkeys(notes) if each not in collected]
