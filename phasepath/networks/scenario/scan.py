"""A quick pass over a scenario's files before SUMO reads them, for what SUMO would do unchecked.

SUMO unpacks a gzip file without any limit, and writes a device's output wherever a vehicle says.
"""

import html
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from phasepath.files.text import is_packed, open_bytes
from phasepath.networks.scenario.scenario import Scenario
from phasepath.networks.scenario.sumocfg import find_inputs

_CHUNK_BYTES = 1 << 20
_LONGEST_TAG_BYTES = 4096
_INCLUDE = re.compile(rb"""<include\s[^>]*?href\s*=\s*(["'])(.*?)\1""")
_DEVICE_FILE = re.compile(rb"""device\.\w+\.file["']""")
_SSM_DEVICE = b"has.ssm.device"


class FileScan(NamedTuple):
    """What a quick pass has found in one route or additional file."""

    includes: frozenset[bytes]
    names_device_file: bool
    has_ssm_device: bool


def check_packed(scenario: Scenario) -> None:
    """Refuse an input, or a file that one includes, if it is damaged or expands too much."""
    list(_scans([*scenario.routes, *scenario.additional, *filter(is_packed, scenario.files)]))


def names_device_file(file: Path) -> bool:
    """Whether a file, or one that it includes, names the output of a vehicle's device."""
    return any(scan.names_device_file for scan in _scans([file]))


def has_ssm_device(scenario: Scenario) -> bool:
    """Whether the files give any vehicle the device for surrogate safety measures."""
    return any(scan.has_ssm_device for scan in _scans([*scenario.routes, *scenario.additional]))


def _scans(files: Iterable[Path]) -> Iterator[FileScan]:
    waiting, seen = list(files), set[Path]()
    while waiting:
        file = waiting.pop()
        if file.resolve() in seen or not file.is_file():
            continue
        seen.add(file.resolve())
        status = file.stat()
        yield (scan := _scan(file.resolve(), status.st_size, status.st_mtime_ns))
        for name in scan.includes:
            with suppress(ValueError):  # SUMO reports one that is missing.
                waiting += find_inputs(html.unescape(name.decode()), file.parent)


@lru_cache(maxsize=256)
def _scan(file: Path, size: int, changed_ns: int) -> FileScan:
    """The size and the time tell the cache when the file has changed."""
    includes, names_file, has_ssm, text = set[bytes](), False, False, b""
    with open_bytes(file) as source:
        while chunk := source.read(_CHUNK_BYTES):
            text = text[-_LONGEST_TAG_BYTES:] + chunk
            includes |= {found[2] for found in _INCLUDE.finditer(text)}
            names_file |= bool(_DEVICE_FILE.search(text))
            has_ssm |= _SSM_DEVICE in text
    return FileScan(frozenset(includes), names_file, has_ssm)
