"""Evaluating plans in SUMO or on a fast model, without repeating any evaluation."""

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from phasepath.arrays import FloatArray
from phasepath.errors import InputError
from phasepath.optimization.candidates import Candidate, Window
from phasepath.optimization.demand import routed
from phasepath.optimization.evaluation.fitness import Measures, mean, measure
from phasepath.optimization.evaluation.journal import Evaluation, Journal
from phasepath.optimization.evaluation.runner import Runner
from phasepath.optimization.search_network import SearchNetwork
from phasepath.optimization.trials import Journey, Trial, TrialResult

if TYPE_CHECKING:
    from phasepath.optimization.queue_model.model import QueueModel

FIRST_SEED = 2_000_001  # Above the seeds of any study, and of its pre-runs.
_OPEN_END = 1.2  # Without an end, every run lasts this many times as long as the first did.
_REACTIONS_TRIED = (1, 0.95, 0.9, 0.85, 0.8, 0.75, 0.7, 0.65, 0.6, 1.05, 1.1)


class EvaluationRequest(NamedTuple):
    """A request to simulate one candidate in SUMO, for one window and one seed."""

    candidate: Candidate
    window: Window
    seed: int
    give_up_above: Sequence[float] = ()
    meso: bool = False

    @property
    def key(self) -> str:
        model = "meso" if self.meso else "micro"
        return (
            f"{self.candidate.key} {self.window.from_s} {self.window.end_s:g} {model} {self.seed}"
        )


class PlanEvaluator:
    """Evaluates timing plans in SUMO or on the queue model, and caches each result.

    When it is created, it runs the existing plan once, to survey the traffic and to find when it
    ends.
    """

    def __init__(
        self,
        search_network: SearchNetwork,
        runner: Runner,
        journal: Journal,
        storage_share: float,
        alive: Callable[[], object],
    ) -> None:
        self.search_network = search_network
        self._runner, self._journal, self._alive = runner, journal, alive
        self._models: dict[bool, QueueModel] = {}
        ((_, first),) = runner([self._survey(FIRST_SEED, search_network.setup.scenario.end_s)])
        self.surveys: list[list[Journey]] = [routed(first.journeys, search_network)]
        """The vehicles of each of the search's seeds."""
        if not self.surveys[0]:
            where = search_network.setup.experiment.origin.where("")
            raise InputError(
                f"{where}: no vehicle is due between the begin "
                "and the end, so there is nothing to time the signals for."
            )
        open_end_s = search_network.begin_s + math.ceil(
            _OPEN_END * (first.ended_s - search_network.begin_s)
        )
        self.whole = Window(
            search_network.begin_s, search_network.setup.scenario.end_s or open_end_s
        )
        space_m = np.mean([journey.space_m for journey in self.surveys[0]])
        lane_m = np.array([block.lane_m for block in search_network.blocks])
        self._full_at: FloatArray = storage_share * lane_m / space_m
        self._keep(EvaluationRequest(Candidate(), self.whole, FIRST_SEED), first)

    @property
    def seeds(self) -> range:
        return range(FIRST_SEED, FIRST_SEED + len(self.surveys))

    def survey(self, count: int) -> None:
        """Run the existing plan on more seeds, until the search has `count` of them."""
        seeds = range(self.seeds.stop, FIRST_SEED + count)
        records = dict(self._runner([self._survey(seed, self.whole.end_s) for seed in seeds]))
        for index, seed in enumerate(seeds):
            self._keep(EvaluationRequest(Candidate(), self.whole, seed), records[index])
            self.surveys.append(routed(records[index].journeys, self.search_network))

    def simulate(self, requests: Sequence[EvaluationRequest]) -> list[Evaluation]:
        """Evaluate each request in SUMO, unless the journal already has its result."""
        new = list({r.key: r for r in requests if r.key not in self._journal.outcomes}.values())
        trials = [
            Trial(
                *(r.seed, r.window.end_s, r.candidate.schedules, r.candidate.routes),
                programs=self.search_network.ring_programs(r.candidate.rings),
                monitored_blocks=self.search_network.monitored_blocks,
                meso=r.meso,
                give_up_above=r.give_up_above,
            )
            for r in new
        ]
        for index, record in self._runner(trials):
            self._keep(new[index], record)
            self._alive()
        return [self._journal.outcomes[request.key] for request in requests]

    def screen(self, candidates: Sequence[Candidate], window: Window, model: str) -> list[Measures]:
        """Evaluate each candidate on a fast model: `queue`, or SUMO's `meso` model."""
        if model == "meso":
            outcomes = self.simulate(
                [EvaluationRequest(c, window, FIRST_SEED, meso=True) for c in candidates]
            )
        else:
            keys = [f"{c.key} {window.from_s} {window.end_s:g} queue" for c in candidates]
            new = {
                k: c
                for k, c in zip(keys, candidates, strict=True)
                if k not in self._journal.outcomes
            }
            self._journal.add({key: self._on_queues(c, window) for key, c in new.items()})
            outcomes = [self._journal.outcomes[key] for key in keys]
        return [outcome.measures for outcome in outcomes if outcome.measures]

    def _on_queues(self, candidate: Candidate, window: Window) -> Evaluation:
        from phasepath.optimization.queue_model.model import QueueModel  # It imports numba.

        if (reroutes := bool(candidate.routes)) not in self._models:
            self._models[reroutes] = QueueModel(
                self.search_network, self.surveys, reroutes=reroutes
            )
            if self.search_network.rings:
                self._calibrate(self._models[reroutes])
        self._alive()
        records = self._models[reroutes].run(candidate, window.end_s)
        return Evaluation(mean([self._measure(record, window) for record in records]))

    def _calibrate(self, model: "QueueModel") -> None:
        """Give the model the capacities with which the existing plan's delay is nearest SUMO's.

        Actuated greens last as long as their queues, so an error in capacity changes them all.
        """
        runs = self.simulate([EvaluationRequest(Candidate(), self.whole, s) for s in self.seeds])
        wanted_s = mean([run.measures for run in runs if run.measures]).total_delay

        def error_s(factor: float) -> float:
            model.scale_reactions(factor)
            records = model.run(Candidate(), self.whole.end_s)
            return abs(mean([self._measure(r, self.whole) for r in records]).total_delay - wanted_s)

        model.scale_reactions(min(_REACTIONS_TRIED, key=error_s))

    def _measure(self, record: TrialResult, window: Window) -> Measures:
        return measure(record, self.search_network, self._full_at, window.from_s)

    def _survey(self, seed: int, end_s: float | None) -> Trial:
        return Trial(
            seed, end_s, monitored_blocks=self.search_network.monitored_blocks, surveys=True
        )

    def _keep(self, request: EvaluationRequest, record: TrialResult) -> None:
        if request.key not in self._journal.outcomes:
            measures = None if record.given_up else self._measure(record, request.window)
            present = () if request.meso else tuple(record.present.tolist())
            self._journal.add({request.key: Evaluation(measures, present, record.further)})
