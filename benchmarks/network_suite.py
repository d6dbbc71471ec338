"""The networks of the benchmark, each with a usual and a heavy load.

A load is a factor on the network's traffic. The factors come from `networks.py --calibrate`, which
runs only the networks' own programs, on seed 1:

- Usual: a public scenario runs as it is published. Any other network gets the largest of
  `USUAL_FACTORS` at which nothing locks and vehicles wait under 5 s on average to enter.
- Heavy: the smallest of `HEAVY_FACTORS` at which the mean delay is twice that at the usual factor.
  If the own programs lock on the way there, it is the step before, or else the first step up.

The five congested public scenarios take long to run, so their heavy factor is simply 1.5.
`grid10x3` has the two larger loads of its paper.
"""

import gzip
import hashlib
import json
import shutil
import tempfile
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from network_sources import (
    MAP,
    Builder,
    SumoFiles,
    bundled_grid,
    game,
    grid,
    imported,
    public,
    raw_map,
    street,
)
from sumolib.miscutils import parseTime

USUAL_FACTORS = (1, 0.7, 0.5, 0.3)
HEAVY_FACTORS = (0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1, 1.25, 1.5, 1.75, 2, 2.5, 3, 4, 5, 6)
HALVES = DEVELOPMENT, HELD_OUT = "development", "held_out"
LOADS = "usual", "heavy"
_BUILT = "files.json"


@dataclass(frozen=True)
class Load:
    """How much traffic departs, and for how long.

    A vehicle counts as locked after 600 s, so a short run goes on well after the last departure.
    """

    factor: float = 1
    departures_s: float = 900
    run_s: float = 1800
    vehicles: int | None = None
    """The number of random trips, where the network gives no rate."""
    calibrated: bool = True


@dataclass(frozen=True)
class SuiteNetwork:
    name: str
    half: str
    build: Builder
    usual: Load
    heavy: Load
    needs: str = ""
    """Its file or folder among the public scenarios."""


def _hour(factor: float = 1) -> Load:
    return Load(factor, departures_s=3600, run_s=3600, calibrated=False)


def _public(name: str, heavy: Load) -> SuiteNetwork:
    return SuiteNetwork(name, DEVELOPMENT, public(name), _hour(), heavy, needs=name)


def _small(
    name: str, half: str, usual: float, heavy: float, build: Builder, needs: str = ""
) -> SuiteNetwork:
    return SuiteNetwork(name, half, build, Load(usual), Load(heavy), needs)


def _box(
    name: str, half: str, usual: float, heavy: float, box: str, raw: bool = False
) -> SuiteNetwork:
    return _small(name, half, usual, heavy, raw_map(box) if raw else imported(MAP, box), MAP)


_SHORT_PEAK = Load(1.5, departures_s=600, run_s=1500, calibrated=False)
_CROSSINGS = "--sidewalks.guess --crossings.guess"
_TURN_LANES = "--turn-lanes=1 --turn-lanes.length=50"
_NEMA = f"--tls.default-type=NEMA --tls.allred.time=2 {_TURN_LANES}"
_A10KW = game(
    "A10KW/osm.net.xml",
    "osm.passenger.rou.xml osm.truck.rou.xml",
    new_programs=True,
    options={"ignore-route-errors": "true"},
)
_BS3D = game("bs3d/bs.net.xml", "bs3d.rou.xml", new_programs=True)
_CORRIDOR = game("corridor/corridor.net.xml", "corridor.rou.xml", new_programs=True)
_CROSS = game("cross/cross.net.xml", "cross.rou.xml", "cross.tls_opt.add.xml", step_s=0.2)
_FKK_IN = game("fkk_in/ingolstadt.net.xml.gz", "fkk_in.rou.xml", step_s=0.5)
_FOKR_BS = game(
    "fokr_bs_demo/fokr_bs.net.xml.gz",
    "15_16_veh.trips.xml.gz 15_16_ped.trips.xml",
    "vtypes_default.add.xml signalPlan.add.xml",
    begin_s=54000,
    step_s=0.5,
)
_DIVIDED = street([(0, "down", "A"), (24, "up", "A"), (250, "NS", "B")])
_STAGGERED = street([(0, "N", "A"), (28, "S", "A"), (220, "S", "B"), (242, "N", "B")])
_CLOSE_PAIR = street([(0, "NS", "A"), (32, "NS", "B"), (230, "N", "C")])

SUITE = (
    _public("cologne1", Load(1.5)),
    _public("cologne8", Load(1.75)),
    _public("ingolstadt7", _hour(1.5)),
    _public("ingolstadt21", _SHORT_PEAK),
    _public("bologna_acosta", _SHORT_PEAK),
    _public("bologna_pasubio", _SHORT_PEAK),
    _public("bologna_pedestrians", _SHORT_PEAK),
    SuiteNetwork(
        "grid10x3",
        DEVELOPMENT,
        bundled_grid,
        Load(departures_s=300, run_s=1800, vehicles=3000, calibrated=False),
        Load(departures_s=600, run_s=3600, vehicles=6000, calibrated=False),
    ),
    _small("game_cross", DEVELOPMENT, 1, 1.75, _CROSS),
    _small("game_grid6", DEVELOPMENT, 0.7, 1, game("grid6/grid6.net.xml", "grid6.rou.xml")),
    _small("game_bs3d", DEVELOPMENT, 1, 1.5, _BS3D),
    _box("map_downtown", DEVELOPMENT, 1, 1.5, "-77.8655,40.7895,-77.858,40.796"),
    _box("raw_atherton", DEVELOPMENT, 0.7, 0.8, "-77.899,40.805,-77.8905,40.8105", raw=True),
    _small("joined_divided", DEVELOPMENT, 0.7, 1, _DIVIDED),
    _small("close_pair", DEVELOPMENT, 0.7, 0.8, _CLOSE_PAIR),
    _small("crossings", DEVELOPMENT, 1, 1.25, grid(2, 1, 150, 150, f"-L=2 {_CROSSINGS}")),
    _small(
        "nema_arterial", DEVELOPMENT, 1, 1.75, grid(3, 1, 250, 250, f"{_NEMA} --tls.min-dur=10")
    ),
    _small("sioux_falls", HELD_OUT, 1, 4, imported("sioux_falls"), "sioux_falls"),
    _small("game_fkk_in", HELD_OUT, 0.7, 1, _FKK_IN),
    _small("game_fokr_bs", DEVELOPMENT, 1, 1.5, _FOKR_BS),
    _small("game_drt", HELD_OUT, 0.7, 0.9, game("DRT/osm.net.xml")),
    _small("game_a10kw", HELD_OUT, 1, 1.75, _A10KW),
    _small("game_corridor", HELD_OUT, 1, 2, _CORRIDOR),
    _small("game_square", HELD_OUT, 1, 1.5, game("square/square.net.xml", "square.rou.xml")),
    _box("map_south", HELD_OUT, 1, 1.5, "-77.859,40.7805,-77.846,40.789"),
    _box("map_campus", HELD_OUT, 1, 2.5, "-77.858,40.7995,-77.840,40.8095"),
    _box("raw_west_end", HELD_OUT, 1, 1.75, "-77.8735,40.7935,-77.868,40.798", raw=True),
    _box("raw_waddle", HELD_OUT, 1, 1.75, "-77.9025,40.8135,-77.8965,40.821", raw=True),
    _small("joined_staggered", HELD_OUT, 0.7, 0.9, _STAGGERED),
    _small("close_grid", HELD_OUT, 0.5, 0.6, grid(3, 2, 45, 90)),
    _small(
        "left_hand",
        HELD_OUT,
        1,
        1.75,
        grid(3, 1, 160, 160, f"--lefthand {_TURN_LANES} {_CROSSINGS}"),
    ),
    _small(
        "nema_grid", DEVELOPMENT, 1, 1.75, grid(2, 2, 180, 180, f"-L=2 {_NEMA} --tls.min-dur=8")
    ),
)


@dataclass(frozen=True)
class BuiltNetwork:
    """A network of the suite in its folder."""

    folder: Path
    files: SumoFiles
    digest: str
    """Of the files that were built."""

    def experiment(self, name: str, load: Load) -> Path:
        """Write the experiment of a load, which `phasepath run` takes too."""
        files, begin_s = self.files, self.files.begin_s
        routes, demand = list(files.routes), dict(files.demand)
        if load.departures_s < load.run_s:
            routes = [self._cut(file, begin_s + load.departures_s) for file in routes]
        if demand:
            demand["end_s"] = begin_s + load.departures_s
        if load.vehicles:
            demand["random"] = demand["random"] | {"vehicles": load.vehicles}
        tables = {
            "scenario": {"net": files.net, "routes": routes, "additional": files.additional},
            "simulation": {
                "begin_s": begin_s,
                "end_s": begin_s + load.run_s,
                "step_s": files.step_s,
                "teleport_s": -1,
                "sumo_options": files.options,
            },
            "demand": demand | {"scale": load.factor},
        }
        lines = []
        for title, table in tables.items():
            lines += [f"[{title}]", *(f"{key} = {_toml(table[key])}" for key in table), ""]
        _write(self.folder / f"{name}.toml", "\n".join(lines).encode())
        return self.folder / f"{name}.toml"

    def _cut(self, file: str, end_s: float) -> str:
        """Copy a route file without its departures from `end_s` on, and return the copy's name."""
        source = self.folder / file
        name = f"{self.digest[:6]}-until{end_s:g}-{source.name.removesuffix('.gz')}"
        if (self.folder / name).exists():
            return name
        data = source.read_bytes()
        root = ElementTree.fromstring(gzip.decompress(data) if source.suffix == ".gz" else data)
        root[:] = [e for e in root if parseTime(e.get("depart", e.get("begin", "0"))) < end_s]
        for flow in (element for element in root if element.tag in ("flow", "personFlow")):
            flow.set("end", str(min(parseTime(flow.get("end", str(end_s))), end_s)))
        _write(self.folder / name, ElementTree.tostring(root))
        return name


def built(network: SuiteNetwork, out: Path, scenarios: Path, rebuild: bool) -> BuiltNetwork:
    """A network in the output folder. It is built if it is not there yet."""
    folder = out / "networks" / network.name
    if rebuild or not (folder / _BUILT).exists():
        with tempfile.TemporaryDirectory() as scratch:
            files, digest = network.build(Path(scratch), scenarios), hashlib.sha256()
            for file in sorted([*Path(scratch).rglob("*.xml"), *Path(scratch).rglob("*.csv")]):
                digest.update(file.read_bytes())
            shutil.copytree(scratch, folder, dirs_exist_ok=True)
        record = {"files": asdict(files), "digest": digest.hexdigest()}
        _write(folder / _BUILT, json.dumps(record, indent=1).encode())
    record = json.loads((folder / _BUILT).read_bytes())
    return BuiltNetwork(folder, SumoFiles(**record["files"]), record["digest"])


def _toml(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f'"{key}" = {_toml(value[key])}' for key in value) + "}"
    return json.dumps(value, ensure_ascii=False)


def _write(file: Path, data: bytes) -> None:
    """Write a file whole, and only if it changes: another benchmark may be reading it."""
    if not file.exists() or file.read_bytes() != data:
        draft = file.with_name(f"{file.name}.draft")
        draft.write_bytes(data)
        draft.replace(file)
