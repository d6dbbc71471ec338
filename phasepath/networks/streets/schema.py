"""The schema of a street plan's file."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    model_validator,
)

from phasepath.configs.values import (
    Many,
    Offset,
    Seconds,
)
from phasepath.files.toml import Table
from phasepath.files.versions import STREET_PLAN_FORMAT
from phasepath.networks.streets.ring_schema import ApproachConfig, DualRingConfig

_MPS_PER_MPH = 0.44704
_DEFAULT_SPEED_KMH = 50


def _plain_id(name: str) -> str:
    if not re.fullmatch(r"\w+", name, re.ASCII):
        raise ValueError(f'"{name}" cannot be an id: use the letters a to z, digits and _.')
    return name


def _pair(value: Any) -> Any:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError(f"write a position as [x, y] in metres, not {value!r:.60}.")
    return value


Metres = Annotated[float, Field(ge=-1e7, le=1e7)]
Position = Annotated[tuple[Metres, Metres], BeforeValidator(_pair)]
Control = Literal["signal", "stop", "all_way_stop", "priority", "terminal"]


class CrossSection(Table):
    """The cross-section of a street."""

    name: str = ""
    lanes: Annotated[int, Field(ge=1, le=8)] = 1
    """The number of lanes in each direction, without the turn lane."""
    speed_mph: Annotated[float, Field(ge=1, le=125)] | None = None
    speed_kmh: Annotated[float, Field(ge=1, le=200)] | None = None
    turn_lane: bool = False
    """Whether each block has a full-length extra lane for turns across oncoming traffic."""
    pocket_m: Annotated[float, Field(ge=10)] | None = None
    """The length of such a turn lane, if it covers only the last part of each block."""
    priority: int = 0

    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        if self.speed_mph and self.speed_kmh:
            raise ValueError("give speed_mph or speed_kmh, not both.")
        if self.turn_lane and self.pocket_m:
            raise ValueError("give turn_lane or pocket_m, not both.")
        return self

    @property
    def speed_mps(self) -> float:
        if self.speed_mph:
            return self.speed_mph * _MPS_PER_MPH
        return (self.speed_kmh or _DEFAULT_SPEED_KMH) / 3.6


class Street(CrossSection):
    """A street through a list of junctions: one entry of `[[streets]]`."""

    through: Annotated[tuple[str | Position, ...], Field(min_length=2)]
    """Junctions in order, with the positions of any bends between them."""
    one_way: bool = False
    length_m: Annotated[float, Field(ge=10, le=1e6)] | None = None
    """The length of each of its blocks, for plans whose positions are not to scale."""


class EastWestStreet(CrossSection):
    """The street along one row of a grid."""

    one_way: Literal["east", "west"] | None = None


class NorthSouthStreet(CrossSection):
    """The street along one column of a grid."""

    one_way: Literal["north", "south"] | None = None


class Grid(Table):
    """Shorthand for junctions in rows and columns, and the streets through them."""

    columns: Annotated[int, Field(ge=1, le=100)] | None = None
    rows: Annotated[int, Field(ge=1, le=100)] | None = None
    block_m: Annotated[float, Field(gt=0, le=1e5)] = 200
    x_m: Annotated[tuple[Metres, ...], Field(max_length=100)] = ()
    y_m: Annotated[tuple[Metres, ...], Field(max_length=100)] = ()
    approach_m: Annotated[float, Field(ge=0, le=1e5)] = 200
    east_west: Many[EastWestStreet] = ()
    north_south: Many[NorthSouthStreet] = ()

    @model_validator(mode="after")
    def _size_given_once(self) -> Self:
        if bool(self.columns) == bool(self.x_m):
            raise ValueError("give exactly one of columns and x_m.")
        if bool(self.rows) == bool(self.y_m):
            raise ValueError("give exactly one of rows and y_m.")
        return self


class Controls(Table):
    """Who gives way at the junctions that no `[[signals]]` entry names."""

    default: Control = "signal"
    stop: Many[str] = ()
    all_way_stop: Many[str] = ()
    priority: Many[str] = ()
    terminal: Many[str] = ()
    """Trips start and end here, but nobody drives through."""


class TimingConfig(Table):
    """A signal plan. What is left out is derived from the junction."""

    type: Literal["static", "coordinated", "actuated", "dual_ring"] = "static"
    phases: tuple[str, ...] = ()
    protected_turns: bool = False
    permitted_turns: bool = True
    cycle_s: Seconds | None = None
    splits_s: tuple[Seconds, ...] = ()
    """Green, yellow and all-red together, for each phase."""
    offset_s: Many[Offset] = (0,)
    yellow_s: Annotated[int, Field(ge=3, le=10)] | None = None
    all_red_s: Annotated[int, Field(ge=0, le=30)] = 1
    min_green_s: Seconds = 5

    def gives(self, key: str) -> bool:
        """Whether the plan states a key itself."""
        return key in self.model_fields_set


class Signals(TimingConfig):
    """One entry of `[[signals]]`: the timing of the junctions that `at` names."""

    at: Annotated[Many[str], Field(min_length=1)]

    @model_validator(mode="after")
    def _offset_for_each(self) -> Self:
        if len(self.offset_s) not in (1, len(self.at)):
            raise ValueError(f"offset_s needs one value, or {len(self.at)}: one for each of `at`.")
        return self


class StreetPlan(Table):
    """A street plan: a short description from which a SUMO network is built."""

    format_version: Annotated[int, AfterValidator(STREET_PLAN_FORMAT.check)] = 1
    description: str = ""
    left_hand: bool = False
    sidewalks: bool = False
    crossings: dict[str, Many[str]] | None = None
    """With it, only these legs of these junctions have a crossing. A leg is the next junction."""
    grid: Grid | None = None
    junctions: dict[Annotated[str, AfterValidator(_plain_id)], Position] = Field(
        default_factory=dict
    )
    streets: Many[Street] = ()
    control: Controls = Field(default_factory=Controls)
    timing: TimingConfig = Field(default_factory=TimingConfig)
    signals: Many[Signals] = ()
    approaches: Many[ApproachConfig] = ()
    dual_rings: Many[DualRingConfig] = ()

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if not (self.grid or self.streets):
            raise ValueError("a street plan needs [grid], or [junctions] and [[streets]].")
        if self.crossings and not self.sidewalks:
            raise ValueError("crossings need sidewalks = true.")
        if len(self.timing.offset_s) != 1:
            raise ValueError("timing.offset_s takes one value. Give a list under [[signals]].")
        return self
