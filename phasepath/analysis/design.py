"""`study.json`: which runs make up a study, and how they are to be compared."""

from pathlib import Path
from typing import Annotated

from pydantic import Field

from phasepath.configs.sweep import Region
from phasepath.files.kinds import MFD_FOLDER, STUDY_FOLDER, FolderKind
from phasepath.files.stored import read_stored
from phasepath.files.toml import Table
from phasepath.files.versions import MFD_FORMAT, STUDY_FORMAT

STUDY = STUDY_FOLDER.marker
RUNS = "runs"
FIGURES = "figures"
REPORT = "report.html"
TABLES = (
    "runs",
    "comparison",
    "statistics",
    "level_of_service",
    "movement_results",
    "mfd",
    "capacity",
)
TABLE_FILES = tuple(f"{name}.csv" for name in TABLES)
MOST_REGIONS = 7

Level = bool | int | float | str
"""The value of a factor, as the tables show it."""


class Variant(Table):
    """One strategy under one condition."""

    strategy: str
    condition: str = ""
    """Empty where the study has only one."""
    factors: dict[str, Level]
    runs: dict[int, Annotated[str, Field(pattern=r"^\w[\w.-]*$")]]
    """The name of each seed's folder."""
    inputs: dict[str, str] = Field(default_factory=dict)
    """A digest of each thing that decides its results."""


class StudyDesign(Table):
    """A study's variants. Strategies are ranked by `metric` within each condition."""

    format_version: int = STUDY_FORMAT.version
    name: str
    description: str = ""
    metric: str = "mean_delay_s"
    baseline: str
    within: tuple[str, ...] = ()
    warmup_s: Annotated[float, Field(ge=0)] = 0
    region: Region | None = None
    variants: Annotated[tuple[Variant, ...], Field(min_length=1)]

    @property
    def factors(self) -> list[str]:
        return list(dict.fromkeys(name for variant in self.variants for name in variant.factors))

    @property
    def run_names(self) -> set[str]:
        return {name for variant in self.variants for name in variant.runs.values()}


class MfdDesign(StudyDesign):
    """`mfd.json`: the runs that are loaded by feedback, and the regions asked for."""

    format_version: int = MFD_FORMAT.version
    target: str
    """The experiment, as a command names it."""
    regions: Annotated[int, Field(ge=1, le=MOST_REGIONS)] | None = None
    """The number of regions to propose. With None, the number that fits best."""


def read_mfd_design(folder: Path) -> MfdDesign:
    return read_stored(folder / MFD_FOLDER.marker, MfdDesign, MFD_FORMAT)


def read_design(folder: Path, kind: FolderKind = STUDY_FOLDER) -> StudyDesign:
    if kind == MFD_FOLDER:
        return read_mfd_design(folder)
    return read_stored(folder / STUDY, StudyDesign, STUDY_FORMAT)


def error_file(run_folder: Path) -> Path:
    """What stands in place of a run that failed, and says why."""
    return run_folder.with_name(f"{run_folder.name}.error.txt")
