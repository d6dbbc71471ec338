"""The `[parking]` table of an experiment."""

from collections import Counter
from typing import Annotated, Literal, Self

from pydantic import (
    Field,
    model_validator,
)

from phasepath.configs.values import (
    Amount,
    Count,
    Many,
    Positive,
    PositiveCount,
    Share,
)
from phasepath.files.toml import Table


class GarageConfig(Table):
    """A garage, entered at the end of some links or of every link into a junction."""

    name: Annotated[str, Field(min_length=1)]
    junction: str | None = None
    link: Many[str] = ()
    capacity: PositiveCount
    occupied: Count = 0
    """The spaces that are taken when the run begins."""
    fee: Amount = 0
    pricing: Literal["flat", "occupancy"] = "flat"
    """With `occupancy`, `fee` applies to the empty garage, and rises as the garage fills."""
    search_s: Amount = 30
    """The time to find a space in the empty garage."""
    walk_s: dict[str, Amount] = Field(default_factory=dict)
    """Walking times by junction or link. Other places are reached in a straight line."""

    @model_validator(mode="after")
    def _one_place_and_room(self) -> Self:
        if (self.junction is None) == (not self.link):
            raise ValueError("give exactly one of junction and link.")
        if self.occupied > self.capacity:
            raise ValueError(f"occupied ({self.occupied:,}) is above capacity ({self.capacity:,}).")
        return self


class ParkingConfig(Table):
    """The garages, who needs a space in one, and what drivers' time is worth."""

    garages: Many[GarageConfig]
    max_walk_m: Amount = 400
    """A trip needs a space if it ends this near a garage, or at a place that a `walk_s` names."""
    share: Share = 1.0
    """The fraction of those trips that really needs a space."""
    vehicle_classes: Many[str] = ("passenger",)
    walk_mps: Positive = 1.0
    """The walking speed along a straight line, which is lower than the real walking speed."""
    value_of_time_per_h: Amount = 30
    """The value of an hour of a driver's time, in the currency of the fees."""
    nearby: PositiveCount = 2
    """A driver who is turned away picks at random among this many nearest garages."""
    overflow: bool = False
    """Whether to go on when more drivers need a space than there are spaces."""

    @model_validator(mode="after")
    def _distinct_garages(self) -> Self:
        for key in ("garages", "vehicle_classes"):
            if not getattr(self, key):
                raise ValueError(f"{key} is empty.")
        name, count = Counter(garage.name for garage in self.garages).most_common(1)[0]
        if count > 1:
            raise ValueError(f'{count} garages are named "{name}".')
        return self
