"""The kinds of folder that phasepath writes."""

from dataclasses import dataclass

from phasepath.files.stored import MANIFEST
from phasepath.files.versions import (
    ADVICE_FORMAT,
    MFD_FORMAT,
    RUN_FORMAT,
    SEARCH_FORMAT,
    STUDY_FORMAT,
    Format,
)


@dataclass(frozen=True)
class FolderKind:
    """A kind of folder of results, and the names by which it is recognised."""

    name: str
    marker: str
    """The file that describes such a folder."""
    format: Format | None
    """The format whose version the marker states."""
    outputs: tuple[str, ...] = ()
    """Other files that belong to the results, so that no file of the user's may have their name."""
    runs: str = ""
    """A pattern for the paths of the runs' folders inside it."""


_LOGS = (
    *("trips", "signals", "detectors", "links", "network", "geometry", "movements", "persons"),
    *("trajectories", "deadlock", "cycles", "lock", "parking", "garages", "failed_attempts"),
    *("adaptive_share", "forbidden_turns", "unjoined_junctions", "unjoined_trips"),
    *("plugin_log", "decisions", "validation", "loading", "turns"),
)

RUN_FOLDER = FolderKind(
    "run",
    MANIFEST,
    RUN_FORMAT,
    ("summary.json", "sumo.log", "plugin_output.txt", *(f"{n}.csv" for n in _LOGS)),
)
STUDY_FOLDER = FolderKind(
    "study", "study.json", STUDY_FORMAT, runs=r"runs/[\w-]+-seed\d+-[0-9a-f]{12}"
)
MFD_FOLDER = FolderKind(
    "MFD",
    "mfd.json",
    MFD_FORMAT,
    ("mfd.csv", "runs.csv", "capacity.csv", "statistics.csv", "regions.csv", "gating.toml"),
    STUDY_FOLDER.runs,
)
SEARCH_FOLDER = FolderKind(
    "search", "search.json", SEARCH_FORMAT, runs=r"replays/(before|after)(-\d+)?"
)
ROUTE_FOLDER = FolderKind("route", "route.json", ADVICE_FORMAT, ("policy.csv", "map.png"))
IMPORT_FOLDER = FolderKind("import", "network.net.xml", None, ("experiment.toml",))

REPLAY = "replay.html"
REPLAYABLE = (STUDY_FOLDER, MFD_FOLDER, SEARCH_FOLDER, RUN_FOLDER)
"""The kinds of folder whose runs `phasepath replay` shows, and into which it writes that page."""
