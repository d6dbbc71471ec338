"""The baseline for guidance: SUMO's own rerouting device."""

from phasepath.bridge.plugins.contracts import SumoRouter
from phasepath.configs.values import Amount, Seconds


class SumoRerouting(SumoRouter):
    """SUMO's rerouting device: the quickest route on recent mean speeds."""

    memory_s: Seconds = 60
    """The time over which each link's speed is averaged."""
    margin: Amount = 0.0
    """The share by which the current route must be slower than a new one to be replaced."""
    noise: Amount = 0.0
    """The share by which link times are raised at random, which spreads vehicles over routes."""

    def options(self) -> dict[str, str]:
        return {
            "device.rerouting.adaptation-interval": "1",
            "device.rerouting.adaptation-steps": str(self.memory_s),
            "device.rerouting.threshold.factor": str(1 + self.margin),
            "weights.random-factor": str(1 + self.noise),
        }
