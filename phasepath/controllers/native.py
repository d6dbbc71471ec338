"""The baseline: signals as the scenario has them."""

from phasepath.bridge.plugins.contracts import SumoController


class NativeController(SumoController):
    """The scenario's own programs, run by SUMO."""
