"""`phasepath report`, and a study's result in the terminal."""

from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from phasepath.analysis.studies import Study

Baseline = Annotated[
    str | None, typer.Option(metavar="NAME", help="The strategy that the others are set against.")
]
Warmup = Annotated[
    float | None,
    typer.Option(metavar="SECONDS", help="Leave the first seconds out of the statistics."),
]


def show(study: "Study") -> None:
    columns = ["condition", "strategy", "rank", study.design.metric, "low", "high", "verdict"]
    print(study.comparison[[*columns, "caveats"]].to_string(index=False))
    for error in study.failed["error"].unique():
        print(f"Failed: {error}")
    print(f"The tables are in {study.folder}")
