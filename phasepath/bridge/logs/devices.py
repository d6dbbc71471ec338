"""Giving every vehicle one of SUMO's recording devices, without changing the run."""

from contextlib import suppress

from phasepath.networks.scenario.options import is_true
from phasepath.networks.scenario.scenario import Scenario


def for_everyone(device: str, scenario: Scenario) -> dict[str, str]:
    """The options that equip all vehicles, whatever share the scenario asks for.

    All devices are handed out from one stream of random numbers. A draw more or fewer than plain
    SUMO makes would give other vehicles the scenario's rerouting device, and so other trips.
    """
    share, by_turns = f"device.{device}.probability", f"device.{device}.deterministic"
    draws = False
    with suppress(KeyError, ValueError):
        draws = float(scenario.options[share]) >= 0 and not is_true(scenario.options.get(by_turns))
    return {share: "1", by_turns: str(not draws).lower()}
