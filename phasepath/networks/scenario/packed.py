"""Checking a scenario's gzip files before SUMO, which would unpack them without any limit."""

import html
import re
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path

from phasepath.files.text import is_packed, open_bytes
from phasepath.networks.scenario.scenario import Scenario
from phasepath.networks.scenario.sumocfg import find_inputs

_CHUNK_BYTES = 1 << 20
_LONGEST_TAG_BYTES = 4096
_INCLUDE = re.compile(rb"""<include\s[^>]*?href\s*=\s*(["'])(.*?)\1""")


def check_packed(scenario: Scenario) -> None:
    """Refuse an input, or a file that one includes, if it is damaged or expands too much."""
    waiting = [*scenario.routes, *scenario.additional, *filter(is_packed, scenario.files)]
    seen = set()
    while waiting:
        file = waiting.pop()
        if file.resolve() not in seen and file.is_file():
            seen.add(file.resolve())
            status = file.stat()
            waiting += _included(file, _read_through(file, status.st_size, status.st_mtime_ns))


@lru_cache(maxsize=256)
def _read_through(file: Path, size: int, changed_ns: int) -> frozenset[bytes]:
    """The names that a file includes. Its size and time tell the cache when it has changed."""
    names, text = set[bytes](), b""
    with open_bytes(file) as source:
        while chunk := source.read(_CHUNK_BYTES):
            text = text[-_LONGEST_TAG_BYTES:] + chunk
            names |= {found[2] for found in _INCLUDE.finditer(text)}
    return frozenset(names)


def _included(file: Path, names: Iterable[bytes]) -> list[Path]:
    files: list[Path] = []
    for name in names:
        with suppress(ValueError):  # SUMO reports one that is missing.
            files += find_inputs(html.unescape(name.decode()), file.parent)
    return files
