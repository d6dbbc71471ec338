"""Recognise phasepath's files in a folder that has no list of them, as release 0.1.0 wrote it.

A file counts only if both its name and its content are those of that release, so these tables
never change.
"""

import base64
import gzip
import re
import zlib
from collections.abc import Iterator
from contextlib import suppress
from enum import Enum, auto
from pathlib import Path
from typing import Any

from phasepath.errors import InputError
from phasepath.files.folders import is_link, is_plain_file
from phasepath.files.kinds import IMPORT_FOLDER, RUN_FOLDER, FolderKind
from phasepath.files.stored import read_json

_HEAD_BYTES = 1 << 16
_MARKER_KEYS = {
    "run": {"format_version", "controller", "routing", "seed", "sumo_s", "versions", "config"},
    "study": {"format_version", "name", "baseline", "variants"},
    "search": {"format_version", "name", "fingerprint", "config"},
    "route": {"format_version", "method", "origin", "destination", "vehicle_class", "expected"},
}
_FIGURE = (
    r"figures/(ranking|delays|mfd|queues|delay_map|response|timeline|time_space(_before|_after)?"
    r"|deadlock_potential|cycle_map|occupancy|parking_costs|convergence)\.(png|pdf)"
)
_REPORT = {r"report\.html": rb"(?s).*<p>Made by phasepath "}
_STUDY_TABLES = {
    r"runs\.csv": rb"controller,routing,share,seed,.*condition,strategy,status,",
    r"comparison\.csv": rb"condition,strategy,rank,",
    r"statistics\.csv": rb"condition,strategy,metric,seeds,",
    r"level_of_service\.csv": rb"condition,strategy(,signal,approach,|\r?\n)",
    r"mfd\.csv": rb"pool,condition,strategy,seed",
    r"capacity\.csv": rb"pool(,capacity_veh_h_lane,|\r?\n)",
}
# For each kind of folder, a pattern for a file's path and one for how the file begins.
_BEGINNINGS = {
    "run": {
        r"summary\.json": rb'\{\s*"vehicles_due":',
        r"sumo\.log": rb"",
        r"adaptive_share\.csv": rb"time_s,potential,share",
        r"cycles\.csv": rb"time_s,cycle,link,filled",
        r"deadlock\.csv": rb"time_s,queued_links,cycles,",
        r"detectors\.csv": rb"time_s,signal,approach,count,occupancy_pct,",
        r"failed_attempts\.csv": rb"time_s,vehicle,garage,next_garage",
        r"forbidden_turns\.csv": rb"link,exit\r?\n",
        r"garages\.csv": rb"time_s,garage,capacity,occupied,",
        r"geometry\.csv": rb"link,name,start,end,lanes,length_m,speed_mps,shape_m",
        r"links\.csv": rb"time_s,link,count,distance_m,",
        r"lock\.csv": rb"link,vehicles,cycle,blocked_at",
        r"movements\.csv": rb"signal,head,approach,exit,direction,",
        r"network\.csv": rb"time_s,duration_s,accumulation_veh,",
        r"parking\.csv": rb"vehicle,status,guided,due_s,destination,",
        r"persons\.csv": rb"person,status,depart_s,",
        r"signals\.csv": rb"time_s,signal,state\r?\n",
        r"trajectories\.csv": rb"time_s,vehicle,link,position_m,speed_mps\r?\n",
        r"trips\.csv": rb"vehicle,status,type,origin,destination,due_s,",
        r"unjoined_junctions\.csv": rb"origin,destination\r?\n",
        r"unjoined_trips\.csv": rb"vehicle,origin,destination,forbidden_turns",
        **_STUDY_TABLES,
        **_REPORT,
    },
    "study": {
        r"runs/[\w-]+-seed\d+-[0-9a-f]{12}\.error\.txt": rb"",
        **_STUDY_TABLES,
        **_REPORT,
    },
    "search": {
        r"journal\.jsonl": rb'\s*\{"format_version":\d+,"outcomes":',
        r"(plans/[\w+-]+/)?plan\.add\.xml": rb"<\?xml version='1.0' encoding='UTF-8'\?>\s*<additio",
        r"(plans/[\w+-]+/)?plan\.csv": rb"signal,from_s,cycle_s,offset_s,.*,format_version",
        r"(plans/[\w+-]+/)?routes\.csv": rb"rule,from_s,links,share,format_version",
        r"convergence\.csv": rb"name,from_s,model,round,",
        r"runs\.csv": rb"name,seed,total_delay,",
        r"comparison\.csv": rb"name,metric,is_objective,",
        **_REPORT,
    },
    "route": {
        r"policy\.csv": rb"",
        r"map\.png": rb"\x89PNG(?s:.{,99})Matplotlib",
    },
}


class Verdict(Enum):
    """Who wrote a file, as far as its name and content show."""

    OURS = auto()
    EDITED = auto()
    UNSURE = auto()
    """It may be ours, an edited copy of ours, or the user's."""


def recognised(folder: Path, kind: FolderKind) -> Iterator[tuple[str, Verdict]]:
    """The path of each file that may be ours, with what can be said of it."""
    if kind == IMPORT_FOLDER:
        yield from _imported(folder)
        return
    if kind.name not in _MARKER_KEYS:  # Release 0.1.0 wrote no such folder.
        return
    marker = marker_content(folder, kind)
    if marker.keys() >= _MARKER_KEYS[kind.name]:
        yield kind.marker, Verdict.OURS
    has_router = marker.get("routing", "native") != "native"
    for name in _candidates(folder):
        file = folder / name
        starts = [
            start for path, start in _BEGINNINGS[kind.name].items() if re.fullmatch(path, name)
        ]
        if starts:
            if re.match(starts[0], file.read_bytes() if name == "report.html" else _head(file)):
                yield name, Verdict.EDITED if _is_edited_plan(folder, name) else Verdict.OURS
        elif re.fullmatch(_FIGURE, name):
            if _is_in_report(file, folder / "report.html"):
                yield name, Verdict.OURS
        elif kind == RUN_FOLDER and "/" not in name:
            yield from _added_to_run(file, has_router)


def marker_content(folder: Path, kind: FolderKind) -> dict[str, Any]:
    """The keys of a folder's marker, or none if it is no file with a JSON object."""
    if is_plain_file(folder / kind.marker):
        with suppress(InputError):
            return read_json(folder / kind.marker)
    return {}


def _candidates(folder: Path) -> list[str]:
    patterns = ("*", "figures/*", "runs/*.error.txt", "plans/*/*")
    files = (file for pattern in patterns for file in folder.glob(pattern))
    plain = (file for file in files if is_plain_file(file))
    return sorted(
        file.relative_to(folder).as_posix()
        for file in plain
        if file.parent == folder or not is_link(file.parent)
    )


def _is_edited_plan(folder: Path, name: str) -> bool:
    """A plan that a search has delivered is a copy of one in `plans`, until somebody edits it."""
    if name not in ("plan.add.xml", "plan.csv", "routes.csv"):
        return False
    if b"No better plan was found" in _head(folder / "plan.add.xml"):
        return False
    copies = {file.read_bytes() for file in folder.glob(f"plans/*/{name}")}
    return (folder / name).read_bytes() not in copies


def _is_in_report(figure: Path, report: Path) -> bool:
    """The page holds a copy of each PNG. Our PDF files have no date, and a user's have one."""
    content = figure.read_bytes()
    if figure.suffix == ".pdf":
        return b"/Creator (Matplotlib" in content and b"/CreationDate" not in content
    if is_plain_file(report):
        return content.startswith(b"\x89PNG") and base64.b64encode(content) in report.read_bytes()
    return b"Software\0Matplotlib" in content


def _added_to_run(file: Path, has_router: bool) -> Iterator[tuple[str, Verdict]]:
    """An output of the scenario's, which begins with SUMO's options, or a table of a router's."""
    head = _head(file)
    if re.search(rb"by Eclipse SUMO(?s:.*)\.partial[/\\]", head):
        # A detector's file is not named there, so it looks the same as a user's copy of one.
        name = re.escape(file.name.removeprefix("scenario-").encode(errors="replace"))
        is_named = re.search(rb"\.partial[/\\]asked[/\\]" + name + rb'[",]', head)
        yield file.name, Verdict.OURS if is_named else Verdict.UNSURE
    elif has_router and re.fullmatch(r"\w+\.csv", file.name):
        yield file.name, Verdict.UNSURE


def _imported(folder: Path) -> Iterator[tuple[str, Verdict]]:
    """These files are meant to be edited, and nothing shows whether they were."""
    experiment = _head(folder / "experiment.toml")
    if b'description = "Imported from ' not in experiment:
        return
    names = [IMPORT_FOLDER.marker, "experiment.toml"]
    names += [name for name in ("streets.toml", "od.csv") if f'"{name}"'.encode() in experiment]
    yield from ((name, Verdict.UNSURE) for name in names if is_plain_file(folder / name))


def _head(file: Path) -> bytes:
    """How a file begins, or nothing if it cannot be read."""
    if is_plain_file(file):
        opener = gzip.open if file.suffix == ".gz" else open
        with suppress(OSError, EOFError, zlib.error), opener(file, "rb") as content:
            return bytes(content.read(_HEAD_BYTES))
    return b""
