"""The `[demand]` table of an experiment."""

from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    model_validator,
)

from phasepath.configs.values import (
    Amount,
    Count,
    Many,
    Positive,
    Share,
)
from phasepath.files.toml import InputFile, Table


def _some_weight(weights: Any) -> Any:
    if not any(weights.values() if isinstance(weights, dict) else weights):
        raise ValueError("needs at least one value above 0.")
    return weights


def _triple(trip: Any) -> Any:
    if not isinstance(trip, list | tuple) or len(trip) != 3:
        raise ValueError(f"write it as [origin, destination, number], not {trip!r:.60}.")
    return trip


Weights = Annotated[dict[str, Amount], AfterValidator(_some_weight)]
Trip = Annotated[tuple[str, str, Amount], BeforeValidator(_triple)]


class VehicleTypeConfig(Table):
    """A kind of vehicle. A key left out has SUMO's default for the class."""

    vehicle_class: str = "passenger"
    emission_class: str | None = None
    length_m: Positive | None = None
    min_gap_m: Amount | None = None
    max_speed_mps: Positive | None = None
    accel_mps2: Positive | None = None
    decel_mps2: Positive | None = None
    sigma: Share | None = None
    tau_s: Positive | None = None
    speed_factor: Positive | None = None
    speed_deviation: Amount | None = None
    sumo: dict[Annotated[str, Field(pattern=r"^[A-Za-z]\w*$")], str] = Field(default_factory=dict)
    """Any other attribute of SUMO's `vType`."""


class Turns(Table):
    """The shares of drivers who turn at a junction. The others go straight on."""

    left: Share = 0.0
    right: Share = 0.0
    at: dict[str, Weights] = Field(default_factory=dict)
    """For a link: weights by `left`, `straight`, `right` or the next link's id."""

    @model_validator(mode="after")
    def _at_most_everyone(self) -> Self:
        if self.left + self.right > 1 + 1e-9:
            raise ValueError("left and right add up to more than 1.")
        return self


class Source(Table):
    """The keys that every source of demand has. Under `[demand]` they are the defaults for all."""

    begin_s: Amount | None = None
    end_s: Positive | None = None
    arrivals: Literal["poisson", "uniform"] = "poisson"
    profile: Annotated[tuple[Amount, ...], AfterValidator(_some_weight)] = (1.0,)
    """Factors on the rate, for equal parts of the period."""
    mix: Weights | None = None
    route_spread: Share = 0.0
    """The error in drivers' estimates of link times. It spreads them over similar routes."""


class SizedSource(Source):
    """A source of demand whose size is given as either a rate or a number of vehicles."""

    rate_vph: Amount | None = None
    vehicles: Count | None = None

    @model_validator(mode="after")
    def _rate_or_count(self) -> Self:
        if (self.rate_vph is None) == (self.vehicles is None):
            raise ValueError("give exactly one of rate_vph and vehicles.")
        return self


class RandomTrips(SizedSource):
    """Trips between places drawn at random."""

    between: Literal["links", "junctions"] = "links"
    fringe_share: Share = 0.5
    """The share of trip ends that lie on links which enter or leave the network."""
    min_distance_m: Amount = 0.0


class Matrix(Source):
    """Trips from an origin-destination matrix."""

    file: InputFile | None = None
    trips: tuple[Trip, ...] = ()
    between: Literal["links", "junctions"] | None = None
    unit: Literal["vph", "vehicles"] = "vph"
    factor: Amount = 1.0

    @model_validator(mode="after")
    def _file_or_trips(self) -> Self:
        if bool(self.file) == bool(self.trips):
            raise ValueError("give exactly one of file and trips.")
        return self


class Flows(SizedSource):
    """Vehicles that enter on each of some links, and turn at random until they leave."""

    links: Many[str] = ()
    per_lane: bool = False
    turns: Turns = Field(default_factory=Turns)


class CountTable(Source):
    """Traffic that reproduces turning or link counts."""

    file: InputFile
    junction: str | None = None
    """Where the counts were taken, for a table that does not say so."""
    unit: Literal["vehicles", "vph"] = "vehicles"
    warm_up_s: Amount = 600
    """The first period's traffic starts this much earlier, if the run has begun by then."""


SOURCE_KINDS = ("random", "od", "flows", "counts")
"""The keys of `[demand]` that list sources."""

AnySource = TypeVar("AnySource", bound=Source)


class DemandConfig(Source):
    """The `[demand]` table: traffic to generate, in addition to the scenario's route files."""

    scale: Annotated[float, Field(gt=0, le=1000)] = 1.0
    types: dict[Annotated[str, Field(pattern=r"^[\w.-]+$")], VehicleTypeConfig] = Field(
        default_factory=dict
    )
    turns: Turns = Field(default_factory=Turns)
    random: Many[RandomTrips] = ()
    od: Many[Matrix] = ()
    flows: Many[Flows] = ()
    counts: Many[CountTable] = ()

    @model_validator(mode="after")
    def _hand_down(self) -> Self:
        """Copy the defaults into each source, so that it means the same when saved and reloaded."""
        for kind in SOURCE_KINDS:
            self.__dict__[kind] = tuple(map(self._completed, getattr(self, kind)))
        return self

    def _completed(self, source: AnySource) -> AnySource:
        keys = (self.model_fields_set & type(source).model_fields.keys()) - source.model_fields_set
        return source.model_copy(update={key: getattr(self, key) for key in keys})

    @property
    def generates(self) -> bool:
        """Whether the table asks for any traffic."""
        return any(getattr(self, kind) for kind in SOURCE_KINDS)
