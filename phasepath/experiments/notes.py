"""Notes that a study or a search prints while it runs, for example that it is resuming."""

import sys
from collections.abc import Callable

Notify = Callable[[str], object]


def to_stderr(note: str) -> None:
    print(note, file=sys.stderr)
