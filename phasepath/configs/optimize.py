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
    """The limits on a plan's times. A limit that is left out follows each signal's own program."""

    cycle_s: tuple[Seconds, Seconds] | None = None
    green_s: tuple[Seconds, Seconds] | None = None
    left_green_s: tuple[Seconds, Seconds] | None = None
    """The limits for a protected phase of a turn that is also permitted in another phase.

    Such a phase is dropped if it would be shorter.
    """
    split_window: Share = 1.0
    """The width of a split's range, around its share of the critical flow ratios."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        for key in ("cycle_s", "green_s", "left_green_s"):
            if (pair := getattr(self, key)) and pair[0] > pair[1]:
                raise ValueError(f"write {key} as [least, most].")
        return self


class Constraints(Table):
    """The conditions under which a plan is rejected or penalised, whatever its objective."""

    storage_share: Annotated[float, Field(gt=0, le=2)] = 0.9
    """A block between two signals is full when it holds this share of its storage."""
    full_time_share: Share = 0.1
    """The largest share of the time for which any one block may be full."""
    route_delay_s: Positive = 300
    """The largest mean delay inside the network between any origin and destination."""
    blocked_green_weight: Amount = 0.1
    """The penalty, as a share of the objective, if every green leads into a full block."""
    strict: bool = False
    """Whether a limit also applies where the existing plan breaks it. If not, it is relaxed."""
    corridors: tuple[Annotated[tuple[str, ...], Field(min_length=2)], ...] = ()
    """Signals in the order of travel, which get a common cycle and ideal offsets."""


class OptimizeConfig(Table):
    """The `[optimize]` table, which `phasepath optimize` and the controller `evolved` read."""

    algorithm: Annotated[Many[str], Field(min_length=1)] = ("elitist-ga",)
    """The algorithm, named like a controller. If there are several, they are compared."""
    parameters: dict[str, Any] = Field(default_factory=dict)
    """The algorithm's parameters."""
    program: Program | None = None
    objective: Objective | None = None
    evaluations: Annotated[int, Field(ge=1, le=10**7)] = 120
    """The number of microscopic SUMO runs that one search may make."""
    screen: Literal["queue", "meso", "none"] = "queue"
    screenings: Annotated[int, Field(ge=0, le=10**8)] | None = None
    """The number of plans that are tried on the fast model before the first of those runs."""
    seed: Annotated[int, Field(ge=0)] = 1
    """The seed of the algorithm's random numbers."""
    seeds: Annotated[int, Field(ge=1, le=100)] = 3
    """The number of SUMO seeds over which a plan's fitness is averaged."""
    check_seeds: Annotated[int, Field(ge=2, le=1000)] = 8
    """The existing and the new plan are compared on seeds 1 to N, which the search never uses."""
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
