"""The schema of an experiment file."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    ConfigDict,
    Field,
    PrivateAttr,
    ValidationInfo,
    field_serializer,
    field_validator,
    model_validator,
)

from phasepath.configs.demand import DemandConfig
from phasepath.configs.loading import LoadingConfig
from phasepath.configs.optimize import OptimizeConfig
from phasepath.configs.parking import ParkingConfig
from phasepath.configs.safety import SafetyConfig
from phasepath.configs.sweep import MAX_RUNS, Region, as_list, dotted_keys
from phasepath.configs.values import (
    Amount,
    Count,
    Many,
    Positive,
    PositiveCount,
    Seed,
    Share,
)
from phasepath.errors import unknown
from phasepath.files.toml import InputFile, Table, context_folder, find_file
from phasepath.files.versions import EXPERIMENT_FORMAT


class ScenarioConfig(Table):
    """The roads, from exactly one of `sumocfg`, `net` and `streets`, and files to load on top."""

    sumocfg: InputFile | None = None
    net: InputFile | None = None
    streets: Path | str | None = None
    """A street plan's file, or the name of a bundled one."""
    routes: Many[InputFile] = ()
    additional: Many[InputFile] = ()
    utdf: InputFile | None = None
    """The UTDF file that the roads came from. A timing search writes its plan into a copy."""

    @field_validator("streets")
    @classmethod
    def _file_or_name(cls, streets: Path | str | None, info: ValidationInfo) -> Path | str | None:
        if streets is None or not Path(streets).suffix:
            return streets
        return find_file(Path(streets), context_folder(info))

    @model_validator(mode="after")
    def _one_network(self) -> Self:
        if sum(source is not None for source in (self.sumocfg, self.net, self.streets)) != 1:
            raise ValueError("give exactly one of sumocfg, net and streets.")
        return self


class SimulationConfig(Table):
    """How SUMO runs. A key left out keeps the scenario's own setting."""

    seed: Seed | None = None
    begin_s: Amount | None = None
    end_s: Positive | None = None
    duration_s: Positive | None = None
    """The length of the run from its begin, in place of `end_s`."""
    step_s: Annotated[float, Field(ge=0.001, le=1)] | None = None
    teleport_s: Annotated[float, Field(ge=-1e9, le=1e9)] | None = None
    """Seconds after which SUMO teleports a stuck vehicle; 0 or less turns teleporting off."""
    gridlock_s: Positive = 600
    """Seconds of standstill that count as gridlock."""
    stall_s: Positive = 600
    """Seconds on the clock without progress after which a run counts as hung."""
    backend: Literal["libsumo", "traci"] = "libsumo"
    gui: bool = False
    connect: Annotated[str, Field(pattern=r"^(.+:)?\d{1,5}$")] | None = None
    """`[host:]port` of a SUMO that was started elsewhere with `--remote-port`."""
    sumo_options: dict[str, bool | int | float | str] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _one_end(self) -> Self:
        if self.end_s is not None and self.duration_s is not None:
            raise ValueError("give end_s (--end) or duration_s (--duration), but not both.")
        return self


class PluginConfig(Table):
    """A plugin's name. Every other key is one of its parameters."""

    model_config = ConfigDict(extra="allow")

    name: str | type = "native"
    """A built-in name, `file.py:Class`, `module:Class`, an entry point or, in Python, a class."""

    @model_validator(mode="before")
    @classmethod
    def _name_alone(cls, value: Any) -> Any:
        return {"name": value} if isinstance(value, str | type) else value

    @field_validator("name")
    @classmethod
    def _absolute_file(cls, name: str | type, info: ValidationInfo) -> str | type:
        if isinstance(name, str):
            file, _, class_name = name.rpartition(":")
            if file.endswith(".py"):
                return f"{find_file(Path(file), context_folder(info))}:{class_name}"
        return name

    @field_serializer("name", when_used="json")
    def _class_by_name(self, name: str | type) -> str:
        return name if isinstance(name, str) else f"{name.__module__}:{name.__qualname__}"

    @property
    def parameters(self) -> dict[str, Any]:
        return dict(self.model_extra or {})

    @property
    def label(self) -> str:
        """The name without its file or module, for tables and folder names."""
        return self.name.rpartition(":")[2] if isinstance(self.name, str) else self.name.__name__


class ControllerConfig(PluginConfig):
    """The controller of every signal but those under `signals`."""

    signals: dict[str, PluginConfig] = Field(default_factory=dict)


class RoutingConfig(PluginConfig):
    """The router, and the fraction of vehicles that it guides."""

    share: Share = 1.0


class SensingConfig(Table):
    """What plugins can see. The first four keys concern connected vehicles alone."""

    share: Share = 1.0
    range_m: Positive = 200
    delay_s: Annotated[int, Field(ge=0, le=600)] = 0
    loss: Share = 0.0
    detector_range_m: Positive = 100
    """Reach of the area detectors, from the stop line."""
    setback_s: Positive = 2.0
    """Distance of the advance loops from the stop line, in seconds at the speed limit."""


class LogsConfig(Table):
    """What a run records. `trips.csv` and the summary are always written."""

    emissions: bool = True
    """Work out each trip's fuel and CO₂."""
    signals: bool = True
    """Log each change of the lights."""
    intervals: bool = True
    """Write the tables that have a row for each interval, such as `links.csv`."""
    turns: bool = True
    """With `intervals`, write `turns.csv`: each signalised movement's count, delay and queue."""
    interval_s: PositiveCount = 60
    trajectories: bool | Literal["corridor"] | tuple[str, ...] = False
    """Log each vehicle every second: everywhere, along the main corridor, or on these links."""
    queued_share: Annotated[float, Field(ge=0, lt=1)] = 0.25
    """The share of its storage above which a link's queue counts towards a deadlock."""
    decisions: bool = False
    """Log the phase that each controller asks for, the one that is shown, and why they differ."""


class ReportConfig(Table):
    """How results are shown. The logs are in SI units whatever it says."""

    units: Literal["metric", "us"] = "metric"
    """`us` gives lengths in feet and speeds in miles an hour, in the tables for engineers."""


class IncidentConfig(Table):
    """A point on a link that nobody can pass for a while."""

    link: str
    lane: Count | None = None
    """SUMO's index, 0 at the kerb. Without it, every lane is blocked."""
    position_m: Amount | None = None
    """From the start of the link. Without it, halfway."""
    begin_s: Amount
    end_s: Positive

    @model_validator(mode="after")
    def _ends_later(self) -> Self:
        if self.end_s <= self.begin_s:
            raise ValueError("end_s must be after begin_s.")
        return self


class SweepConfig(Table):
    """The `[sweep]` table of a study.

    Any key other than the fields below is a key of the experiment, with the list of values to try.
    """

    model_config = ConfigDict(extra="allow")

    seeds: int | tuple[Seed, ...] = 5
    """A number N for seeds 1 to N, or the seeds themselves."""
    cases: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """Named sets of keys that change together."""
    baseline: str | None = None
    metric: str = "mean_delay_s"
    within: tuple[str, ...] | None = None
    """The factors that are held equal in each ranking. By default, those of roads and traffic."""
    warmup_s: Amount = 0
    region: Region | None = None
    files: tuple[InputFile, ...] = ()
    """Files that plugins open on their own."""

    @field_validator("seeds", mode="before")
    @classmethod
    def _some_seeds(cls, seeds: Any) -> Any:
        listed = isinstance(seeds, list | tuple | range)
        if not listed and (isinstance(seeds, bool) or not isinstance(seeds, int)):
            raise ValueError(f"should be a number of seeds or a list of them, not {seeds!r:.60}.")
        count = len(seeds) if listed else seeds
        if not 1 <= count <= MAX_RUNS:
            raise ValueError(f"a study takes from 1 to {MAX_RUNS:,} seeds, not {count:,}.")
        if listed and len(set(map(repr, seeds))) < count:
            raise ValueError("a seed is listed twice.")
        return tuple(seeds) if listed else seeds

    @model_validator(mode="after")
    def _keys_of_an_experiment(self) -> Self:
        sections = {*Experiment.model_fields, "share"} - {"sweep", "format_version", "description"}
        for key, values in self.axes.items():
            if (section := key.partition(".")[0]) not in sections:
                raise ValueError(unknown("key", section, {*sections, *type(self).model_fields}))
            if not values:
                raise ValueError(f"{key} has no values.")
        return self

    @property
    def seed_list(self) -> tuple[int, ...]:
        return tuple(range(1, self.seeds + 1)) if isinstance(self.seeds, int) else self.seeds

    @property
    def axes(self) -> dict[str, list[Any]]:
        """The values of each dotted key."""
        return {key: as_list(value) for key, value in dotted_keys(self.model_extra or {}, ())}

    @property
    def case_settings(self) -> dict[str, dict[str, Any]]:
        """The dotted keys and values of each case."""
        # The shares of a vehicle mix belong together, so a case's mix replaces the file's whole
        # mix.
        return {name: dict(dotted_keys(case, ("mix",))) for name, case in self.cases.items()}


@dataclass(frozen=True)
class Origin:
    """Where an experiment's values came from, for names and messages."""

    name: str = "experiment"
    file: Path | None = None
    overridden: frozenset[str] = frozenset()

    @property
    def folder(self) -> Path:
        return self.file.absolute().parent if self.file else Path.cwd()

    def where(self, key: str) -> str:
        """The start of a message about a dotted key: the file, unless a flag set the key."""
        by_flag = any(
            f"{key}.".startswith((f"{flag}.", f"{flag}[")) or flag.startswith(f"{key}.")
            for flag in self.overridden
        )
        return ": ".join(filter(None, ["" if by_flag else str(self.file or ""), key]))


class Experiment(Table):
    """A checked experiment: everything that decides a run."""

    format_version: Annotated[int, AfterValidator(EXPERIMENT_FORMAT.check)] = 1
    description: str = ""
    scenario: ScenarioConfig
    demand: DemandConfig = Field(default_factory=DemandConfig)
    occupancy: dict[str, Amount] = Field(default_factory=dict)
    """The people in a vehicle, by the id of its type or by its class. By default there is one."""
    simulation: SimulationConfig = Field(default_factory=SimulationConfig)
    controller: ControllerConfig = Field(default_factory=ControllerConfig)
    routing: RoutingConfig = Field(default_factory=RoutingConfig)
    incidents: Many[IncidentConfig] = ()
    parking: ParkingConfig | None = None
    safety: SafetyConfig = Field(default_factory=SafetyConfig)
    sensing: SensingConfig = Field(default_factory=SensingConfig)
    logs: LogsConfig = Field(default_factory=LogsConfig)
    report: ReportConfig = Field(default_factory=ReportConfig)
    loading: LoadingConfig = Field(default_factory=LoadingConfig)
    optimize: OptimizeConfig = Field(default_factory=OptimizeConfig)
    sweep: SweepConfig = Field(default_factory=SweepConfig, exclude=True)
    """Read by `phasepath compare` alone."""

    _origin: Origin = PrivateAttr(default_factory=Origin)

    @property
    def origin(self) -> Origin:
        return self._origin

    def with_own_traffic(self) -> Self:
        """This experiment with the scenario's own departures, in place of loading by feedback."""
        return self.model_copy(update={"loading": LoadingConfig()})

    def with_origin(self, origin: Origin) -> Self:
        experiment = self.model_copy()
        experiment._origin = origin
        return experiment
