"""Self-organising traffic lights: the rule sotl-platoon of Gershenson (2005)."""

import numpy as np

from phasepath import Controller, Signal
from phasepath.configs.values import Amount, Count, Positive


class Sotl(Controller):
    """Self-organising lights: switches once enough has waited at red, but keeps platoons whole.

    The rule is Gershenson's sotl-platoon, with a counter for each movement so that it can choose
    among more than two phases. It needs connected vehicles.
    """

    threshold_veh_s: Positive = 40
    """θ: the vehicle-seconds at red that earn a phase its green."""
    count_m: Positive = 80
    """ρ: how far from the stop line vehicles at red are counted."""
    min_green_s: Amount = 10
    """φ_min: the shortest green."""
    platoon_m: Amount = 25
    """ω: a green goes on while a vehicle is about to cross from within this distance."""
    platoon_veh: Count = 3
    """μ: a platoon with more vehicles than this still to come may be cut."""

    def start(self, signal: Signal) -> None:
        self._waited = np.zeros(len(signal.movements))
        """κ: for each movement, the vehicle-seconds since it last had green."""
        self._waited_on_foot = np.zeros(len(signal.crossings))
        self._phase = signal.phase

    def decide(self, signal: Signal) -> int:
        self._count(signal)
        if not signal.can_switch or signal.time_in_phase < self.min_green_s:
            return signal.phase
        rights = signal.serves + signal.protected
        earned = (rights > rights[signal.phase]) @ self._waited
        earned += signal.walks @ self._waited_on_foot
        best = int(earned.argmax())
        if earned[best] < self.threshold_veh_s:
            return signal.phase
        vehicles, ending = signal.vehicles, rights[best] < rights[signal.phase]
        # Those who stand at a green are blocked, and would keep it for good.
        coming = ending[vehicles.movement] & ~vehicles.queued
        is_crossing = (coming & (vehicles.distance_m <= self.platoon_m)).any()
        platoon = (coming & (vehicles.distance_m <= self.count_m)).sum()
        return signal.phase if is_crossing and platoon <= self.platoon_veh else best

    def _count(self, signal: Signal) -> None:
        """Add this second's vehicles at red, and those that queue for a gap, to the counters."""
        vehicles, served = signal.vehicles, signal.serves[signal.phase] > 0
        if signal.phase != self._phase:
            self._waited[served], self._phase = 0, signal.phase
        gives_way = served & (signal.protected[signal.phase] == 0)
        waits = ~served[vehicles.movement] | (gives_way[vehicles.movement] & vehicles.queued)
        counted = vehicles.movement[waits & (vehicles.distance_m <= self.count_m)]
        count = np.bincount(counted, minlength=len(served))
        self._waited = np.where(count > 0, self._waited + count, 0.0)
        if signal.crossings:
            walkers = signal.pedestrians * (1 - signal.walks[signal.phase])
            self._waited_on_foot = np.where(walkers > 0, self._waited_on_foot + walkers, 0.0)
