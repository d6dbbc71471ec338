"""Showing the lights of a finished run again, without its controller."""

from collections import deque
from collections.abc import Mapping
from functools import partial
from pathlib import Path

from phasepath.bridge.backend import Action
from phasepath.bridge.world import World
from phasepath.files.stored import read_rows


class LoggedLights:
    """Takes the place of `Control`, and shows the states in a run's `signals.csv`."""

    def __init__(self, world: World, run_folder: Path) -> None:
        self._world = world
        rows = read_rows(run_folder, "signals", "time_s", "signal", "state")
        changes = [
            (float(t), signal, state) for t, signal, state in rows if signal in world.layouts
        ]
        self._changes = deque(sorted(changes))

    def step(self, requests: Mapping[str, int], until_s: float) -> list[Action]:
        """Show the states that are due, and return those of later steps before `until_s`."""
        set_state, later = self._world.sumo.api.trafficlight.setRedYellowGreenState, []
        while self._changes and self._changes[0][0] < until_s:
            time_s, signal, state = self._changes.popleft()
            if time_s <= self._world.time_s:
                set_state(signal, state)
            else:
                later.append(Action(time_s, partial(set_state, signal, state)))
        return later

    def check_lights(self) -> None:
        """There is nothing to check, since the new run is compared with the logged one."""
