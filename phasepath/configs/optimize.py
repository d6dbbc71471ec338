"""The `[optimize]` table of an experiment: what the timing search may change, and how."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from phasepath.capacity import SATURATION_FLOW_VPH
from phasepath.configs.values import (
    Amount,
    Many,
    PlanOffset,
    Positive,
    Seconds,
    Share,
)
from phasepath.files.toml import Table

Objective = Literal[
    "total_delay", "delay", "travel_time", "throughput_minus_queue", "trips", "weighted_trips"
]
Program = Literal["left-turns", "cycles", "metering"]


_Span = tuple[Seconds, Seconds] | None
_WalkSeconds = Annotated[float, Field(ge=0, le=3600)]
_SaturationFlow = Annotated[float, Field(ge=100, le=10_000)]


class PhaseLimits(Table):
    """The limits on one phase. They replace those of its signal."""

    min_green_s: Seconds | None = None
    max_green_s: Seconds | None = None
    walk_s: _WalkSeconds | None = None
    dont_walk_s: _WalkSeconds | None = None
    """The walk and the flashing don't-walk, where the network does not state them."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.max_green_s and self.max_green_s < (self.min_green_s or 0):
            raise ValueError("max_green_s is below min_green_s.")
        return self


class _Spans(Table):
    cycle_s: _Span = None
    green_s: _Span = None
    left_green_s: _Span = None
    """The limits for a dual ring's phase for turns alone.

    At other signals they are for a protected phase of a turn that is also permitted in another
    phase. Such a phase is dropped if it would be shorter.
    """

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        for key in ("cycle_s", "green_s", "left_green_s"):
            if (pair := getattr(self, key)) and pair[0] > pair[1]:
                raise ValueError(f"write {key} as [least, most].")
        return self


class SignalLimits(_Spans):
    """The limits of one signal. A key that is left out has the value in `[optimize.limits]`."""

    pedestrians: bool | None = None
    lead_lag: bool | None = None
    saturation_flow_vph: _SaturationFlow | None = None
    offset_s: PlanOffset | None = None
    """An offset that is not searched."""
    coordinated: Many[Annotated[int, Field(ge=1, le=99)]] = ()
    """The phases that a dual ring is to coordinate, in place of its own or of running free."""
    phases: dict[str, PhaseLimits] = Field(default_factory=dict)
    """By the number of a dual ring's phase, or else by the index in `signal.phases`."""

    @property
    def saturation_flow(self) -> float:
        """The vehicles that one lane passes in a second of green."""
        return (self.saturation_flow_vph or SATURATION_FLOW_VPH) / 3600


class Limits(_Spans):
    """The limits on a plan's times. A limit that is left out follows each signal's own program."""

    split_window: Share = 1.0
    """The width of a split's range in a fixed plan, around its share of the critical ratios."""
    pedestrians: bool = True
    """Whether each green is long enough for its walk and flashing don't-walk."""
    lead_lag: bool = True
    """Whether a dual ring's turns may change between leading and lagging."""
    protect_above_vph: Amount = 240
    """A turn with more traffic than this never loses its protected phase."""
    saturation_flow_vph: _SaturationFlow = SATURATION_FLOW_VPH
    """The flow of one lane in an hour of green, from which the first plans are calculated."""
    signals: dict[str, SignalLimits] = Field(default_factory=dict)

    def of_signal(self, signal: str) -> SignalLimits:
        """The limits that hold at one signal: these, with the signal's own keys on top."""
        own = self.signals.get(signal, SignalLimits())
        shared = SignalLimits.model_fields.keys() & Limits.model_fields.keys()
        unset = {key: getattr(self, key) for key in shared if getattr(own, key) is None}
        return own.model_copy(update=unset)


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
    report_seeds: Annotated[int, Field(ge=1, le=1000)] = 3
    """So many of those seeds are run with all logs, for the report's results by movement."""
    interval_s: Annotated[int, Field(ge=60, le=10**9)] | None = None
    cycles: Literal["common", "variable"] = "variable"
    keep_dual_rings: bool | None = None
    """Whether dual rings stay such, or get fixed plans. By default they stay if they can."""
    drop_left_phases: bool = True
    prohibit_left_turns: bool = False
    metering: Literal["none", "uniform", "each"] = "none"
    assignment: bool = False
    signals: Many[str] = ()
    """The signals to time. By default, all."""
    limits: Limits = Field(default_factory=Limits)
    constraints: Constraints = Field(default_factory=Constraints)

    @property
    def keeps_rings(self) -> bool:
        """Whether dual rings stay such. Intervals and metering need fixed plans."""
        needs_fixed = self.interval_s or self.metering != "none" or self.program == "metering"
        return self.keep_dual_rings is not False and not needs_fixed

    @model_validator(mode="after")
    def _rings_can_stay(self) -> Self:
        if self.keep_dual_rings and not self.keeps_rings:
            raise ValueError("keep_dual_rings: intervals and metering need fixed plans.")
        return self
