"""Keeping a solver's tables and policies within a memory budget."""

import math
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Protocol, TypeVar, cast

from phasepath.errors import InputError

_ENTRY_BYTES = 1000  # The Python objects around an entry's arrays.


class _Sized(Protocol):
    @property
    def nbytes(self) -> int: ...


Kept = TypeVar("Kept", bound=_Sized)


class BudgetCache:
    """Keeps results until they exceed a budget, and then drops the least recently used.

    The latest one is kept even if it exceeds the budget alone.
    """

    def __init__(self, memory_mb: float) -> None:
        self._free_bytes = memory_mb * 1e6
        self._kept: OrderedDict[Hashable, _Sized] = OrderedDict()

    def get(self, key: Hashable, make: Callable[[], Kept]) -> Kept:
        if key in self._kept:
            self._kept.move_to_end(key)
            return cast(Kept, self._kept[key])
        made = self._kept[key] = make()
        self._free_bytes -= made.nbytes + _ENTRY_BYTES
        while self._free_bytes < 0 and len(self._kept) > 1:
            self._free_bytes += self._kept.popitem(last=False)[1].nbytes + _ENTRY_BYTES
        return made


def check_memory(tables: str, size_mb: float, memory_mb: float) -> None:
    """Raise an error if tables would need more than `memory_mb`.

    `tables` describes their size in the user's terms, such as "900 steps on 40 links".
    """
    if size_mb > memory_mb:
        raise InputError(
            f"{tables} need {math.ceil(size_mb):,} MB, which is above memory_mb, {memory_mb:g}. "
            "Raise that, or take fewer and longer steps."
        )
