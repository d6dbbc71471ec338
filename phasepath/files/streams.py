"""Text for a terminal or a pipe whose code page lacks some of its characters."""

import codecs
import io
import sys
import unicodedata

NEAREST = "phasepath.nearest"
"""The name of an error handler that writes the nearest plain text for a character."""

_STAND_INS = {
    **dict.fromkeys("−–—", "-"),
    **dict.fromkeys("‘’", "'"),
    **dict.fromkeys("“”", '"'),
    "×": "x",
    "±": "+/-",
    "≤": "<=",
    "≥": ">=",
    "≈": "~",
    "→": "->",
    "▲": "^",
    "▼": "v",
}


def _nearest(error: UnicodeError) -> tuple[str | bytes, int]:
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    if "\udc80" <= character <= "\udcff":  # A byte of a file's name that Python could not decode.
        return character.encode("ascii", "surrogateescape"), error.start + 1
    unaccented = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    escaped = character.encode("ascii", "backslashreplace").decode()
    return _STAND_INS.get(character) or unaccented or escaped, error.start + 1


codecs.register_error(NEAREST, _nearest)


def print_any_text() -> None:
    """Let standard output and standard error take any text, in the code page that they have."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=NEAREST)
