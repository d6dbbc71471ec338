"""Numbers and ids, as people type them and as spreadsheets rewrite them."""

import math
import re
import unicodedata
from collections.abc import Collection

from phasepath.errors import InputError, unknown
from phasepath.files.text import UNREADABLE, UNREADABLE_CAUSE

_GROUPING = re.compile(r"(?<=\d)[ '’\u00a0\u2009\u202f](?=\d{3}(?!\d))")
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:\{other}\d{{3}})+)(?:\{mark}\d*)?|\{mark}\d+)"
        r"(?:[eE][+-]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
# A spreadsheet makes a date of 1-2, a rounded number of 12345678901 and an error of -23#1.
_REWRITTEN = re.compile(
    r"\d\d?[-. ]+[^\W\d]{3,4}\.?|[^\W\d]{3,4}[-. ]+\d\d?|\d+([-/.])\d\d?\1\d+"
    r"|-?\d[.,]\d+E\+\d+|#\w+[?!]"
)


def readings(cell: str) -> dict[str, float]:
    """The finite number in a cell, for each decimal mark with which it is one."""
    text = _GROUPING.sub("", cell).replace("−", "-")
    values = {
        mark: float(text.replace("," if mark == "." else ".", "").replace(",", "."))
        for mark, pattern in _NUMBER.items()
        if pattern.fullmatch(text)
    }
    return {mark: value for mark, value in values.items() if math.isfinite(value)}


def plain_id(cell: str, where: str) -> str:
    """An id without the decimals that a column of numbers gives it, and with whole accents."""
    if UNREADABLE in cell:
        raise InputError(f"{where}: {UNREADABLE_CAUSE}")
    whole = re.fullmatch(r"(-?\d+)[.,]00?", cell)
    return whole[1] if whole else unicodedata.normalize("NFC", cell)


def known_id(cell: str, known: Collection[str], kind: str, where: str) -> str:
    """The one of some ids that a cell names."""
    if (name := cell if cell in known else plain_id(cell, where)) in known:
        return name
    if _REWRITTEN.fullmatch(cell):
        raise InputError(
            f'{where}: no {kind} "{cell}". A spreadsheet may have rewritten the id: '
            "format its column as text, and enter it again."
        )
    raise InputError(f"{where}: {unknown(kind, cell[:200], known)}")
