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
    """The figure. With None, it is left out of the page."""
    caption: str


@dataclass(frozen=True)
class ReportCell:
    """A cell of a table that is coloured as a gain or a loss."""

    text: str
    tone: str = ""
    """`better` or `worse`."""


@dataclass(frozen=True)
class ReportTable:
    """A table of a report, with its cells as text."""

    columns: Sequence[str]
    rows: Sequence[Sequence[str | ReportCell]]
    """A row of one cell is a heading."""
    title: str = ""
    note: str = ""
    text_columns: Sequence[int] = (0,)
    """The indices of the columns that hold text. The others hold numbers."""
    folded: bool = False


@dataclass(frozen=True)
class ReportCommand:
    """A command for the reader to copy."""

    command: str


ReportPart = str | ReportFigure | ReportTable | ReportCommand


@dataclass(frozen=True)
class ReportSection:
    """A titled section of a report. It is left out if none of its parts has anything to show."""

    title: str
    parts: Sequence[ReportPart]
