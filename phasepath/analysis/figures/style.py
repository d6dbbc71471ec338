"""The look that all figures share: the width of a page, and colours that are safe for all eyes."""

import io
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D

from phasepath.analysis.figures.fonts import font_families
from phasepath.analysis.wording import listed

WIDTH_IN = 7.2
DPI = 200
INK = "#333333"
PALE = "#9a9a9a"
# Okabe and Ito's palette, without the yellow that is lost on white.
_COLOURS = (INK, "#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00")
_DASHES = ("--", "-", "-", "-.", ":", "-.", ":")
_MARKERS = "sov^DPX"
MOST_LINES = len(_COLOURS)

_RC: dict[Any, Any] = {
    "axes.edgecolor": PALE,
    "axes.formatter.useoffset": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 9,
    "axes.titleweight": "bold",
    "figure.labelsize": 8.5,
    "font.size": 8.5,
    "grid.color": "#ececec",
    "legend.frameon": False,
    "lines.linewidth": 1.5,
    "pdf.fonttype": 42,  # Journals refuse Type 3 fonts.
    "savefig.dpi": DPI,
    "text.parse_math": False,  # A name may hold dollar signs.
    "text.usetex": False,
    "xtick.color": PALE,
    "xtick.labelcolor": "black",
    "ytick.color": PALE,
    "ytick.labelcolor": "black",
}


@contextmanager
def styled() -> Iterator[None]:
    with matplotlib.rc_context(_RC | {"font.family": font_families()}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


class Picture(Figure):
    """A figure that keeps its style when saved, and shows itself in a notebook without pyplot."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with styled():
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        self.savefig(buffer := io.BytesIO(), format="png", dpi=DPI // 2)
        return buffer.getvalue()


def picture(height_in: float) -> Figure:
    return Picture((WIDTH_IN, height_in), layout="constrained")


def fix_layout(figure: Figure) -> None:
    """Lay a figure out for good. Otherwise Matplotlib does so, and draws twice, for each file."""
    figure.set_dpi(DPI)
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    with matplotlib.rc_context(
        {"figure.autolayout": False, "figure.constrained_layout.use": False}
    ):
        figure.set_layout_engine(None)


def panels(count: int, height_in: float, **sharing: Any) -> tuple[Figure, list[Axes]]:
    """Up to three panels in a row. `height_in` is that of a figure with one row."""
    columns = 2 if count == 4 else min(count, 3)
    rows = -(-count // columns)
    figure = picture(height_in + 0.7 * height_in * (rows - 1))
    axes = list(figure.subplots(rows, columns, squeeze=False, **sharing).flat)
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def look(index: int) -> dict[str, Any]:
    """The colour and dashes of a line. The baseline's is 0."""
    return {"color": _COLOURS[index], "linestyle": _DASHES[index]}


def marker(index: int) -> str:
    return _MARKERS[index]


def wrapped(text: str, width: int, lines: int = 3) -> str:
    """Text that fits a label. Names differ at their ends, so a long one loses its middle."""
    most = width * lines - width // 3 * (lines - 1)
    if len(text) > most:
        text = f"{text[: (most - 1) // 2]}…{text[-(most // 2) :]}"
    return textwrap.fill(text, width, break_on_hyphens=False)


def legend(figure: Figure, axes: Sequence[Axes], keys: Sequence[Line2D] = ()) -> None:
    """One legend under all the panels, with the lines that have a `gid` and any further keys."""
    lines = {line.get_gid(): line for panel in axes for line in panel.lines if line.get_gid()}
    lines |= {str(key.get_label()): key for key in keys}
    labels = [wrapped(str(name), 64) for name in lines]
    if labels:
        longest = max(len(line) for label in labels for line in label.split("\n"))
        columns = max(1, min(len(labels), 5 if keys else 4, 108 // (longest + 8)))
        figure.legend(lines.values(), labels, loc="outside lower center", ncols=columns)


def note_omitted(figure: Figure, names: Sequence[str]) -> None:
    """Say in a figure's upper right corner which strategies it leaves out."""
    engine = figure.get_layout_engine()
    if not (names and isinstance(engine, ConstrainedLayoutEngine)):
        return
    text = wrapped(f"Not shown: {listed(names)}.", 120, 1)
    figure.text(0.995, 0.997, text, ha="right", va="top", fontsize=7.5, color="#58616b", gid="note")
    if not figure.get_suptitle():  # A figure with a title leaves its first line for the note.
        engine.set(rect=(0, 0, 1, 1 - 0.17 / figure.get_figheight()))
