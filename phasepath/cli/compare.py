"""`phasepath compare`."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

import phasepath
from phasepath.cli import options
from phasepath.cli.printing import progress_bar
from phasepath.cli.report import Baseline, Warmup, describe
from phasepath.errors import InputError


def compare(
    target: options.TargetArgument,
    controller: Annotated[
        list[str] | None, typer.Option(metavar="A,B,...", help="Controllers, named as for run.")
    ] = None,
    routing: Annotated[list[str] | None, typer.Option(metavar="X,Y,...", help="Routers.")] = None,
    share: Annotated[
        list[str] | None, typer.Option(metavar="F,G,...", help="Fractions of vehicles to guide.")
    ] = None,
    sweep: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=A,B,...", help="Vary any key, such as demand.scale=0.8,1,1.2."),
    ] = None,
    seeds: Annotated[
        int | None, typer.Option(metavar="N", help="Run seeds 1 to N. Default: 5.")
    ] = None,
    baseline: Baseline = None,
    warmup: Warmup = None,
    end: options.End = None,
    duration: options.Duration = None,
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
    """Run strategies over the same seeds, and say which is better and by how much."""
    from phasepath.configs.loader import parse_settings

    with progress_bar(Path(target).name) as progress:
        study = phasepath.compare(
            target,
            controller=options.names(controller),
            routing=options.names(routing),
            share=options.values("share", ",".join(share)) if share else None,
            seeds=seeds,
            sweep=_axes(sweep or ()),
            settings=parse_settings(settings or ()),
            end=end,
            duration=duration,
            baseline=baseline,
            warmup=warmup,
            jobs=jobs,
            cluster=cluster,
            out=out,
            force=force,
            report=not no_report,
            progress=progress,
        )
    print(describe(study))
    if len(study.failed):
        raise typer.Exit(1)


def _axes(texts: Iterable[str]) -> dict[str, list[Any]]:
    axes = {}
    for text in texts:
        key, equals, values = (part.strip() for part in text.partition("="))
        if not (key and equals):
            raise InputError(f"--sweep {text}: write it as section.key=value,value.")
        axes[key] = options.values(key, values)
    return axes
