"""The `[optimize]` table of an experiment: what the timing search may change, and how."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from phasepath.configs.values import (
    Amount,
    Many,
    Positive,
    Seconds,
    Share,
)
from phasepath.files.toml import Table

Objective = Literal[
    "total_delay", "delay", "travel_time", "throughput_minus_queue", "trips", "weighted_trips"
]
Program = Literal["left-turns", "cycles", "metering"]


class Limits(Table):
    """The range of a plan's times. What is left out follows each signal's own program."""

    cycle_s: tuple[Seconds, Seconds] | None = None
    green_s: tuple[Seconds, Seconds] | None = None
    left_green_s: tuple[Seconds, Seconds] | None = None
    """For phases that protect a turn which may also give way. A shorter one is dropped."""
    split_window: Share = 1.0
    """The width of a split's range, around its share of the critical flow ratios."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        for key in ("cycle_s", "green_s", "left_green_s"):
            if (pair := getattr(self, key)) and pair[0] > pair[1]:
                raise ValueError(f"write {key} as [least, most].")
        return self


class Constraints(Table):
    """What makes a plan unacceptable, whatever its objective."""

    storage_share: Annotated[float, Field(gt=0, le=2)] = 0.9
    """A block between two signals is full when it holds this share of its storage."""
    full_time_share: Share = 0.1
    """The most of the time for which any one block may be full."""
    route_delay_s: Positive = 300
    """The most mean delay inside the network between any origin and destination."""
    blocked_green_weight: Amount = 0.1
    """The share of the objective that it costs if every green leads into a full block."""
    strict: bool = False
    """Hold to a limit that the existing plan breaks too, and not just to that plan's figure."""
    corridors: tuple[Annotated[tuple[str, ...], Field(min_length=2)], ...] = ()
    """Signals in the order of travel, which get a common cycle and ideal offsets."""


class OptimizeConfig(Table):
    """Read by `phasepath optimize`, and by the controller `evolved`."""

    algorithm: Annotated[Many[str], Field(min_length=1)] = ("elitist-ga",)
    """Named like a controller. Several are compared."""
    parameters: dict[str, Any] = Field(default_factory=dict)
    """Of the algorithm."""
    program: Program | None = None
    objective: Objective | None = None
    evaluations: Annotated[int, Field(ge=1, le=10**7)] = 120
    """The microscopic runs of one search."""
    screen: Literal["queue", "meso", "none"] = "queue"
    screenings: Annotated[int, Field(ge=0, le=10**8)] | None = None
    """The plans that are tried on the cheap model alone, before the first of those runs."""
    seed: Annotated[int, Field(ge=0)] = 1
    """Of the algorithm's random numbers."""
    seeds: Annotated[int, Field(ge=1, le=100)] = 3
    """The SUMO seeds over which a plan's fitness is the mean."""
    check_seeds: Annotated[int, Field(ge=2, le=1000)] = 8
    """Before and after are compared on seeds 1 to N, which the search never sees."""
    interval_s: Annotated[int, Field(ge=60, le=10**9)] | None = None
    cycles: Literal["common", "variable"] = "variable"
    drop_left_phases: bool = True
    prohibit_left_turns: bool = False
    metering: Literal["none", "uniform", "each"] = "none"
    assignment: bool = False
    signals: Many[str] = ()
    """The signals to time. By default, all."""
    limits: Limits = Field(default_factory=Limits)
    constraints: Constraints = Field(default_factory=Constraints)
