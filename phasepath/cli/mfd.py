"""`phasepath mfd`, and its result in the terminal."""

import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import phasepath
from phasepath.cli import options
from phasepath.cli.printing import in_words, near, progress_bar

if TYPE_CHECKING:
    from phasepath.analysis.whole_mfd.mfds import Mfd
    from phasepath.configs.sweep import Region

_MOST_CAUSES = 3
_SHORT_HEADINGS = (
    ("", "Capacity", "Critical density", "Locks at", "Critical accumulation"),
    ("", "veh/h/lane", "veh/km/lane", "veh/km/lane", "veh"),
)


def mfd(
    target: options.TargetArgument,
    controller: Annotated[
        list[str] | None,
        typer.Option(metavar="A,B,...", help="Controllers. Default: the experiment's own."),
    ] = None,
    routing: Annotated[list[str] | None, typer.Option(metavar="X,Y,...", help="Routers.")] = None,
    share: Annotated[
        list[str] | None, typer.Option(metavar="F,G,...", help="Fractions of vehicles to guide.")
    ] = None,
    seeds: Annotated[
        int | None, typer.Option(metavar="N", help="Run seeds 1 to N. Default: 3.")
    ] = None,
    region: Annotated[
        str | None,
        typer.Option(metavar="W,S,E,N", help="Also measure a box in metres, or a list of links."),
    ] = None,
    regions: Annotated[
        int | None,
        typer.Option(metavar="N", help="Propose N homogeneous regions. Default: as fits best."),
    ] = None,
    end: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Draw only trips due before this time.")
    ] = None,
    duration: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="Draw only trips of the first seconds.")
    ] = None,
    settings: options.Settings = None,
    jobs: options.Jobs = None,
    cluster: options.Cluster = None,
    out: options.Out = None,
    force: Annotated[
        bool, typer.Option("--force", help="Run everything again, in place of resuming.")
    ] = False,
    no_report: Annotated[
        bool, typer.Option("--no-report", help="Write the tables alone, without figures.")
    ] = False,
) -> None:
    """Load a network past its peak and unload it, to find its capacity and critical density."""
    from phasepath.configs.loader import parse_settings

    with progress_bar(Path(target).name) as progress:
        result = phasepath.mfd(
            target,
            controller=options.names(controller),
            routing=options.names(routing),
            share=options.values("share", ",".join(share)) if share else None,
            seeds=seeds,
            region=None if region is None else _region(region),
            regions=regions,
            settings=parse_settings(settings or ()),
            end=end,
            duration=duration,
            jobs=jobs,
            cluster=cluster,
            out=out,
            force=force,
            report=not no_report,
            progress=progress,
        )
    print(describe(result))
    if len(result.failed):
        raise typer.Exit(1)


def _region(text: str) -> "Region":
    """Four numbers are a box. Anything else is a list of links, whose ids may stand in quotes."""
    parts = options.names([text.strip().removeprefix("[").removesuffix("]")]) or []
    try:
        west, south, east, north = map(float, parts)
    except ValueError:
        return tuple(part.strip("\"'") for part in parts)
    return west, south, east, north


def describe(result: "Mfd") -> str:
    from phasepath.analysis.design import REPORT
    from phasepath.analysis.whole_mfd.conclusion import capacity_rows, conclude
    from phasepath.analysis.whole_mfd.gating import gating_advice, gating_words
    from phasepath.plurals import counted

    strategies = counted(len(result.strategies), "strategy", "strategies")
    seeds = counted(result.runs["seed"].nunique(), "seed")
    lines = [f"{result.design.name}: {strategies}, {seeds}. In brackets are 95% intervals.", ""]
    if result.finished:
        rows = [list(row) for row in _SHORT_HEADINGS]
        for region in result.areas:
            rows.append([region.capitalize(), *[""] * (len(rows[0]) - 1)])
            rows += [[f"  {name}", *cells] for name, *cells in capacity_rows(result, region)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines += ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows] + [""]
    lines += in_words(conclude(result))
    if words := gating_words(result, gating_advice(result)):
        lines += ["", textwrap.fill(words[0], 100), *(f"  {command}" for command in words[1:])]
    for cause, runs in list(result.failed.groupby("error", sort=False))[:_MOST_CAUSES]:
        lines += ["", f"Failed: {runs['strategy'].iloc[0]}, seed {runs['seed'].iloc[0]}: {cause}"]
    folder = near(result.folder)
    if (result.folder / REPORT).is_file():
        return "\n".join([*lines, "", f"The report is {folder / REPORT}"])
    return "\n".join([*lines, "", f"The tables are in {folder}"])
