"""The rows of a text file with commas, semicolons, tabs or bars between its cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path

from phasepath.errors import InputError
from phasepath.files.csv import unguard
from phasepath.files.rows import MOST_TITLE_ROWS, Row, check_size, row_of, titles_among
from phasepath.files.text import read_text

_DELIMITERS = "\t;,|"
_SAMPLE_CHARACTERS = 100_000


def read_delimited(path: Path, names: Collection[str]) -> tuple[list[Row], str]:
    """The rows that hold anything, and the delimiter. `names` are those of likely columns."""
    text = read_text(path)
    declared = re.match(r'"?sep=([^"\n])"?[,;\t]*\n', text, re.IGNORECASE)
    text = text[declared.end() - 1 :] if declared else text
    delimiter = declared[1] if declared else _delimiter(text[:_SAMPLE_CHARACTERS], names)
    check_size(path, text.count("\n"), text.count(delimiter))
    return list(_rows(text, delimiter, path)), delimiter


def _delimiter(sample: str, names: Collection[str]) -> str:
    """The one that shows a header, or else the one that cuts the most rows alike."""

    def fit(delimiter: str) -> tuple[int, float]:
        rows = list(csv.reader(io.StringIO(sample), delimiter=delimiter))
        named = max((titles_among(cells, names) for cells in rows[:MOST_TITLE_ROWS]), default=0)
        widths = Counter(len(cells) for cells in rows if len(cells) > 1)
        # Commas also stand in titles and in numbers, so they need a clear lead.
        return named, max(widths.values(), default=0) / (2 if delimiter == "," else 1)

    return max(_DELIMITERS, key=fit)


def _rows(text: str, delimiter: str, path: Path) -> Iterator[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for found in reader:
            if reader.line_num > line and _holds_rows(found, delimiter):
                raise InputError(
                    f"{path}: line {line}: a quote is left open, and takes in the next rows."
                )
            cells = [unguard(cell.strip().lstrip("\ufeff")) for cell in found]
            if row := row_of(line, cells, len(found)):
                yield row
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{path}: line {line}: a cell is too long. Is a quote left open?"
        ) from None


def _holds_rows(cells: Sequence[str], delimiter: str) -> bool:
    """A note may have several lines, but they are prose: a space follows their commas."""
    later_lines = "".join(cell.partition("\n")[2] for cell in cells)
    tight = later_lines.count(delimiter) - later_lines.count(f"{delimiter} ")
    return tight >= max(len(cells) - 2, 1)
