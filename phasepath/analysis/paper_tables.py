"""A table of means and intervals, condition by strategy, as Markdown and as LaTeX."""

import math
import re
from typing import Any, NamedTuple

from phasepath.analysis.metrics import metric
from phasepath.analysis.study_results import StudyResults
from phasepath.analysis.wording import number

_MARKS = {
    "runs_gridlocked": ("†", "A dagger marks a strategy with a run that locked."),
    "runs_missing": ("‡", "A double dagger marks one with runs that failed or are not made yet."),
}
_LATEX = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    **{sign: f"{{{sign}}}" for sign in "[]*"},  # After a line break they would be its options.
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': "''",
    "×": r"$\times$",
    "±": r"$\pm$",
    "−": "$-$",
    "–": "--",
    "₂": "$_2$",
    "†": r"$^\dagger$",
    "‡": r"$^\ddagger$",
}
_ENTITIES = {"&": "&amp;", "<": "&lt;", ">": "&gt;", "~": "&#126;", "$": "&#36;"}
# An underscore inside a word, as in max_pressure, is plain text in Markdown.
_MARKDOWN_SIGNS = re.compile(r"[\\`*\[\]|]|(?<![^\W_])_|_(?![^\W_])")


class _TableCell(NamedTuple):
    """The text of a cell, before it is escaped."""

    text: str
    is_best: bool = False


def as_markdown(study: StudyResults) -> str:
    """A caption, and a table in the form that GitHub and Pandoc read."""
    caption, rows = _content(study)
    lines = [
        [f"**{_markdown(text)}**" if is_best else _markdown(text) for text, is_best in row]
        for row in rows
    ]
    lines.insert(1, [":--", *["--:"] * (len(rows[0]) - 1)])
    return "\n".join([_markdown(caption), "", *(f"| {' | '.join(row)} |" for row in lines), ""])


def as_latex(study: StudyResults) -> str:
    """A `table` environment that needs no package."""
    caption, rows = _content(study)
    header, *body = (
        " & ".join(rf"\textbf{{{_latex(text)}}}" if best else _latex(text) for text, best in row)
        + r" \\"
        for row in rows
    )
    return "\n".join(
        [
            r"\begin{table}",
            r"\centering",
            rf"\caption{{{_latex(caption)}}}",
            rf"\begin{{tabular}}{{l{'r' * (len(rows[0]) - 1)}}}",
            *(r"\hline", header, r"\hline", *body, r"\hline"),
            r"\end{tabular}",
            r"\end{table}",
            "",
        ]
    )


def _content(study: StudyResults) -> tuple[str, list[list[_TableCell]]]:
    """The caption, and the rows with their header, in the order of the study's variants."""
    design, table = study.design, study.comparison
    found = table.set_index(["condition", "strategy"]).to_dict("index")
    strategies = list(dict.fromkeys(variant.strategy for variant in design.variants))
    rows = [[_TableCell(text) for text in ("Scenario", *strategies)]]
    for condition in dict.fromkeys(variant.condition for variant in design.variants):
        cells = [
            _cell(found.get((condition, name)), design.metric, len(strategies))
            for name in strategies
        ]
        rows.append([_TableCell(condition or design.name), *cells])
    seeds = study.runs["seed"].nunique()
    basis = f"the mean of {seeds} seeds ± half of its 95% interval" if seeds > 1 else "one seed"
    sentences = [f"{metric(design.metric).label}: {basis}."]
    if any(cell.is_best for row in rows for cell in row):
        sentences.append("The best mean of each row is bold.")
    sentences += [words for column, (_, words) in _MARKS.items() if table[column].any()]
    return " ".join(sentences), rows


def _cell(row: dict[Any, Any] | None, name: str, strategies: int) -> _TableCell:
    if row is None:
        return _TableCell("–")
    mean, half = row[name], (row["high"] - row["low"]) / 2
    text = number(mean)
    if not math.isnan(half):
        text += f" ± {half:,.{len(text.partition('.')[2])}f}"  # To the mean's last digit.
    text += "".join(mark for column, (mark, _) in _MARKS.items() if row[column])
    return _TableCell(text, strategies > 1 and str(row["rank"]) == "1")


def _markdown(text: str) -> str:
    text = _MARKDOWN_SIGNS.sub(r"\\\g<0>", " ".join(text.split()))
    return text.translate(str.maketrans(_ENTITIES))


def _latex(text: str) -> str:
    return " ".join(text.split()).translate(str.maketrans(_LATEX))
