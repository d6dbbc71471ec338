"""What a page is made of. All of it is plain text, which the page escapes."""

from collections.abc import Sequence
from dataclasses import dataclass

from matplotlib.figure import Figure

MOST_ROWS = 200
"""Of a table on the page. The CSV files have them all."""
OPEN_ROWS = 12
"""A longer table is folded away."""


@dataclass(frozen=True)
class ReportFigure:
    """A figure, which is also saved as `figures/NAME.png` and `.pdf`."""

    name: str
    figure: Figure | None
    """None leaves it out."""
    caption: str


@dataclass(frozen=True)
class ReportCell:
    text: str
    tone: str = ""
    """`better` or `worse`."""


@dataclass(frozen=True)
class ReportTable:
    """A table."""

    columns: Sequence[str]
    rows: Sequence[Sequence[str | ReportCell]]
    """A row of one cell is a heading."""
    title: str = ""
    note: str = ""
    text_columns: Sequence[int] = (0,)
    """The others hold numbers."""
    folded: bool = False


@dataclass(frozen=True)
class ReportSection:
    """It is left out if none of its parts has anything to show."""

    title: str
    parts: Sequence[str | ReportFigure | ReportTable]
