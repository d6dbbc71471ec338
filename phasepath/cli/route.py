"""`phasepath route`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from phasepath.cli import options
from phasepath.cli.printing import progress_bar

if TYPE_CHECKING:
    from phasepath.experiments.route import Route

_MOST_ROWS = 40
_PLACE = "A junction or a link."


def route(
    target: options.TargetArgument,
    origin: Annotated[str, typer.Option("--from", metavar="PLACE", help=_PLACE)],
    destination: Annotated[str, typer.Option("--to", metavar="PLACE", help=_PLACE)],
    method: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="A router. Default: the experiment's own, or arsc."),
    ] = None,
    depart: Annotated[
        float | None,
        typer.Option(metavar="SECONDS", help="The departure, on the scenario's clock."),
    ] = None,
    vehicle_class: Annotated[
        str, typer.Option(metavar="NAME", help="SUMO's vehicle class.")
    ] = "passenger",
    controller: options.Controller = None,
    settings: options.Settings = None,
    out: options.Out = None,
    force: options.Force = False,
) -> None:
    """Print one trip's policy and its expected cost, and save a table and a map of it."""
    from phasepath.configs.loader import parse_settings
    from phasepath.experiments.route import route as find_route
    from phasepath.experiments.run import new_folder
    from phasepath.files.input_notes import collected_notes
    from phasepath.files.kinds import ROUTE_FOLDER
    from phasepath.files.results import check_free

    if out:
        check_free(out.expanduser(), ROUTE_FOLDER, force=force)
    with progress_bar(Path(target).name) as progress, collected_notes() as notes:
        found = find_route(
            target,
            origin,
            destination,
            method=method,
            depart=depart,
            vehicle_class=vehicle_class,
            controller=controller,
            settings=parse_settings(settings or ()),
            progress=progress,
        )
    folder = found.save(out or new_folder(f"{found.name}-route-{found.method}"), force=force)
    for note in notes:
        print(f"Note: {note}")
    print(f"{describe(found)}\n\nThe whole table and a map are in {folder}")


def describe(found: "Route") -> str:
    width = max(map(len, found.expected))
    costs = [f"  Expected {name:<{width}}  {cost:,.5g}" for name, cost in found.expected.items()]
    table, note = found.table, []
    if len(table) > _MOST_ROWS:
        likeliest = "probability" in table
        which = "likeliest" if likeliest else "first"
        note = [f"(The {which} {_MOST_ROWS} of {len(table):,} rows.)"]
        table = table.nlargest(_MOST_ROWS, "probability").sort_index() if likeliest else table
    text = table.head(_MOST_ROWS).round(3).to_string(index=False)
    return "\n".join([found.title, "", *costs, "", text, *note])
