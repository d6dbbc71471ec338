"""`phasepath network`: import a network, or draw one."""

from pathlib import Path
from typing import Annotated

import typer

from phasepath.cli.options import quoted

app = typer.Typer(help="Import a network, or draw one.", no_args_is_help=True)

_Force = Annotated[bool, typer.Option("--force", help="Replace what is at --out.")]


@app.command("import")
def import_(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="FILE",
            help="An OpenStreetMap extract, TNTP files, Synchro's UTDF file or a street plan.",
        ),
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The new folder. Default: the file's name.")
    ] = None,
    bbox: Annotated[
        str | None, typer.Option(metavar="W,S,E,N", help="Keep this part of a map, in degrees.")
    ] = None,
    left_hand: Annotated[bool, typer.Option("--left-hand", help="Traffic keeps left.")] = False,
    time_unit: Annotated[
        float | None,
        typer.Option(
            metavar="SECONDS", help="TNTP's unit of free-flow time. Default: found from the data."
        ),
    ] = None,
    nodes: Annotated[
        str | None, typer.Option(metavar="A,B,...", help="Keep these nodes of a UTDF file.")
    ] = None,
    pedestrians: Annotated[
        bool, typer.Option("--pedestrians", help="Let the pedestrians of a UTDF file cross.")
    ] = False,
    force: _Force = False,
) -> None:
    """Write a folder with a SUMO network and an experiment on it."""
    from phasepath.networks.importers import import_network

    done = import_network(
        file,
        out,
        bbox=bbox,
        left_hand=left_hand,
        time_unit=time_unit,
        nodes=nodes,
        pedestrians=pedestrians,
        force=force,
    )
    folder = quoted(done.folder)
    print(
        f"Wrote {done.folder} (links: {done.links:,}, junctions: {done.junctions:,}, "
        f"signals: {done.signals:,}), with {done.rate_vph:,.0f} vehicles an hour."
    )
    for note in done.notes:
        print(f"Note: {note}")
    for warning in done.warnings:
        print(f"Warning: {warning}")
    print(f"Look at it: phasepath network show {folder}\nRun it:     phasepath run {folder}")


@app.command()
def show(
    target: Annotated[
        str,
        typer.Argument(
            metavar="TARGET", help="An experiment, a .sumocfg, a .net.xml or a street plan."
        ),
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A .png, .svg or .pdf. Default: NAME.png.")
    ] = None,
    force: _Force = False,
) -> None:
    """Save a picture of the streets, signals and one-way rules."""
    from phasepath.networks.maps.show import show_network

    print(f"Wrote {show_network(target, out, force=force)}")
