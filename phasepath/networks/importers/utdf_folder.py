"""The files that an import of a UTDF file writes beside its experiment."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from phasepath.errors import InputError
from phasepath.files.csv import row_writer
from phasepath.files.text import open_bytes
from phasepath.files.toml import MAX_BYTES, validate
from phasepath.networks.importers.plan_text import plan_text
from phasepath.networks.importers.utdf import UtdfImport
from phasepath.networks.streets.build import write_network
from phasepath.networks.streets.schema import StreetPlan

UTDF_FILES = STREETS, _COUNTS, _NOTES, SOURCE = (
    "streets.toml",
    "counts.csv",
    "notes.csv",
    "utdf.csv",
)
SEARCH_TABLE = """
# A short timing search, since each run simulates the whole hour. Raise these for a better plan.
[optimize]
evaluations = 20
screenings = 3000
seeds = 2
check_seeds = 5
"""
WARM_UP_S = 600


def chosen_nodes(nodes: str | Sequence[str | int] | None) -> list[str] | None:
    """The names in the option `nodes`."""
    if nodes is None:
        return None
    names = nodes.replace(",", " ").split() if isinstance(nodes, str) else list(map(str, nodes))
    if not names:
        raise InputError("--nodes: name at least one node, as in --nodes 94,106.")
    return list(dict.fromkeys(names))


def write_plan(utdf: UtdfImport, net: Path, source: Path) -> list[str]:
    """Write the street plan, its network, the remarks and a copy of the file.

    Returns the plan's warnings.
    """
    text = plan_text(utdf.plan)
    if len(text.encode()) > MAX_BYTES:
        raise InputError(f"{source}: its street plan is above 1 MB. Choose a part with --nodes.")
    about = f"{source}, as a street plan"
    plan = validate(StreetPlan, utdf.plan, folder=net.parent, where=lambda key: f"{about}: {key}")
    net.with_name(STREETS).write_text(text, encoding="utf-8")
    with open_bytes(source) as file:
        net.with_name(SOURCE).write_bytes(file.read())
    with row_writer(net.with_name(_NOTES), ("place", "note")) as write:
        for remark, places in utdf.places.items():
            for place in places:
                write((place, remark))
    return write_network(plan, net, source=about)


def write_counts(utdf: UtdfImport, folder: Path) -> tuple[float, str]:
    """Write the volumes. Return the vehicles that must enter in the hour, and the TOML."""
    entering = Counter[tuple[str, str]]()
    with row_writer(folder / _COUNTS, ("junction", "from", "to", "count")) as write:
        for junction, start, end, count in utdf.counts:
            write((junction, start, end, int(count) if count.is_integer() else count))
            entering.update({(start, junction): round(count), (junction, end): -round(count)})
        for junction, leg, count in utdf.walks:
            write((junction, leg, "pedestrians", int(count) if count.is_integer() else count))
    share = utdf.truck_share
    mix = f"\nmix = {{ car = {1 - share:.3g}, truck = {share:g} }}" if share else ""
    return (+entering).total(), (
        "# The hour of the counts follows a warm-up at the same rate.\n"
        f'[demand.counts]\nfile = "{_COUNTS}"\nunit = "vph"\nbegin_s = {WARM_UP_S}{mix}'
    )
