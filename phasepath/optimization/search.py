"""A whole timing search, which goes through each variant and each interval."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from phasepath.analysis.wording import number
from phasepath.bridge.digests import Digest
from phasepath.bridge.inputs import inputs_of
from phasepath.bridge.setup import set_up
from phasepath.configs.optimize import Objective
from phasepath.configs.schema import Experiment
from phasepath.errors import InputError
from phasepath.files.input_notes import first_few
from phasepath.networks.scenario.options import is_true
from phasepath.notes import Notify
from phasepath.optimization.algorithms.contract import Algorithm
from phasepath.optimization.algorithms.hosting import host_for
from phasepath.optimization.candidates import Candidate, Window
from phasepath.optimization.demand import MeasuredDemand
from phasepath.optimization.evaluation.evaluator import FIRST_SEED, EvaluationRequest, PlanEvaluator
from phasepath.optimization.evaluation.journal import Journal
from phasepath.optimization.evaluation.race import PlanRace
from phasepath.optimization.evaluation.runner import here, there
from phasepath.optimization.genome.genome import Genome
from phasepath.optimization.genome.offsets import check_corridors
from phasepath.optimization.genome.timed_signals import timed_signals
from phasepath.optimization.interval import Generation, Interval
from phasepath.optimization.objectives import OBJECTIVES
from phasepath.optimization.search_network import SearchNetwork
from phasepath.optimization.variants import SearchVariant, variants_of
from phasepath.plurals import counted
from phasepath.routing.route_plans import RouteRules
from phasepath.workers.pool import Pool

News = Callable[[float, str], object]
"""A function that is called with the fraction of the work done, and a text about the best plan."""

_SCREENINGS_PER_RUN = {"queue": 60, "meso": 2, "none": 0}
# Fewer seeds are used if the budget cannot run this many plans on all seeds.
_PLANS_PER_INTERVAL = 5
_FEWEST_RUNS = 3
_OVERSATURATED = 0.05  # A network is oversaturated if a larger share of vehicles never enters it.
_ON_MODEL = 0.2  # The fast model's share of the progress bar.
_RULED_OUT = {
    "tls.all-off": "the scenario switches its signals off, so no plan would change anything",
    "mesosim": "plans are judged in SUMO's microscopic model",
}


@dataclass(frozen=True)
class VariantResult:
    """The best plan that one variant of a search found, with the history of that search."""

    name: str
    candidate: Candidate
    """The best plan. It is not new if nothing was better than the existing plan."""
    cost: float
    broken: tuple[str, ...]
    """The constraints that even this plan breaks."""
    evaluations: int
    history: Sequence[tuple[int, Generation]]
    """Each generation, with the start of its interval."""


class SearchProblem:
    """An experiment's signals and traffic, checked and ready for a search."""

    def __init__(
        self, experiment: Experiment, algorithm: Algorithm | type[Algorithm] | None = None
    ) -> None:
        self.config, self.origin = experiment.optimize, experiment.origin
        self.variants = variants_of(experiment, algorithm)
        self.experiment = _unguided(experiment)
        self.search_network = SearchNetwork(set_up(self.experiment))
        if not self.search_network.layouts:
            raise InputError(f"{self.origin.file}: the network has no signal with two phases.")
        for option, cause in _RULED_OUT.items():
            if is_true(self.search_network.setup.scenario.options.get(option)):
                raise InputError(f"{self.origin.file}: {cause}. Turn the option {option} off.")
        with self._located():
            self.timed = timed_signals(self.search_network, self.config)
            self.timed.common_span_s(self.timed.cycle_choices(self.variants[0].config))
        own = {name: ranges.own for name, ranges in self.timed.fixed.items()}
        self.own = Candidate().then(
            self.search_network.begin_s, own, RouteRules(), self.search_network.begin_s
        )
        """The existing programs as fixed plans, except those that stay dual rings."""
        self.inputs = inputs_of(self.search_network.setup)
        algorithms = [(v.algorithm.plugin, v.algorithm.values) for v in self.variants]
        parts = self.inputs.fingerprint(), self.config.model_dump(), algorithms
        self.fingerprint = Digest().of(parts)[:16]

    def notes(self) -> list[str]:
        """What the user should know before the search starts."""
        network, notes = self.search_network, self.search_network.setup.matrix_notes()
        lost = [
            f'"{name}"'
            for name in self.timed.fixed
            if name in network.rings or network.layouts[name].program.kind == "NEMA"
        ]
        if lost and self.config.keep_dual_rings is not False:
            cause = "their rings fit no timing sheet"
            if not self.config.keeps_rings:
                cause = "intervals and metering need them"
            notes.append(
                f"Some dual rings get fixed plans, without their pedestrian times, since {cause}: "
                f"{first_few(lost)}."
            )
        return notes

    def evaluator(
        self,
        folder: Path,
        pool: Pool,
        client: Any,
        alive: Callable[[], object],
        notify: Notify,
    ) -> PlanEvaluator:
        """Create an evaluator that keeps its journal in `folder`.

        It runs on the workers of the Dask `client` if there is one, and otherwise on the pool.
        """
        if client:
            runner = there(self.experiment, self.inputs, client, notify)
        else:
            runner = here(self.experiment, self.inputs, pool, alive)
        if (journal := Journal(folder)).outcomes:
            notify(f"Resuming with {counted(len(journal.outcomes), 'evaluation')} done.")
        return PlanEvaluator(
            self.search_network, runner, journal, self.config.constraints.storage_share, alive
        )

    def search(self, evaluator: PlanEvaluator, news: News) -> tuple[Objective, list[VariantResult]]:
        windows = _windows(evaluator.whole, self.config.interval_s)
        evaluations = self.config.evaluations
        fewest = _FEWEST_RUNS * len(windows)
        if len(windows) > 1:
            fewest += 2
        if evaluations < fewest:
            where = self.origin.where("optimize.evaluations")
            raise InputError(f"{where}: this search needs at least {fewest}.")
        evaluator.survey(
            min(self.config.seeds, evaluations // (_PLANS_PER_INTERVAL * len(windows)))
        )
        spent = {
            EvaluationRequest(Candidate(), evaluator.whole, seed).key for seed in evaluator.seeds
        }
        with self._located():  # Find invalid settings before any variant is searched.
            demand = MeasuredDemand(self.search_network, evaluator.surveys, evaluator.whole)
            genomes = [
                Genome(self.search_network, v.config, demand, self.search_network.begin_s)
                for v in self.variants
            ]
            check_corridors(demand, self.config.constraints.corridors)
        objective = self.config.objective or self._objective(evaluator, genomes[0], spent)
        found = []
        for index, variant in enumerate(self.variants):

            def tell(done: float, text: str, index: int = index) -> None:
                news((index + done) / len(self.variants), text)

            found.append(self._variant(evaluator, variant, objective, windows, set(spent), tell))
        return objective, found

    def _variant(
        self,
        evaluator: PlanEvaluator,
        variant: SearchVariant,
        objective: Objective,
        windows: Sequence[Window],
        spent: set[str],
        news: News,
    ) -> VariantResult:
        config, best, history = variant.config, Candidate(), list[tuple[int, Generation]]()
        screenings = config.screenings
        if screenings is None:
            screenings = _SCREENINGS_PER_RUN[config.screen] * config.evaluations
        # An adaptive program cannot be the start of a search among fixed plans, nor be continued
        # into a later interval.
        is_fixed = all(
            self.search_network.layouts[s].program.kind == "static" for s in self.own.schedules
        )
        first = Candidate() if is_fixed and len(windows) == 1 else self.own
        screened: dict[tuple[int, int], int] = {}

        def record(from_s: int, generation: Generation) -> None:
            if generation.model == "micro":
                generation = generation._replace(tried=len(spent))
            else:
                screened[from_s, generation.round] = generation.tried
            history.append((from_s, generation))
            done = _ON_MODEL * min(sum(screened.values()) / screenings if screenings else 1, 1)
            done += (1 - _ON_MODEL) * len(spent) / config.evaluations
            news(done, _in_words(variant, objective, generation))

        with host_for(variant.source, self.experiment.simulation.stall_s) as host:
            for index, window in enumerate(windows):
                budget = len(spent) + (config.evaluations - len(spent)) // (len(windows) - index)
                race = PlanRace(
                    evaluator, window, first, objective, config.constraints, spent, budget
                )
                told = partial(record, window.from_s)
                interval = Interval(evaluator, variant, host, window, best, race, told)
                interval.run(screenings // len(windows))
                first = best = race.best
        broken = tuple(race.fitness.breaches(race.measures))
        return VariantResult(variant.name, best, race.cost, broken, len(spent), history)

    def _objective(self, evaluator: PlanEvaluator, genome: Genome, spent: set[str]) -> Objective:
        """Choose the default objective.

        It is weighted trips if both the existing plan and Webster's leave too many vehicles outside
        the network, and otherwise total delay.
        """
        plans, begin_s = genome.decode(genome.webster()).plans, self.search_network.begin_s
        for candidate in (Candidate(), Candidate().then(begin_s, plans, RouteRules(), begin_s)):
            spent.add((request := EvaluationRequest(candidate, evaluator.whole, FIRST_SEED)).key)
            measures = evaluator.simulate([request])[0].measures
            if measures and measures.outside_share <= _OVERSATURATED:
                return "total_delay"
        return "weighted_trips"

    @contextmanager
    def _located(self) -> Iterator[None]:
        """Put the file's name in front of errors that start with a key of `[optimize]`."""
        try:
            yield
        except InputError as error:
            key, _, cause = str(error).partition(": ")
            raise InputError(f"{self.origin.where(f'optimize.{key}')}: {cause}") from None


def _unguided(experiment: Experiment) -> Experiment:
    """Reduce an experiment to what a fixed plan's run depends on: roads, traffic and safety."""
    simulation = experiment.simulation.model_copy(
        update={"seed": None, "gui": False, "connect": None, "backend": "libsumo"}
    )
    kept = {key: getattr(experiment, key) for key in ("scenario", "demand", "safety")}
    return Experiment.model_construct(simulation=simulation, **kept).with_origin(experiment.origin)


def _windows(whole: Window, interval_s: int | None) -> list[Window]:
    """Divide the run into intervals. A remainder under half an interval joins the last one."""
    if interval_s is None:
        return [whole]
    count = max(round((whole.end_s - whole.from_s) / interval_s), 1)
    starts_s = [whole.from_s + index * interval_s for index in range(count)]
    return [Window(a, b) for a, b in zip(starts_s, [*starts_s[1:], whole.end_s], strict=True)]


def _in_words(variant: SearchVariant, objective: Objective, generation: Generation) -> str:
    place = "SUMO" if generation.model == "micro" else f"the {generation.model} model"
    metric = OBJECTIVES[objective]
    best = f"{metric.title} {metric.with_unit(number(generation.value))}"
    return f"{variant.name}: {best} in {place}"
