"""How a reader tells the user what it passed over in their file."""

import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar

_MOST_LISTED = 5
# Plugins read tables too, and cannot hand a note back through their contract.
_COLLECTED: ContextVar[list[str] | None] = ContextVar("notes", default=None)


class InputWarning(UserWarning):
    """A part of a file was not used."""


def note(text: str) -> None:
    """Add a note to those that are being collected. If none are, issue a Python warning."""
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    if (notes := _COLLECTED.get()) is None:
        warnings.warn(text, InputWarning, stacklevel=2)
    elif text not in notes:
        notes.append(text)


@contextmanager
def collected_notes() -> Iterator[list[str]]:
    """Yield the list that takes every note made in the block, once each."""
    notes: list[str] = []
    token = _COLLECTED.set(notes)
    try:
        yield notes
    finally:
        _COLLECTED.reset(token)


def first_few(items: Sequence[object]) -> str:
    """A list for a message, cut short if it is long."""
    shown = ", ".join(map(str, items[:_MOST_LISTED]))
    more = len(items) - _MOST_LISTED
    return f"{shown} and {more:,} more" if more > 0 else shown
