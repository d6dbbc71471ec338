"""What a study or a search says along the way, such as that it resumes."""

import sys
from collections.abc import Callable

Notify = Callable[[str], object]


def to_stderr(note: str) -> None:
    print(note, file=sys.stderr)
