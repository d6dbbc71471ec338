"""The signals that are planned together, with their tables in shared arrays."""

from collections.abc import Sequence

import numpy as np

from phasepath import SignalBatch
from phasepath.arrays import FloatArray, IntArray
from phasepath.controllers.predictive.neighbours import PairTable
from phasepath.controllers.predictive.planning import (
    Neighbourhood,
    Observations,
    finite,
    pack,
    plan,
)
from phasepath.controllers.predictive.releases import ReleaseBoard
from phasepath.controllers.predictive.sightings import heard
from phasepath.controllers.predictive.signal_model import SignalModel

_REFRESH_S = 30


class Team:
    """Plans for its signals in one call. A signal that is asked by itself is a team of one."""

    def __init__(self, models: Sequence[SignalModel]) -> None:
        self._models = models
        self._number = {model: number for number, model in enumerate(models)}
        self._whole, self._real, views = pack([model.tables for model in models])
        for model, tables in zip(models, views, strict=True):
            model.tables = tables
        shapes = [
            (len(tables.roads.use), tables.junction.rights.shape[1], tables.junction.horizon_s)
            for tables in views
        ]
        self._board = ReleaseBoard([model.signal for model in models], shapes)
        self._feeds, self._exits = PairTable(len(models)), PairTable(len(models))
        self._refresh_s = np.full(len(models), -np.inf)
        kinds = {(model.sightings.hears_all, model.sightings.weighs_people) for model in models}
        self._sees_alike = len(kinds) == 1 and models[0].sightings.hears_all

    def decide(self, models: Sequence[SignalModel], signals: SignalBatch) -> IntArray:
        """The phases of some of the team's signals, which can all switch."""
        numbers, time_s, board = (
            list(map(self._number.__getitem__, models)),
            signals.time,
            self._board,
        )
        number = np.array(numbers, np.int64)
        first_seen = signals.first_vehicle  # Listening for all at once is quicker than one by one.
        board.begin_second(time_s)
        for due in number[self._refresh_s[number] <= time_s].tolist():
            self._refresh(due, time_s)
        if self._sees_alike:
            seen = heard(signals, models[0].sightings.weighs_people)
        else:
            first_seen, seen = _side_by_side([own.sightings.table(own.usual) for own in models])
        detectors = signals.detectors
        now = Observations(
            float(time_s),
            number,
            signals.phase,
            signals.time_in_phase,
            signals.switch_in_s,
            detectors.turning,
            finite(detectors.exit_space),
            detectors.count,
            signals.pedestrians,
            first_seen,
            seen,
        )
        pairs = self._feeds.pairs, self._exits.pairs
        near = Neighbourhood(board.told, board.planned, board.places, *pairs)
        choices = plan(self._whole, self._real, near, now)
        board.announce(numbers)
        return choices

    def _refresh(self, number: int, time_s: float) -> None:
        model = self._models[number]
        self._refresh_s[number] = time_s + _REFRESH_S
        for table, neighbours in (self._feeds, model.learn_flows()), (self._exits, model.exits()):
            table.clear(number)
            for signal, ratio, distance_m in neighbours:
                table.add(number, self._board.number_of(signal), ratio, distance_m, model.limit_mps)


def _side_by_side(tables: list[FloatArray]) -> tuple[IntArray, FloatArray]:
    first = np.cumsum([0, *(table.shape[1] for table in tables)], dtype=np.int64)
    return first, np.ascontiguousarray(np.hstack(tables))
