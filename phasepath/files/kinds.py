"""The kinds of folder that phasepath writes."""

from dataclasses import dataclass

from phasepath.files.stored import MANIFEST


@dataclass(frozen=True)
class FolderKind:
    name: str
    marker: str
    """The file that describes such a folder."""
    outputs: tuple[str, ...] = ()
    """Other files that belong to the results, so that no file of the user's may have their name."""
    runs: str = ""
    """A pattern for the paths of the runs' folders inside it."""


_LOGS = (
    *("trips", "signals", "detectors", "links", "network", "geometry", "movements", "persons"),
    *("trajectories", "deadlock", "cycles", "lock", "parking", "garages", "failed_attempts"),
    *("adaptive_share", "forbidden_turns", "unjoined_junctions", "unjoined_trips"),
)

RUN_FOLDER = FolderKind("run", MANIFEST, ("summary.json", "sumo.log", *(f"{n}.csv" for n in _LOGS)))
STUDY_FOLDER = FolderKind("study", "study.json", runs=r"runs/[\w-]+-seed\d+-[0-9a-f]{12}")
SEARCH_FOLDER = FolderKind("search", "search.json", runs=r"replays/(before|after)")
ROUTE_FOLDER = FolderKind("route", "route.json", ("policy.csv", "map.png"))
IMPORT_FOLDER = FolderKind("import", "network.net.xml", ("experiment.toml",))
