"""Connected vehicles, and the others that the detectors give away."""

import numpy as np

from phasepath import Signal, SignalBatch
from phasepath.arrays import FloatArray, IntArray
from phasepath.controllers.predictive.forecast import CAR_SPACE_M, DISTANCE_M, SPEED_MPS

_MEMORY_S = 600


def heard(source: Signal | SignalBatch, weighs_people: bool) -> FloatArray:
    """The table of sightings for connected vehicles."""
    v = source.vehicles
    people = v.occupancy if weighs_people else np.ones(len(v))
    return np.array(
        [v.distance_m, v.speed_mps, v.movement, v.lane, v.space_m, v.waiting_s, v.delay_s, people]
    )


class Sightings:
    """The vehicles near one signal, as far as the set sensing lets it know them."""

    def __init__(self, signal: Signal, weighs_people: bool) -> None:
        self._signal, self.weighs_people = signal, weighs_people
        sensing = signal.sensing
        self.hears_all = (sensing.share, sensing.loss, sensing.delay_s) == (1, 0, 0) and (
            sensing.range_m >= sensing.detector_range_m
        )
        self.reach_m = np.array(signal.reach_m)
        """For each lane, the distance within which nobody goes unnoticed."""
        if not self.hears_all:
            self.reach_m = np.minimum(self.reach_m, sensing.detector_range_m)
            self._count, self._counted_s = signal.detectors.count, signal.time
            self._flow, self._watched_s = np.zeros(len(signal.movements)), 60.0
            self._queued_s = np.full(len(signal.lanes), signal.time)
            _ = signal.detectors.gap_s

    def flow(self) -> FloatArray:
        """Each movement's recent vehicles a second."""
        signal = self._signal
        if self.hears_all:
            return signal.flow
        count, elapsed_s = signal.detectors.count, signal.time - self._counted_s
        watched_s = self._watched_s + elapsed_s
        self._flow = (self._flow * self._watched_s + count - self._count) / watched_s
        self._count, self._counted_s, self._watched_s = (
            count,
            signal.time,
            min(watched_s, _MEMORY_S),
        )
        return self._flow.copy()

    def table(self, usual: IntArray) -> FloatArray:
        """The table of sightings. `usual` is the movement to assume for a stranger in each lane."""
        seen = heard(self._signal, self.weighs_people)
        if delay_s := self._signal.sensing.delay_s:
            seen[DISTANCE_M] -= delay_s * seen[SPEED_MPS]
        if self.hears_all:
            return seen
        seen = seen[:, seen[DISTANCE_M] >= 0]
        return np.column_stack([seen, *self._strangers(seen, usual)])

    def _strangers(self, seen: FloatArray, usual: IntArray) -> list[list[float]]:
        """Sightings for the vehicles that each lane's detectors count and nobody has heard from."""
        signal, detectors = self._signal, self._signal.detectors
        queue, moving = detectors.queue, detectors.vehicles - detectors.queue
        self._queued_s[queue == 0] = signal.time
        for distance_m, speed_mps, movement, lane, *_ in seen.T.tolist():
            lanes = [int(lane)] if lane >= 0 else list(signal.lanes_of[int(movement)])
            if distance_m <= detectors.range_m:
                (queue if speed_mps < 5 / 3.6 else moving)[lanes] -= 1 / len(lanes)
        found: list[list[float]] = []
        gaps_s, standing = detectors.gap_s.tolist(), detectors.queue.tolist()
        for lane in np.flatnonzero((queue >= 0.3) | (moving >= 0.3)).tolist():
            stopped, rolling = (max(int(count[lane] + 0.7), 0) for count in (queue, moving))
            movement, limit_mps = usual[lane], signal.lanes[lane].speed_mps
            green = signal.serves[signal.phase, movement] > 0
            lost_s = signal.time - self._queued_s[lane] if not green else 0.0
            # At a green, those who move are ahead of the queue; at a red, they are behind it.
            ahead = min(rolling, 3) if green and standing[lane] else 0
            places = [(8.0 * (n + 0.5), 6.0) for n in range(ahead)]
            places += [(8.0 * ahead + 1 + CAR_SPACE_M * n, 0.0) for n in range(stopped)]
            rolling -= ahead
            start_m = 8.0 * ahead + CAR_SPACE_M * standing[lane]
            if rolling and not standing[lane]:
                start_m = detectors.setback_m[lane]
                if (near_m := start_m - (gaps_s[lane] + 0.5) * limit_mps * 0.7) > -5:
                    places.append((max(near_m, 1.0), limit_mps * 0.7))
                    rolling -= 1
            spacing_m = max(self.reach_m[lane] - start_m, 0) / (rolling + 1)
            places += [(start_m + spacing_m * (n + 1), limit_mps * 0.8) for n in range(rolling)]
            found += [[m, mps, movement, lane, CAR_SPACE_M, 0, lost_s, 1] for m, mps in places]
        return found
