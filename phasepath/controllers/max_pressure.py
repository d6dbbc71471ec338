"""Max pressure (Varaiya 2013), and the backpressure weights that Chai (2019) sets beside it."""

from typing import Literal

import numpy as np

from phasepath import Signal
from phasepath.arrays import FloatArray
from phasepath.capacity import SATURATION_HEADWAY_S
from phasepath.configs.values import Amount
from phasepath.controllers.greedy import Greedy
from phasepath.controllers.point_queue import PointQueue


class MaxPressure(Greedy):
    """Max pressure: serves the phase whose queues most exceed the queues that they feed.

    The method is from Varaiya (2013). It needs connected vehicles.
    """

    count_lost_time: bool = True
    """Whether another phase's pressure is reduced for the time that the change to it loses."""

    def scores(self, signal: Signal, queue: PointQueue) -> FloatArray:
        if not queue.has_vehicles and not queue.has_pedestrians:
            return np.zeros(len(signal.phases))
        rates = queue.service_rates()
        pressure: FloatArray = rates @ self.weight(signal, queue)
        can_move = rates.any(axis=1)
        if queue.has_pedestrians:  # A crossing is one more lane, which feeds no queue.
            on_foot = self.pedestrian_weight * signal.walks @ self.crossing_weight(queue)
            pressure += on_foot / SATURATION_HEADWAY_S
            can_move |= on_foot > 0
        if self.count_lost_time:
            change_s = signal.change_s[signal.phase]
            pressure -= (
                np.abs(pressure) * change_s / (change_s + signal.least_green_s[signal.phase])
            )
        # A phase that can move nobody is no candidate, even if all others have negative pressure.
        pressure[~can_move] = -np.inf
        return pressure

    def weight(self, signal: Signal, queue: PointQueue) -> FloatArray:
        """Each movement's own queue, less the queues that it feeds by their turning ratios."""
        return queue.length - signal.downstream_queue

    def crossing_weight(self, queue: PointQueue) -> FloatArray:
        return queue.pedestrians


class Backpressure(MaxPressure):
    """Max pressure with other weights: link queues, head-of-line delay, or a hybrid."""

    weights: Literal["link_queue", "delay", "hybrid"] = "hybrid"
    """A movement's weight: the queue of its link, its first vehicle's delay, or a hybrid."""
    delay_weight: Amount = 0.1
    """In the hybrid, the number of queued vehicles that one second of that delay counts as."""

    def weight(self, signal: Signal, queue: PointQueue) -> FloatArray:
        if self.weights == "delay":  # Wu et al. 2018
            return queue.head_delay_s
        if self.weights == "hybrid":
            return queue.length + self.delay_weight * queue.head_delay_s
        weight = _on_its_link(signal, queue.length)  # Wongpiromsarn et al. 2012
        for there, onward in signal.onward.items():
            weight -= onward.ratio @ _on_its_link(there, there.queue)
        return weight

    def crossing_weight(self, queue: PointQueue) -> FloatArray:
        if self.weights == "delay":
            return queue.pedestrian_delay_s
        if self.weights == "hybrid":
            return queue.pedestrians + self.delay_weight * queue.pedestrian_delay_s
        return queue.pedestrians


def _on_its_link(signal: Signal, queue: FloatArray) -> FloatArray:
    """For each movement, the queue of its whole approach."""
    links = np.array([movement.from_link for movement in signal.movements])
    total: FloatArray = (links[:, None] == links) @ queue
    return total
