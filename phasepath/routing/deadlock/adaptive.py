"""A share that rises and falls with the measured deadlock potential."""

import numpy as np

from phasepath import Traffic
from phasepath.networks.storage import storage_of

_SAMPLE_S = 5
_QUEUE_MEMORY_S = 60  # About a signal's cycle, so that one red does not make a link queued.


class AdaptiveShare:
    """In proportion to the potential, up to 1. It rises at once, and falls by a half-life."""

    def __init__(
        self, traffic: Traffic, queued_share: float, full_potential: float, half_life_s: float
    ) -> None:
        self._storage = storage_of(traffic.network)
        self._queued_share, self._full_potential = queued_share, full_potential
        self._kept = 0.5 ** (_SAMPLE_S / half_life_s)
        self._queue_veh = np.zeros(len(traffic.network.links))
        self._sampled_s = traffic.time
        self.potential = self.share = 0.0

    def step(self, traffic: Traffic) -> None:
        if traffic.time < self._sampled_s + _SAMPLE_S:
            return
        self._sampled_s = traffic.time
        self._queue_veh += (traffic.queue_veh - self._queue_veh) * _SAMPLE_S / _QUEUE_MEMORY_S
        queues = dict(zip(traffic.network.links, self._queue_veh.tolist(), strict=True))
        self.potential = self._storage.potential(queues, self._queued_share).total
        self.share = max(self.share * self._kept, min(self.potential / self._full_potential, 1.0))
