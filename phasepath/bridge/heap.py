"""Giving libsumo unbroken memory to load a network into.

At a few junctions, who goes first depends on the order of the connections' addresses. In a new
process, such as plain SUMO's, that is the order in which they are read. In the gaps that Python or
an earlier run has left it is any order, and the same seed can give other trips.

This needs glibc 2.33 or later, and does nothing elsewhere.
"""

import ctypes
import mmap
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

# From large to small, ending with each size for which glibc keeps a list of its own.
_SIZES = (*(2**power for power in range(16, 10, -1)), *range(1032, 23, -16))
# Each run leaves more gaps. A worker then makes way for a new one; other processes do without.
_FRAGMENTED_BYTES, _MOST_BYTES = 2**27, 2**30
_WIDE_BYTES = 2**25
_MADV_NOHUGEPAGE, _MADV_COLLAPSE = 15, 25


class _Usage(ctypes.Structure):
    """glibc's `mallinfo2`: the bytes of the heap, those free, and those free at its end."""

    _fields_ = (
        ("size", ctypes.c_size_t),
        ("others", ctypes.c_size_t * 7),
        ("free", ctypes.c_size_t),
        ("top", ctypes.c_size_t),
    )


def is_heap_fragmented() -> bool:
    """Whether this process has so many gaps that a new one would do better."""
    libc = _glibc()
    return libc is not None and libc.mallinfo2().free > _FRAGMENTED_BYTES


@contextmanager
def gaps_filled() -> Iterator[bool]:
    """Yield whether new memory comes at rising addresses within the block."""
    libc = _glibc()
    is_main = threading.current_thread() is threading.main_thread()  # Others have their own heap.
    if libc is None or not is_main or libc.mallinfo2().free > _MOST_BYTES:
        yield False
        return
    libc.malloc_trim(0)
    usage, end = libc.mallinfo2(), libc.sbrk(0)
    used = range(end - usage.size, end - usage.top)
    if usage.free > _WIDE_BYTES:  # Filling a gap touches it, which takes back a whole huge page.
        _advise(libc, used.start, end, _MADV_NOHUGEPAGE)
    taken: Any = None  # A chain, since a list would leave new gaps as it grows.
    try:
        for size in _SIZES:
            while address := libc.malloc(size):
                taken = address, taken
                if address not in used:
                    break
        yield True
        _use_huge_pages(libc, end)
    finally:
        while taken:
            address, taken = taken
            libc.free(address)


def _use_huge_pages(libc: ctypes.CDLL, start: int) -> None:
    """Move the heap from an address on to huge pages, on which SUMO is faster.

    A worker has them from its start, but the process of `simulate` does not. Linux before 6.1
    refuses, which does no harm.
    """
    _advise(libc, start, libc.sbrk(0), _MADV_COLLAPSE)


def _advise(libc: ctypes.CDLL, start: int, end: int, advice: int) -> None:
    start -= start % mmap.PAGESIZE
    if end > start:
        libc.madvise(start, end - start, advice)


@cache
def _glibc() -> ctypes.CDLL | None:
    try:
        libc = ctypes.CDLL("libc.so.6")
        libc.mallinfo2.restype = _Usage
    except (OSError, AttributeError):
        return None
    libc.malloc.argtypes, libc.malloc.restype = [ctypes.c_size_t], ctypes.c_void_p
    libc.sbrk.argtypes, libc.sbrk.restype = [ctypes.c_ssize_t], ctypes.c_void_p
    libc.free.argtypes, libc.free.restype = [ctypes.c_void_p], None
    libc.madvise.argtypes = [ctypes.c_void_p, ctypes.c_size_t, ctypes.c_int]
    return libc
