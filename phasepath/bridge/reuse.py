"""The network and signals of the latest set-up, for the next one in the same process.

Episodes, pre-runs and the runs of a study mostly share them. They are read-only.
"""

from collections.abc import Callable
from typing import Generic, TypeVar

Value = TypeVar("Value")


class Latest(Generic[Value]):
    """Keeps one value, with the key that it was made for. Keys need not be hashable."""

    def __init__(self) -> None:
        self._kept: tuple[object, Value] | None = None

    def get(self, key: object, make: Callable[[], Value]) -> Value:
        """The kept value if its key equals this one, and otherwise a new one."""
        kept = self._kept
        if kept is None or kept[0] != key:
            kept = self._kept = None  # Two networks should not be in memory at once.
            kept = self._kept = key, make()
        return kept[1]
