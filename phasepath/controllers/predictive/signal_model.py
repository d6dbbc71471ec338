"""One signal's tables, and the flows that it learns every half minute."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from phasepath import Signal
from phasepath.arrays import BoolArray, FloatArray
from phasepath.controllers.predictive import forecast as rows
from phasepath.controllers.predictive.calibration import empty_record
from phasepath.controllers.predictive.design import approach_roads, junction_model, service_shares
from phasepath.controllers.predictive.forecast import lane_loads
from phasepath.controllers.predictive.model import BAYS, RED, TURN
from phasepath.controllers.predictive.planning import LATER_PRICE, SignalTables
from phasepath.controllers.predictive.releases import Release
from phasepath.controllers.predictive.saturation import flow_ratio, lost_time_price
from phasepath.controllers.predictive.sightings import Sightings

_NEAR_M = 250  # Within this, a queue on an exit is taken to be that of the next signal.
_BEYOND_RANGE_M = 60  # From further away, a platoon is out of sight for too long to be followed.


class Neighbour(NamedTuple):
    """A near signal that shares traffic with this one. Each table is its movements × ours."""

    signal: Signal
    ratio: FloatArray
    distance_m: FloatArray


class SignalModel:
    """What the controller knows of one signal. A `Team` moves its tables into shared arrays."""

    def __init__(self, signal: Signal, weighs_people: bool) -> None:
        self.signal, self.sightings = signal, Sightings(signal, weighs_people)
        roads = approach_roads(signal, self.sightings.reach_m)
        self.tables = SignalTables(
            junction_model(signal),
            roads,
            empty_record(len(signal.movements), len(signal.lanes), signal.time),
            np.full(len(signal.movements), signal.time, np.float64),
            np.array([signal.phase, 0], np.float64),
        )
        self.usual = np.zeros(len(signal.lanes), np.int64)
        """The movement that each lane carries most."""
        self._serves = service_shares(signal, roads.by_movement[rows.YIELDS] > 0)
        self._least_flow = np.array([1e-6 * (1 + (m.direction == "s")) for m in signal.movements])
        self.limit_mps = np.array([movement.lanes[0].speed_mps for movement in signal.movements])

    @contextmanager
    def holding(self, held: BoolArray) -> Iterator[None]:
        """Within the block, the held movements are red in every phase."""
        junction, (streams,) = self.tables.junction, held.nonzero()
        tables = (junction.rights, junction.changing) if len(streams) else ()
        before = [table[..., streams] for table in tables]
        for table in tables:
            table[..., streams] = RED
        try:
            yield
        finally:
            for table, rights in zip(tables, before, strict=True):
                table[..., streams] = rights

    def learn_flows(self) -> list[Neighbour]:
        """Learn what each lane usually carries, and return the neighbours that feed it."""
        roads, flow = self.tables.roads, self.sightings.flow()
        yields = roads.by_movement[rows.YIELDS]
        by_lane = roads.use * (flow + self._least_flow)[:, None]
        roads.by_lane[rows.USUAL] = self.usual = by_lane.argmax(axis=0)
        roads.by_lane[rows.YIELDING_SHARE] = np.minimum(yields @ by_lane / by_lane.sum(axis=0), 1)
        turn = (by_lane * (yields[:, None] + 1e-9)).argmax(axis=0)
        roads.lanes[: len(turn), TURN] = turn
        roads.lanes[: len(turn), BAYS] = self.signal.turn_bays[turn]
        loads = lane_loads(roads, flow + 1e-4)
        self.tables.memory[LATER_PRICE] = lost_time_price(flow_ratio(self._serves, loads))
        signal, feeds = self.signal, []
        for upstream in (*signal.neighbours.values(), signal):
            if isinstance(upstream.announcement, Release) and (way := upstream.onward.get(signal)):
                ratios = way.ratio * (way.distance_m < signal.sensing.range_m + _BEYOND_RANGE_M)
                feeds.append(Neighbour(upstream, ratios, way.distance_m))
                flow -= upstream.flow @ ratios
        roads.by_movement[rows.FLOW] = np.maximum(flow, 0)
        return feeds

    def exits(self) -> list[Neighbour]:
        """The neighbours whose queues can fill this signal's exits."""
        return [
            Neighbour(downstream, (way.ratio * (way.distance_m < _NEAR_M)).T, way.distance_m.T)
            for downstream, way in self.signal.onward.items()
        ]
