"""Building a street plan's SUMO network."""

import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from xml.etree.ElementTree import Element, SubElement, parse

from phasepath.errors import InputError, unknown
from phasepath.files.cache import cached
from phasepath.files.hashes import file_hash
from phasepath.files.text import read_text
from phasepath.files.toml import MAX_BYTES, load
from phasepath.files.xml import write_tree
from phasepath.networks.netconvert import netconvert
from phasepath.networks.roads import read_network
from phasepath.networks.streets.blocks import Blocks, read_blocks
from phasepath.networks.streets.lanes import ApproachLanes, approach
from phasepath.networks.streets.plain import write_plain
from phasepath.networks.streets.plan_warnings import plan_warnings
from phasepath.networks.streets.ring_programs import RingProgram, ring_program
from phasepath.networks.streets.schema import StreetPlan
from phasepath.networks.streets.stages import Head, SignalJunction
from phasepath.networks.streets.stated_lanes import stated_approach
from phasepath.networks.streets.timing import program

_HERE = Path(__file__).parent
_NET = "streets.net.xml"
_WARNINGS = "warnings.json"


def bundled_streets() -> dict[str, Path]:
    """The file of each bundled street plan, by name."""
    return dict(sorted((file.stem, file) for file in (_HERE.parent / "bundled").glob("*.toml")))


def build_streets(streets: Path | str) -> Path:
    """The `.net.xml` of a street plan's file or a bundled plan's name, built on first use."""
    file = bundled_streets().get(str(streets), Path(streets))
    if not file.suffix and not file.is_file():
        raise InputError(unknown("bundled street plan", str(streets), bundled_streets()))
    builder = [file_hash(module) for module in sorted(_HERE.glob("*.py"))]
    key = "\n".join([*builder, read_text(file, max_bytes=MAX_BYTES)])

    def build(folder: Path) -> None:
        warnings = write_network(load(StreetPlan, file), folder / _NET, source=str(file))
        (folder / _WARNINGS).write_text(json.dumps(warnings), encoding="utf-8")

    return cached("streets", key, build) / _NET


def street_warnings(streets: Path | str) -> list[str]:
    """What the author of a street plan should know of it, also when it was built before."""
    kept = build_streets(streets).with_name(_WARNINGS).read_text(encoding="utf-8")
    return [f"{Path(streets).name}: {warning}" for warning in json.loads(kept)]


def write_network(plan: StreetPlan, net: Path, *, source: str) -> list[str]:
    """Build a plan, and return the warnings about it. `source` starts any error's message."""
    blocks = read_blocks(plan, source)
    approaches = [
        stated_approach(block, block.stated, blocks) if block.stated else approach(block, blocks)
        for block in blocks
    ]
    with TemporaryDirectory(dir=net.parent) as scratch:
        draft = Path(scratch, _NET)
        options = write_plain(blocks, approaches, draft.parent)
        netconvert(options, draft, about=source)
        # The programs need the draft's conflicts, and the right of way depends on the programs.
        signals = list(_signal_junctions(blocks, approaches, draft))
        rings = {
            signal.junction.id: ring_program(signal, blocks.dual_rings[signal.junction.id])
            for signal in signals
            if signal.junction.id in blocks.dual_rings
        }
        if signals:
            programs = _programs(blocks, signals, rings)
            write_tree(programs, draft.with_name("programs.xml"))
            netconvert([*options, "--tllogic-files", "programs.xml"], draft, about=source)
            _restore_minimums(programs, draft)
        draft.replace(net)
    return plan_warnings(blocks, signals, {name: ring.faults for name, ring in rings.items()})


def _restore_minimums(programs: Element, net: Path) -> None:
    """netconvert drops `minDur` from static programs, but controllers must keep to it."""
    static = programs.iterfind("tlLogic[@type='static']/phase[@minDur]/..")
    if stated := {logic.get("id"): logic for logic in static}:
        root = parse(net).getroot()
        for logic in root.iter("tlLogic"):
            for written, wanted in zip(logic, stated.get(logic.get("id"), ()), strict=False):
                if "minDur" in wanted.attrib:
                    written.set("minDur", wanted.attrib["minDur"])
        write_tree(root, net)


def _signal_junctions(
    blocks: Blocks, approaches: Sequence[ApproachLanes], draft: Path
) -> Iterator[SignalJunction]:
    network = read_network(draft)
    for key in ("signals", "dual_rings"):
        for number, entry in enumerate(getattr(blocks.plan, key), 1):
            if uncrossed := [junction for junction in entry.at if junction not in network.signals]:
                raise InputError(
                    f'{blocks.source}: {key}[{number}].at: no traffic crosses "{uncrossed[0]}", so '
                    "it cannot have a signal."
                )
    ways = {(a.link, way.to.id): (a, way.side, way.turn) for a in approaches for way in a.exits}
    for signal, connections in network.signals.items():
        yield SignalJunction(
            junction=network.junctions[signal],
            heads=tuple(Head(c, *ways[c.from_link, c.to_link]) for c in connections),
            crossings=tuple(
                (c, frozenset(c.links)) for c in network.crossings if c.signal == signal
            ),
            far_turn="right" if blocks.plan.left_hand else "left",
            where=f'{blocks.source}: signal "{signal}"',
        )


def _programs(
    blocks: Blocks, signals: Sequence[SignalJunction], rings: Mapping[str, RingProgram]
) -> Element:
    root = Element("tlLogics")
    for signal in signals:
        name = signal.junction.id
        root.append(rings[name].logic if name in rings else program(signal, blocks.timing(name)))
    for connection in (head.connection for signal in signals for head in signal.heads):
        attributes = {
            "from": connection.from_link,
            "to": connection.to_link,
            "fromLane": connection.from_lane.id.rpartition("_")[2],
            "toLane": connection.to_lane.id.rpartition("_")[2],
            "tl": connection.junction,
            "linkIndex": str(connection.head),
        }
        SubElement(root, "connection", attributes)
    return root
