"""`phasepath report`, and a study's result in the terminal."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from phasepath.cli.printing import in_words, near

if TYPE_CHECKING:
    from phasepath.analysis.studies import Study

Baseline = Annotated[
    str | None, typer.Option(metavar="NAME", help="The strategy that the others are set against.")
]
Warmup = Annotated[
    float | None,
    typer.Option(metavar="SECONDS", help="Leave the first seconds out of the statistics."),
]
_MOST_CAUSES = 3


def report(
    folder: Annotated[
        Path, typer.Argument(metavar="DIR", help="The folder of a study, MFD, search or run.")
    ],
    baseline: Baseline = None,
    warmup: Warmup = None,
    metric: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="What to rank by, such as p95_delay_s.")
    ] = None,
    units: Annotated[
        str | None,
        typer.Option(metavar="metric|us", help="With us, the movements' lengths are in feet."),
    ] = None,
) -> None:
    """Rebuild the tables, the figures and report.html, without running anything."""
    from phasepath import reports
    from phasepath.analysis.whole_mfd.mfds import Mfd
    from phasepath.cli import mfd, optimize
    from phasepath.optimization.results import searches

    result = reports.report(folder, baseline=baseline, metric=metric, warmup=warmup, units=units)
    if isinstance(result, searches.Search):
        print(optimize.describe(result))
    elif isinstance(result, Mfd):
        print(mfd.describe(result))
    else:
        print(describe(result))


def describe(study: "Study") -> str:
    from phasepath.analysis.conclusion import conclude
    from phasepath.analysis.design import REPORT
    from phasepath.analysis.ranking import ranking_rows
    from phasepath.plurals import counted

    design, found = study.design, conclude(study)
    seeds = counted(study.runs["seed"].nunique(), "seed")
    lines = [f"{design.name}: {counted(len(design.variants), 'variant')}, {seeds}", ""]
    for condition, table in study.comparison.groupby("condition", sort=False):
        if condition:
            lines.append(str(condition))
        lines += [*_aligned(ranking_rows(table, design.metric)), ""]
    lines += in_words(found)
    for cause, runs in list(study.failed.groupby("error", sort=False))[:_MOST_CAUSES]:
        first, others = runs.iloc[0], len(runs) - 1
        name = ", ".join(filter(None, [first["strategy"], first["condition"]]))
        more = f", and {counted(others, 'more run')}" if others else ""
        lines += ["", f"Failed: {name}, seed {first['seed']}{more}: {cause}"]
    folder = near(study.folder)
    if (study.folder / REPORT).is_file():
        return "\n".join([*lines, "", f"The report is {folder / REPORT}"])
    return "\n".join([*lines, "", f"The tables are in {folder}"])


def _aligned(rows: list[list[str]]) -> Iterator[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = [text.rjust(width) for text, width in zip(row, widths, strict=True)]
        cells[1], cells[-1] = row[1].ljust(widths[1]), row[-1]
        yield "  " + "  ".join(cells)
