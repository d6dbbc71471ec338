"""The errors that phasepath raises on purpose."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

_MOST_NAMES_LISTED = 12


class PhasepathError(Exception):
    """The base class of every error that phasepath raises on purpose.

    Its message is complete, so it can be shown to a user without a traceback.
    """


class InputError(PhasepathError, ValueError):
    """A file, a setting or an argument cannot be used. Commands exit with status 2."""


class RunError(PhasepathError):
    """A run started but could not finish. Commands exit with status 1."""


class PluginError(RunError):
    """A controller, router or algorithm raised an exception or gave an invalid answer."""


class DiskError(RunError):
    """A disk is full. This stops a whole study, because its other runs would fail too."""


@contextmanager
def located(where: str) -> Iterator[None]:
    """Put a file, a key or a flag in front of any message about bad input."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    """Say that there is no such `kind`, and give the nearest valid spelling or the choices."""
    by_folded = {choice.casefold(): choice for choice in sorted(known) if choice}
    message = f'no {kind} "{name}".'
    folded = str(name).casefold()  # From Python, an id can come as a number.
    nearest = difflib.get_close_matches(folded, by_folded, n=1) or [
        choice for choice in by_folded if folded and choice.startswith(folded)
    ]
    if nearest:
        return f'{message} Did you mean "{by_folded[nearest[0]]}"?'
    if not by_folded:
        return message
    choices = list(by_folded.values())
    more = ", ..." if len(choices) > _MOST_NAMES_LISTED else "."
    return f"{message} Choose from {', '.join(choices[:_MOST_NAMES_LISTED])}{more}"
