"""`phasepath delays`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from phasepath.plurals import counted

if TYPE_CHECKING:
    from pandas import DataFrame

_MOST_ROWS = 40


def delays(
    source: Annotated[
        Path,
        typer.Argument(
            metavar="SOURCE", help="A run's folder, or a controller's event log as CSV or .xlsx."
        ),
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The CSV to write. Default: NAME-delays.csv."),
    ] = None,
    signal: Annotated[
        list[str] | None, typer.Option(metavar="ID", help="Only this signal. Can be repeated.")
    ] = None,
    begin: Annotated[
        str | None, typer.Option(metavar="HH:MM", help="From this time, or second.")
    ] = None,
    end: Annotated[
        str | None, typer.Option(metavar="HH:MM", help="Up to this time, or second.")
    ] = None,
    cycle: Annotated[
        int | None,
        typer.Option(metavar="SECONDS", help="The cycle. Default: found from the greens."),
    ] = None,
    detectors: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A table of each phase's advance detectors.")
    ] = None,
    codes: Annotated[
        str | None, typer.Option(metavar="indiana|pasadena", help="The log's event codes.")
    ] = None,
    date_order: Annotated[
        str | None, typer.Option(metavar="dmy|mdy|ymd", help="How to read 01/02/2024.")
    ] = None,
    max_gap: Annotated[
        float, typer.Option(metavar="SECONDS", help="A longer silence is a gap in the log.")
    ] = 300,
    force: Annotated[bool, typer.Option("--force", help="Replace the file at --out.")] = False,
) -> None:
    """Estimate each movement's red and queue delay, by time in the cycle."""
    from phasepath.files.input_notes import collected_notes
    from phasepath.routing.signal_delays.estimate import delay_distributions

    name = source.absolute().name if source.is_dir() else Path(source.name.removesuffix(".gz")).stem
    out = out or Path(f"{name}-delays.csv")
    spelling: dict[str, Any] = {"codes": codes, "date_order": date_order}
    with collected_notes() as notes:
        table = delay_distributions(
            source,
            out=out,
            force=force,
            signals=signal or (),
            begin=begin,
            end=end,
            cycle=cycle,
            detectors=detectors,
            max_gap=max_gap,
            **spelling,
        )
    print(describe(table))
    if notes:
        print("", *(f"Note: {note}" for note in notes), sep="\n")
    print(f"\nThe distributions are in {out}")


def describe(table: "DataFrame") -> str:
    """Each movement's means, for a vehicle that is equally likely to arrive in any second."""
    rows = [("Signal", "Movement", "Cycle", "Seconds", "Green", "Red delay", "Queue delay")]
    for (signal, movement), own in table.groupby(["signal", "movement"], sort=False):
        share, cycle_s = own["samples"] / own["samples"].sum(), own["cycle_s"].iloc[0]
        queued = own["queue_delay_s"].notna().all()
        rows.append(
            (
                str(signal),
                str(movement),
                f"{cycle_s} s" if cycle_s > 1 else "none",
                f"{own['samples'].sum():,}",
                f"{share[own['status'] == 'green'].sum():.0%}",
                f"{(share * own['red_delay_s']).sum():.1f} s",
                f"{(share * own['queue_delay_s']).sum():.1f} s" if queued else "unknown",
            )
        )
    shown = rows[: _MOST_ROWS + 1]
    widths = [max(map(len, column)) for column in zip(*shown, strict=True)]
    lines = [
        "  ".join(
            f"{cell:{side}{width}}"
            for cell, side, width in zip(row, "<<>>>>>", widths, strict=True)
        )
        for row in shown
    ]
    if len(rows) > len(shown):
        lines.append(f"and {counted(len(rows) - len(shown), 'more movement')}")
    if table["queue_delay_s"].isna().any():
        lines.append("\nQueue delay needs a phase's advance detectors: list them in --detectors.")
    if (table["cycle_s"] == 1).any():
        lines.append(
            "\nWhere no cycle was found, all times are pooled. If the plan changes during the log, "
            "choose one plan's hours with --begin and --end."
        )
    return "\n".join(lines)
