"""Noticing that a signal under a controller was set behind its heads."""

from collections.abc import Sequence

from phasepath.bridge.backend import Backend
from phasepath.plurals import counted


class Overwrites:
    """Compares SUMO's lights with those of the heads. Code that imports libsumo can set them."""

    def __init__(self, sumo: Backend, signals: Sequence[str]) -> None:
        self._signals = signals
        self._state_of = sumo.getter("trafficlight", "getRedYellowGreenState")
        self.first_s: dict[str, float] = {}
        """For each signal that was overwritten, when that was first seen."""

    def check(self, expected: list[str], time_s: float) -> None:
        """Call this after SUMO's step, with the state that each signal's heads show."""
        shown = list(map(self._state_of, self._signals))
        if shown != expected:
            for signal, state, own in zip(self._signals, shown, expected, strict=True):
                if state != own:
                    self.first_s.setdefault(signal, time_s)

    @property
    def warnings(self) -> list[str]:
        if not self.first_s:
            return []
        signal, time_s = next(iter(self.first_s.items()))
        return [
            f"The lights of {counted(len(self.first_s), 'signal')} under a controller were set "
            f'directly in SUMO, first those of "{signal}" by {time_s:g} s. They may have been '
            "unsafe, and the figures are not the controller's. signals.csv has what was shown."
        ]
