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
    """With `occupancy`, `fee` is that of the empty garage and rises as the search time does."""
    search_s: Amount = 30
    """The time to find a space in the empty garage."""
    walk_s: dict[str, Amount] = Field(default_factory=dict)
    """The walk to junctions or links. Others are reached in a straight line."""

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
    """The fraction of such trips that does."""
    vehicle_classes: Many[str] = ("passenger",)
    walk_mps: Positive = 1.0
    """Along the straight line, so slower than people walk."""
    value_of_time_per_h: Amount = 30
    """In the currency of the fees."""
    nearby: PositiveCount = 2
    """A driver who is turned away draws one of this many nearest garages."""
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
