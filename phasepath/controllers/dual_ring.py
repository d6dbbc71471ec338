"""Dual rings with the timing of a sheet, run by SUMO."""

from phasepath.bridge.plugins.contracts import SumoController
from phasepath.files.toml import InputFile
from phasepath.signals.sumo_logic import RingSheet


class DualRing(SumoController):
    """The scenario's dual rings, still actuated, with the cycles, splits and offsets of a sheet."""

    sheet: InputFile | None = None
    """A dual-ring sheet, such as the timing.csv of `phasepath optimize`.

    A signal without rows keeps its own program.
    """

    def logic(self) -> RingSheet | None:
        return RingSheet(self.sheet) if self.sheet else None
