"""`phasepath replay`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import phasepath
from phasepath.cli import options
from phasepath.cli.printing import near, progress_bar
from phasepath.errors import InputError

if TYPE_CHECKING:
    from phasepath.analysis.replay.replays import Replay


def replay(
    target: Annotated[
        str,
        typer.Argument(
            metavar="TARGET|DIR",
            help="An experiment as for run, or the folder of a run, a study, an MFD or a search.",
        ),
    ],
    controller: Annotated[
        list[str] | None, typer.Option(metavar="A,B", help="Controllers to show side by side.")
    ] = None,
    routing: Annotated[list[str] | None, typer.Option(metavar="X,Y", help="Routers.")] = None,
    share: Annotated[
        list[str] | None, typer.Option(metavar="F,G", help="Fractions of vehicles to guide.")
    ] = None,
    strategy: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="A strategy of a study. Repeat it for each side."),
    ] = None,
    condition: Annotated[
        str | None, typer.Option(metavar="NAME", help="A condition of a study.")
    ] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="The seed to show.")] = None,
    begin: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="The time on the scenario's clock to show from."),
    ] = None,
    end: options.End = None,
    duration: Annotated[
        float | None, typer.Option(metavar="SECONDS", help="How long to show, in place of --end.")
    ] = None,
    region: Annotated[
        str | None,
        typer.Option(metavar="W,S,E,N", help="Show only this box, in the network's metres."),
    ] = None,
    settings: options.Settings = None,
    animation: Annotated[
        Path | None, typer.Option(metavar="FILE.gif", help="Also save a short animation.")
    ] = None,
    at: Annotated[
        str, typer.Option(metavar="LINK", help="Where the animation starts, as in t=600&signal=16.")
    ] = "",
    jobs: options.Jobs = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Where to write. Default: DIR, or a folder in results/."),
    ] = None,
    force: options.Force = False,
) -> None:
    """Write replay.html, which plays one run, or several side by side, in a browser."""
    from phasepath.configs.loader import parse_settings

    with progress_bar(Path(target).name) as progress:
        result = phasepath.replay(
            target,
            controller=options.names(controller),
            routing=options.names(routing),
            share=_numbers("share", share or []),
            strategy=strategy,
            condition=condition,
            seed=seed,
            begin=begin,
            end=end,
            duration=duration,
            region=None if region is None else _numbers("region", [region]),
            settings=parse_settings(settings or ()),
            animation=animation,
            at=at,
            jobs=jobs,
            out=out,
            force=force,
            progress=progress,
        )
    print(describe(result))
    if animation:
        print(f"The animation is {animation}")


def describe(result: "Replay") -> str:
    lines = []
    for label, delay_s in result.mean_delay_s.items():
        delay = "no vehicle was due" if delay_s is None else f"mean delay {delay_s:.1f} s"
        lines.append(f"{label}: {delay}")
    lines += [f"Gridlock of {label}: {link}" for label, link in result.locks.items()]
    lines += [f"Note: {note}" for note in result.notes]
    size_mb = result.path.stat().st_size / 1e6
    return "\n".join([*lines, "", f"The replay ({size_mb:.1f} MB) is {near(result.path)}"])


def _numbers(flag: str, texts: list[str]) -> list[float]:
    try:
        return [float(text) for text in options.names(texts) or ()]
    except ValueError:
        raise InputError(f"--{flag} {','.join(texts)}: give numbers with commas between.") from None
