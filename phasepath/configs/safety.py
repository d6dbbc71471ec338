"""The `[safety]` table: the limits that the signal heads hold every controller to."""

from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from phasepath.configs.values import PositiveCount, Seconds
from phasepath.files.toml import Table

YellowSeconds = Annotated[float, Field(ge=1, le=3600)]
RedSeconds = Annotated[float, Field(ge=0, le=3600)]


class PhaseSafetyConfig(Table):
    """The limits of one phase. A key that is left out has the signal's value."""

    min_green_s: Seconds | None = None
    """The least time for which the phase is shown. It can only raise the signal's minimum."""
    yellow_s: YellowSeconds | None = None
    all_red_s: RedSeconds | None = None
    recall: bool = False
    """Serve the phase in every cycle, whether or not anybody waits for it."""


class SignalSafetyConfig(Table):
    """The limits of one signal. A key that is left out has the value in `[safety]`."""

    min_green_s: Seconds | None = None
    max_red_s: PositiveCount | None = None
    red_extension_s: Annotated[int, Field(ge=0, le=3600)] | None = None
    guard_circles: bool | None = None
    own_minimums: bool | None = None
    yellow_s: YellowSeconds | None = None
    all_red_s: RedSeconds | None = None
    keep_order: bool | None = None
    keep_recalls: bool | None = None
    phases: dict[str, PhaseSafetyConfig] = Field(default_factory=dict)
    """By the phase's index."""

    @field_validator("phases", mode="before")
    @classmethod
    def _indices_as_text(cls, phases: object) -> object:
        """TOML's keys are text, but Python's may be numbers."""
        if isinstance(phases, dict):
            return {str(index): limits for index, limits in phases.items()}
        return phases


class SafetyConfig(Table):
    """The limits of all signals, and of single ones under `signals`."""

    min_green_s: Seconds = 5
    """No green is shorter, whatever the program allows."""
    max_red_s: PositiveCount = 120
    red_extension_s: Annotated[int, Field(ge=0, le=3600)] = 120
    """The longest that a green waits for vehicles that are in its way inside the junction."""
    guard_circles: bool = True
    """Hold the approaches that feed a nearly full circle of links, as round a block."""
    own_minimums: bool = True
    """Keep the minimum greens and walks of the signal's own program."""
    yellow_s: YellowSeconds | None = None
    """The yellow of every vehicle head, in place of the program's."""
    all_red_s: RedSeconds | None = None
    """The all-red after every yellow, in place of the program's."""
    keep_order: bool = False
    """Show the phases only in the program's order, or in the order of its rings."""
    keep_recalls: bool = False
    """Serve in every cycle what the program serves in every cycle."""
    signals: dict[str, SignalSafetyConfig] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _room_for_green(self) -> Self:
        if self.max_red_s <= self.min_green_s:
            raise ValueError("max_red_s must be longer than min_green_s.")
        for signal in self.signals:
            limits = self.of_signal(signal)
            if limits.max_red_s <= limits.min_green_s:
                raise ValueError(f'signal "{signal}": max_red_s must be longer than min_green_s.')
        return self

    def of_signal(self, signal: str) -> Self:
        """The limits that hold at one signal: these, with the signal's own keys on top."""
        if signal not in self.signals:
            return self
        own = self.signals[signal].model_dump(exclude_none=True, exclude={"phases"})
        return self.model_copy(update=own)

    def of_phases(self, signal: str) -> dict[str, PhaseSafetyConfig]:
        """The limits that are given for single phases of a signal."""
        return self.signals[signal].phases if signal in self.signals else {}
