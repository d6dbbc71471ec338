"""Refusing a solver's tables before they fill the memory."""

import math

from phasepath.errors import InputError


def check_memory(tables: str, size_mb: float, memory_mb: float) -> None:
    """Raise an error if tables would need more than `memory_mb`.

    `tables` describes their size in the user's terms, such as "900 steps on 40 links".
    """
    if size_mb > memory_mb:
        raise InputError(
            f"{tables} need {math.ceil(size_mb):,} MB, which is above memory_mb, {memory_mb:g}. "
            "Raise that, or take fewer and longer steps."
        )
