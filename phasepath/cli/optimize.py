"""`phasepath optimize`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import phasepath
from phasepath.cli import options
from phasepath.cli.printing import in_words, near, progress_bar

if TYPE_CHECKING:
    from phasepath.optimization.results.searches import Search

_ALGORITHMS = "ga, elitist-ga, micro-ga, es, es+, cma-es or file.py:Class. Several are compared."
_OBJECTIVES = "total_delay, delay, travel_time, throughput_minus_queue, trips or weighted_trips."


def optimize(
    target: options.TargetArgument,
    algorithm: Annotated[str | None, typer.Option(metavar="A,B,...", help=_ALGORITHMS)] = None,
    evaluations: Annotated[
        int | None, typer.Option(metavar="N", help="The microscopic runs that a search may make.")
    ] = None,
    objective: Annotated[str | None, typer.Option(metavar="NAME", help=_OBJECTIVES)] = None,
    program: Annotated[
        str | None, typer.Option(metavar="NAME", help="left-turns, cycles or metering.")
    ] = None,
    case: Annotated[
        str | None, typer.Option(metavar="NAME", help="One of the experiment's sweep.cases.")
    ] = None,
    end: options.End = None,
    duration: options.Duration = None,
    settings: options.Settings = None,
    jobs: options.Jobs = None,
    cluster: options.Cluster = None,
    out: options.Out = None,
    force: Annotated[
        bool, typer.Option("--force", help="Search afresh, in place of resuming.")
    ] = False,
    no_report: Annotated[
        bool, typer.Option("--no-report", help="Write the plan and the tables alone.")
    ] = False,
) -> None:
    """Search for a better signal timing, and check it on seeds that the search never saw."""
    from phasepath.configs.loader import parse_settings

    with progress_bar(Path(target).name) as progress:
        search = phasepath.optimize(
            target,
            algorithm=algorithm and options.names([algorithm]),
            evaluations=evaluations,
            objective=objective,
            program=program,
            case=case,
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
    print(describe(search))


def describe(search: "Search") -> str:
    from phasepath.analysis.design import REPORT
    from phasepath.analysis.wording import number
    from phasepath.optimization.objectives import MEASURES
    from phasepath.optimization.results.conclusion import change, conclude
    from phasepath.optimization.results.search_results import EXISTING, PROGRAMS, UTDF

    names = [EXISTING, *(one.name for one in search.manifest.tried)]
    lines = [f"{search.manifest.name}: {MEASURES[search.objective].label}", ""]
    for name in names:
        row = search.against(name)
        difference = "" if name == EXISTING else change(row)
        figures = f"{number(row['mean']):>8}  {difference}"
        lines.append(f"  {name:<{max(map(len, names))}}  {figures}".rstrip())
    folder = near(search.folder)
    lines += ["", *in_words(conclude(search)), ""]
    if search.is_better:
        sheet = folder / search.sheet
        lines.append(f"The plan is {folder / PROGRAMS}, and its timing sheet {sheet}")
    if search.has(UTDF):
        lines.append(f"The file for Synchro is {folder / UTDF}")
    is_there = (search.folder / REPORT).is_file()
    return "\n".join(
        [*lines, f"The report is {folder / REPORT}" if is_there else f"The tables are in {folder}"]
    )
