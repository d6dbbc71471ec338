"""Max pressure (Varaiya 2013), and the backpressure weights that Chai (2019) sets beside it."""

from typing import Literal

import numpy as np
from pydantic import NonNegativeFloat

from phasepath import Controller, Signal
from phasepath.arrays import FloatArray
from phasepath.controllers.point_queue import PointQueue


class MaxPressure(Controller):
    """Serve the phase whose queues most exceed the queues that they feed."""

    def start(self, signal: Signal) -> None:
        self._queue = PointQueue(signal)

    def decide(self, signal: Signal) -> int:
        if not signal.can_switch:
            return signal.phase
        self._queue.update()
        if not self._queue.length.any():
            return signal.phase
        rates = self._queue.service_rates()
        # A phase that can move nobody is no candidate, even if all others have negative pressure.
        pressure = np.where(rates.any(axis=1), rates @ self.weight(signal), -np.inf)
        best = int(pressure.argmax())
        return best if pressure[best] > pressure[signal.phase] else signal.phase

    def weight(self, signal: Signal) -> FloatArray:
        """Each movement's own queue, less the queues that it feeds by their turning ratios."""
        return self._queue.length - signal.downstream_queue


class Backpressure(MaxPressure):
    """Max pressure with other weights: link queues, head-of-line delay, or a hybrid."""

    weights: Literal["link_queue", "delay", "hybrid"] = "hybrid"
    delay_weight: NonNegativeFloat = 0.1
    """In the hybrid, the queued vehicles that a second of head-of-line delay is worth."""

    def weight(self, signal: Signal) -> FloatArray:
        queue = self._queue
        if self.weights == "delay":  # Wu et al. 2018
            return queue.head_delay_s
        if self.weights == "hybrid":
            return queue.length + self.delay_weight * queue.head_delay_s
        weight = _on_its_link(signal, queue.length)  # Wongpiromsarn et al. 2012
        for there, onward in signal.onward.items():
            weight -= onward.ratio @ _on_its_link(there, there.queue)
        return weight


def _on_its_link(signal: Signal, queue: FloatArray) -> FloatArray:
    """For each movement, the queue of its whole approach."""
    links = np.array([movement.from_link for movement in signal.movements])
    total: FloatArray = (links[:, None] == links) @ queue
    return total
