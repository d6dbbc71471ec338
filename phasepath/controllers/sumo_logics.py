"""SUMO's own adaptive logics, as baselines on any network."""

from phasepath.bridge.plugins.contracts import SumoController
from phasepath.configs.values import PositiveCount
from phasepath.signals.sumo_logic import Logic


class SumoActuated(SumoController):
    """SUMO's gap-based actuated logic, on the states of the signal's own program."""

    min_green_s: PositiveCount = 5
    """The shortest green, where the signal's program sets no limit of its own."""
    max_green_s: PositiveCount = 50
    """The longest green, where the signal's program sets no limit of its own."""

    def logic(self) -> Logic:
        return Logic("actuated", self.min_green_s, max(self.min_green_s, self.max_green_s))


class SumoDelayBased(SumoActuated):
    """SUMO's logic that holds a green while delayed vehicles are approaching."""

    def logic(self) -> Logic:
        return Logic("delay_based", self.min_green_s, max(self.min_green_s, self.max_green_s))
