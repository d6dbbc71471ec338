"""`phasepath run`."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import phasepath
from phasepath.analysis.vehicle_classes import VEHICLE_CLASSES
from phasepath.cli import options
from phasepath.cli.printing import near, progress_bar
from phasepath.errors import PluginError
from phasepath.plurals import counted

if TYPE_CHECKING:
    from phasepath.analysis.runs import Run


def run(
    target: options.TargetArgument,
    controller: options.Controller = None,
    routing: options.Routing = None,
    share: Annotated[
        float | None, typer.Option(metavar="F", help="The fraction of vehicles to guide.")
    ] = None,
    seed: Annotated[
        int | None, typer.Option(metavar="N", help="SUMO's seed, which also draws demand.")
    ] = None,
    end: options.End = None,
    duration: options.Duration = None,
    backend: Annotated[
        str | None, typer.Option(metavar="libsumo|traci", help="How to reach SUMO.")
    ] = None,
    gui: Annotated[bool, typer.Option("--gui", help="Watch the run in SUMO's window.")] = False,
    settings: options.Settings = None,
    out: options.Out = None,
    force: options.Force = False,
    debug: Annotated[
        bool, typer.Option("--debug", help="Stay in one process, for breakpoint() and debuggers.")
    ] = False,
) -> None:
    """Run one experiment and print its result."""
    from phasepath.configs.loader import parse_settings

    with _debugging() if debug else progress_bar(Path(target).name) as progress:
        result = phasepath.run(
            target,
            controller=controller,
            routing=routing,
            share=share,
            seed=seed,
            end=end,
            duration=duration,
            backend=backend,
            gui=gui or None,
            settings=parse_settings(settings or ()),
            out=out,
            force=force,
            progress=progress,
            debug=debug,
        )
    print(describe(result))
    if share is not None and result.manifest["routing"] == "native":
        print("Warning: --share did nothing, since routing native guides nobody. Add --routing.")


@contextmanager
def _debugging() -> Iterator[None]:
    """On a terminal, open Python's debugger where a plugin has raised an exception."""
    try:
        yield
    except PluginError as error:
        if error.__context__ and sys.stdin and sys.stdin.isatty():
            import pdb

            print(error, file=sys.stderr)
            pdb.post_mortem(error.__context__.__traceback__)
        raise


def describe(result: "Run") -> str:
    about, s = result.manifest, result.summary
    fates = {
        "arrived": s["vehicles_arrived"],
        "still driving": s["vehicles_running"],
        "never got in": s["vehicles_not_inserted"],
        "removed": s["vehicles_removed"],
    }
    by_fate = ", ".join(f"{count:,} {fate}" for fate, count in fates.items() if count)
    rows = {"Vehicles": f"{s['vehicles_due']:,} due" + (f": {by_fate}" if by_fate else "")}
    if s["vehicles_due"]:
        rows["Mean delay"] = f"{s['mean_delay_s']:.1f} s (95th percentile {s['p95_delay_s']:.1f} s)"
        for name in VEHICLE_CLASSES:
            if count := s.get(f"{name}_vehicles"):
                rows[f"  {name}"] = (
                    f"{s[f'{name}_mean_delay_s']:.1f} s for {counted(count, 'vehicle')}"
                )
        if s["people_due"] and s["people_due"] != s["vehicles_due"]:
            rows["  per person"] = (
                f"{s['mean_person_delay_s']:.1f} s for {s['people_due']:,.0f} people"
            )
        rows["Mean travel time"] = f"{s['mean_travel_time_s']:.1f} s"
        rows["Stops per trip"] = f"{s['mean_stops']:.2f}"
        fuel_g = s["mean_fuel_g"]
        rows["Fuel per trip"] = "not recorded" if fuel_g is None else f"{fuel_g:.0f} g"
    if s["pedestrians"]:
        rows["Pedestrians"] = (
            f"{s['pedestrians']:,}, who waited {s['mean_pedestrian_wait_s']:.1f} s on average"
        )
    if s["vehicles_guided"]:
        rows["Guided"] = (
            f"{counted(s['vehicles_guided'], 'vehicle')}, "
            f"with {counted(s['reroutes'], 'change')} of route"
        )
    if s.get("drivers_parked"):
        rows["Parking"] = (
            f"{s['drivers_parked']:,} parked, "
            f"with {counted(s['failed_attempts'], 'failed attempt')} "
            f"and a mean total cost of {s['mean_total_cost']:.2f}"
        )
    if s["max_red_overrides"]:
        rows["Maximum red"] = f"overruled the controller {counted(s['max_red_overrides'], 'time')}"
    title = (
        f"{about['name']}: controller {about['controller']}, routing {about['routing']}, "
        f"seed {about['seed']}, {about['begin_s']:g} to {about['horizon_s']:g} s"
    )
    lines = [title, "", *(f"  {name:<18}{value}" for name, value in rows.items()), ""]
    lines += [f"Warning: {warning}" for warning in result.warnings]
    if s["gridlocked"]:
        lines.append(f"To watch it lock: phasepath replay {options.quoted(near(result.folder))}")
    return "\n".join([*lines, f"The logs are in {near(result.folder)}"])
