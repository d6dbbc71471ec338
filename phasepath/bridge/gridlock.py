"""Telling when traffic has locked."""

from phasepath.bridge.world import World

_CHECK_EVERY_S = 30
_PARKED_OR_CALLED = 0b1110  # Bits of SUMO's stop state: parking, or waiting for a person or load.


class Gridlock:
    """Detects gridlock.

    A vehicle is locked once it has stood for `gridlock_s`, other than at a stop of its own.
    """

    def __init__(self, world: World) -> None:
        self._world = world
        self._limit_s = world.experiment.simulation.gridlock_s
        if world.scenario.release_s:  # A teleport may yet set things moving.
            self._limit_s = max(self._limit_s, world.scenario.release_s + _CHECK_EVERY_S)
        self._check_s = world.time_s + self._limit_s

    def is_total(self) -> bool:
        """Whether every vehicle on the road is locked. It looks only now and then."""
        if self._world.time_s < self._check_s:
            return False
        self._check_s = self._world.time_s + _CHECK_EVERY_S
        api, any_locked = self._world.sumo.api.vehicle, False
        for vehicle in api.getIDList():
            if api.getWaitingTime(vehicle) >= self._limit_s:
                any_locked = True
            elif not api.getStopState(vehicle) & _PARKED_OR_CALLED:
                return False
        return any_locked

    def locked(self) -> list[str]:
        """The vehicles that are locked."""
        api = self._world.sumo.api.vehicle
        return [v for v in api.getIDList() if api.getWaitingTime(v) >= self._limit_s]
