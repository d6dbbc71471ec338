"""Notes that a command prints while it works, for example that a study is resuming."""

import sys
from collections.abc import Callable

Notify = Callable[[str], object]


def to_stderr(note: str) -> None:
    print(note, file=sys.stderr)
