"""Where the benchmark's networks come from: public scenarios, SUMO's games, maps and generators.

Each builder gets an empty folder and the folder of the public scenarios, and returns `SumoFiles`.
"""

import itertools
import tomllib
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

import phasepath
from phasepath.configs.demand import RandomTrips
from phasepath.installation import run_program, sumo_home
from phasepath.networks.importers.sizing import carried_vph
from phasepath.networks.netconvert import netconvert

MAP = "state_college/state_college.osm.xml.gz"
NET = "network.net.xml"
GAMES = sumo_home() / "tools" / "game"
PEDESTRIANS_PER_HOUR = 40  # On each signalised crossing.

# The options and type maps of osmWebWizard, with cars and pedestrians ticked.
WIZARD_OPTIONS = (
    "--geometry.remove --ramps.guess --junctions.join --tls.guess-signals --tls.discard-simple "
    "--tls.join --tls.default-type=actuated --crossings.guess --osm.sidewalks"
)
WIZARD_TYPES = ("osmNetconvert", "osmNetconvertUrbanDe", "osmNetconvertPedestrians")


@dataclass(frozen=True)
class SumoFiles:
    """A network with its traffic. A relative path is one in the network's own folder."""

    net: str = NET
    routes: Sequence[str] = ()
    additional: Sequence[str] = ()
    begin_s: float = 0
    step_s: float = 1
    options: Mapping[str, str] = field(default_factory=dict)
    demand: Mapping[str, Any] = field(default_factory=dict)
    """An experiment's `[demand]` table, where the traffic is generated."""


Builder = Callable[[Path, Path], SumoFiles]


def public(name: str) -> Builder:
    """A public scenario, as its .sumocfg describes it."""

    def build(folder: Path, scenarios: Path) -> SumoFiles:
        (config,) = (scenarios / name).glob("*.sumocfg")
        root = ElementTree.parse(config).getroot()
        values = {option.tag: option.get("value", "") for option in root.iter()}

        def files(option: str) -> list[str]:
            return [str(config.parent / file) for file in values.get(option, "").split(",") if file]

        return SumoFiles(
            files("net-file")[0],
            files("route-files"),
            files("additional-files"),
            begin_s=float(values.get("begin", 0)),
            options={option.tag: values[option.tag] for option in root.iterfind("processing/*")},
        )

    return build


def game(
    net: str,
    routes: str = "",
    additional: str = "",
    *,
    new_programs: bool = False,
    **settings: Any,
) -> Builder:
    """One of SUMO's games, without the programs that wait for a player.

    Where it has no others, netconvert makes `new_programs`. Without routes, trips are random.
    """

    def build(folder: Path, scenarios: Path) -> SumoFiles:
        source = GAMES / net
        if new_programs:
            netconvert([f"--sumo-net-file={source}", "--tls.rebuild"], folder / NET, about=net)
        files = SumoFiles(
            NET if new_programs else str(source),
            [str(source.parent / file) for file in routes.split()],
            [str(source.parent / file) for file in additional.split()],
            **settings,
        )
        return files if routes else _with_random_traffic(files, folder)

    return build


def imported(source: str, box: str | None = None) -> Builder:
    """A map or TNTP set after `phasepath network import`, with the traffic that it proposes."""

    def build(folder: Path, scenarios: Path) -> SumoFiles:
        phasepath.import_network(scenarios / source, folder / "import", bbox=box)
        demand = tomllib.loads((folder / "import/experiment.toml").read_text("utf-8"))["demand"]
        if "od" in demand:
            demand["od"]["file"] = f"import/{demand['od']['file']}"
        return SumoFiles(f"import/{NET}", demand=demand)

    return build


def bundled_grid(folder: Path, scenarios: Path) -> SumoFiles:
    """`grid10x3` with its paper's random trips. Each load gives their number."""
    phasepath.import_network("grid10x3", folder / "import")
    random = {"between": "junctions", "route_spread": 0.1}
    return SumoFiles(f"import/{NET}", demand={"random": random})


def raw_map(box: str) -> Builder:
    """A box of the map as osmWebWizard converts it: joined signals, crossings and U-turns."""

    def build(folder: Path, scenarios: Path) -> SumoFiles:
        types = ",".join(str(sumo_home() / f"data/typemap/{t}.typ.xml") for t in WIZARD_TYPES)
        options = [f"--osm-files={scenarios / MAP}", f"--type-files={types}"]
        options += [*WIZARD_OPTIONS.split(), f"--keep-edges.in-geo-boundary={box}"]
        netconvert(options, folder / NET, about=MAP)
        return _with_random_traffic(SumoFiles(), folder)

    return build


def grid(columns: int, rows: int, x_m: float, y_m: float, options: str = "") -> Builder:
    """Signals in columns `x_m` apart and rows `y_m` apart. `options` are netgenerate's."""

    def build(folder: Path, scenarios: Path) -> SumoFiles:
        signals = ",".join(f"{chr(ord('A') + x)}{y}" for x in range(columns) for y in range(rows))
        arguments = (
            f"--grid --grid.x-number={columns} --grid.y-number={rows} --grid.x-length={x_m} "
            f"--grid.y-length={y_m} --grid.attach-length=200 --tls.set={signals} "
            f"--no-turnarounds {options} --output-file=draft.net.xml"
        )
        run_program("netgenerate", arguments.split(), cwd=folder, about="grid")
        # The opening comment holds the time of day.
        ElementTree.parse(folder / "draft.net.xml").write(folder / NET)
        (folder / "draft.net.xml").unlink()
        return _with_random_traffic(SumoFiles(), folder, fringe_share=1)

    return build


def street(junctions: Sequence[tuple[float, str, str]], options: str = "") -> Builder:
    """A street from west to east. Each junction has its x, its side roads and its signal's id.

    Side roads are "N", "S" or "NS". With "down" or "up" the junction is on one carriageway of a
    divided road, and its signal gets a program with trailing greens.
    """

    def build(folder: Path, scenarios: Path) -> SumoFiles:
        nodes, edges = Element("nodes"), Element("edges")

        def node(name: str, x: float, y: float, **more: str) -> None:
            SubElement(nodes, "node", id=name, x=str(x), y=str(y), **more)

        def road(start: str, end: str, lanes: int, priority: int) -> None:
            sizes = {"numLanes": str(lanes), "priority": str(priority), "speed": "13.89"}
            SubElement(edges, "edge", {"id": f"{start}-{end}", "from": start, "to": end} | sizes)

        node("W", junctions[0][0] - 250, 0)
        node("E", junctions[-1][0] + 250, 0)
        for n, (x, sides, signal) in enumerate(junctions):
            node(f"J{n}", x, 0, type="traffic_light", tl=signal)
            if sides in ("down", "up"):
                node(f"N{n}", x, 200)
                node(f"S{n}", x, -200)
                start, end = (f"N{n}", f"S{n}") if sides == "down" else (f"S{n}", f"N{n}")
                road(start, f"J{n}", 2, 1)
                road(f"J{n}", end, 2, 1)
                continue
            for side in sides:
                node(f"{side}{n}", x, 200 if side == "N" else -200)
                road(f"{side}{n}", f"J{n}", 1, 1)
                road(f"J{n}", f"{side}{n}", 1, 1)
        names = ["W", *(f"J{n}" for n in range(len(junctions))), "E"]
        for west, east in itertools.pairwise(names):
            road(west, east, 2, 2)
            road(east, west, 2, 2)
        ElementTree.ElementTree(nodes).write(folder / "street.nod.xml")
        ElementTree.ElementTree(edges).write(folder / "street.edg.xml")
        inputs = "--node-files=street.nod.xml --edge-files=street.edg.xml --no-turnarounds"
        netconvert(f"{inputs} {options}".split(), folder / NET, about="street")
        divided = {signal for _, sides, signal in junctions if sides in ("down", "up")}
        additional = [_trailing_greens(folder, signal) for signal in sorted(divided)]
        return _with_random_traffic(SumoFiles(additional=additional), folder, fringe_share=1)

    return build


def _trailing_greens(folder: Path, signal: str) -> str:
    """Write a program in which the stop lines in the median stay green after the outer ones."""
    connections = ElementTree.parse(folder / NET).findall(f"connection[@tl='{signal}']")
    connections.sort(key=lambda connection: int(connection.attrib["linkIndex"]))
    approaches = {connection.attrib["from"] for connection in connections}
    junctions = {approach.split("-")[1] for approach in approaches}

    def letter(connection: Element, lights: str) -> str:
        start = connection.attrib["from"].split("-")[0]
        outer, median, divided_road = lights
        if start[0] in "NS":
            return divided_road
        light = median if start in junctions else outer
        return "g" if light == "G" and connection.get("dir") == "l" else light

    steps = [(30, "GGr"), (3, "yGr"), (7, "rGr"), (3, "ryr"), (2, "rrr")]
    steps += [(25, "rrG"), (3, "rry"), (2, "rrr")]
    root = Element("additional")
    logic = SubElement(root, "tlLogic", id=signal, programID="trailing", type="static")
    for duration_s, lights in steps:
        state = "".join(letter(connection, lights) for connection in connections)
        SubElement(logic, "phase", duration=str(duration_s), state=state)
    ElementTree.ElementTree(root).write(folder / f"{signal}.add.xml")
    return f"{signal}.add.xml"


def _with_random_traffic(files: SumoFiles, folder: Path, fringe_share: float = 0.8) -> SumoFiles:
    """Add random trips, sized as an import's are, and pedestrians on every signalised crossing."""
    net = folder / files.net
    random = {"fringe_share": fringe_share, "min_distance_m": 250, "route_spread": 0.2}
    rate_vph = carried_vph(phasepath.read_network(net), RandomTrips(rate_vph=1, **random), str(net))
    files = replace(files, demand={"random": random | {"rate_vph": float(f"{rate_vph:.2g}")}})
    pedestrians = _pedestrians(ElementTree.parse(net).getroot())
    if not len(pedestrians):
        return files
    ElementTree.ElementTree(pedestrians).write(folder / "pedestrians.rou.xml")
    return replace(files, routes=["pedestrians.rou.xml"])


def _pedestrians(net: Element) -> Element:
    """A flow over each signalised crossing, from the sidewalk at one end to that at the other."""
    functions = {edge.get("id"): edge.get("function") for edge in net.iter("edge")}
    lengths_m = {edge.get("id"): float(edge[0].get("length", 0)) for edge in net.iter("edge")}
    sidewalks = defaultdict(list)  # By walking area: a link, and a position near that area.
    starts, ends = {}, {}
    for connection in net.iter("connection"):
        before, after = connection.attrib["from"], connection.attrib["to"]
        kinds = functions[before], functions[after]
        if kinds == (None, "walkingarea"):
            sidewalks[after].append((before, max(lengths_m[before] - 5, 0)))
        elif kinds == ("walkingarea", None):
            sidewalks[before].append((after, min(lengths_m[after], 5)))
        elif kinds == ("walkingarea", "crossing") and connection.get("tl"):
            starts[after] = before
        elif kinds == ("crossing", "walkingarea"):
            ends[before] = after
    routes = Element("routes")
    timing = {"begin": "0", "end": "3600", "period": f"exp({PEDESTRIANS_PER_HOUR / 3600:.5f})"}
    for number, (crossing, start) in enumerate(starts.items()):
        if sidewalks[start] and sidewalks[ends[crossing]]:
            (origin, from_m), (goal, to_m) = sidewalks[start][0], sidewalks[ends[crossing]][0]
            flow = SubElement(routes, "personFlow", timing, id=f"p{number}")
            flow.set("departPos", f"{from_m:.2f}")
            SubElement(flow, "walk", {"from": origin, "to": goal, "arrivalPos": f"{to_m:.2f}"})
    return routes
