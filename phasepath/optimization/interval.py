"""The search for one interval's plan (section 4.4), first on the fast model and then in SUMO."""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from phasepath.arrays import FloatArray
from phasepath.configs.optimize import OptimizeConfig
from phasepath.optimization.algorithms.contract import Space
from phasepath.optimization.algorithms.hosting import AlgorithmHost
from phasepath.optimization.candidates import Candidate, Window
from phasepath.optimization.demand import MeasuredDemand
from phasepath.optimization.evaluation.evaluator import PlanEvaluator
from phasepath.optimization.evaluation.fitness import REJECTED, Measures
from phasepath.optimization.evaluation.race import PlanRace
from phasepath.optimization.genome.genome import Genome, NetworkTiming
from phasepath.optimization.genome.routes import assigned
from phasepath.optimization.program_starts import program_starts
from phasepath.optimization.variants import SearchVariant
from phasepath.routing.route_plans import Route, RouteRules

# The number of independent searches on the fast model. The model is inexact, so SUMO chooses among
# their results.
_ROUNDS = 3
WIDE_STEP, _NARROW_STEP = 0.15, 0.06
# The fast model ranks each generation, and this share of it is simulated in SUMO.
_SIMULATED = 1 / 5
_MOST_STAGNANT = 30  # The search stops after this many generations in a row without a new plan.


class Generation(NamedTuple):
    """The progress of a search after one generation: the plans tried, and the best value so far.

    On the fast model, each round counts its own plans.
    """

    model: str
    round: int
    tried: int
    value: float
    rejected: bool


class Interval:
    """Searches for the best plan of one interval.

    `before` holds the plans of the earlier intervals. `on_generation` is called after each
    generation.
    """

    def __init__(
        self,
        evaluator: PlanEvaluator,
        variant: SearchVariant,
        host: AlgorithmHost,
        window: Window,
        before: Candidate,
        race: PlanRace,
        on_generation: Callable[[Generation], object],
    ) -> None:
        self._evaluator, self._variant, self._host, self._window = evaluator, variant, host, window
        self._before, self._race, self._on_generation = before, race, on_generation
        self._demand = MeasuredDemand(evaluator.search_network, evaluator.surveys, window)
        self._model = variant.config.screen
        self._genome = self._genome_of(variant.config)
        self._assigned: tuple[tuple[Route, float], ...] = ()
        self._assigned_for = ""
        if self._model != "none":
            # The model gets no tolerance. Its best plans lie exactly at its limits, so they need
            # the tolerance later in SUMO.
            existing = self._screened([race.best])[0]
            self._on_model = replace(race.fitness, existing=existing, tolerance=1)

    def run(self, screenings: int) -> None:
        """Run the search. Afterwards, `race.best` is the best plan."""
        genome, race, config = self._genome, self._race, self._variant.config
        rng = np.random.default_rng([config.seed, self._window.from_s])
        rows = [genome.webster(), self._carried_on(genome)]
        if self._model != "none" and screenings:
            known = []
            if base := self._variant.base:
                plain = self._genome_of(base)
                best = self._screen(plain, [], screenings, rng, lambda _: None)[0]
                known.append(genome.encode(plain.decode(best)))
            rows = [*self._screen(genome, known, screenings, rng, self._on_generation), *rows]
        genes, candidates = np.array(rows), [self._candidate(genome, row) for row in rows[:-1]]
        candidates.append(race.best)
        race.judge(candidates)
        step = WIDE_STEP if len(rows) == 2 else _NARROW_STEP
        algorithm = self._started(genes, self._costs(candidates), step, rng)
        stagnant = 0
        while True:
            self._assign()
            value = race.fitness.value(race.measures)
            self._on_generation(Generation("micro", 0, 0, value, race.cost >= REJECTED))
            if race.is_over or stagnant >= _MOST_STAGNANT:
                return
            genes = algorithm.ask()
            candidates = [self._candidate(genome, row) for row in genes]
            new = list({c.key: c for c in candidates if c.key not in race.costs}.values())
            if self._model != "none":
                order = self._model_costs(new).argsort(kind="stable")
                new = [new[index] for index in order[: math.ceil(_SIMULATED * len(genes))]]
            race.judge(new)
            algorithm.tell(genes, self._costs(candidates))
            stagnant = 0 if new else stagnant + 1

    def _screen(
        self,
        genome: Genome,
        known: Sequence[FloatArray],
        screenings: int,
        rng: np.random.Generator,
        on_generation: Callable[[Generation], object],
    ) -> list[FloatArray]:
        """Search on the fast model, and return the best genes of each round, the best first."""
        rows = [*known, genome.webster(), self._carried_on(genome), *genome.guesses()]
        rows += genome.variations(rows[0])
        if known:
            network, config = self._evaluator.search_network, self._variant.config
            rows += program_starts(genome, rows[0], network, self._demand, config)
        starts = np.array(rows)
        first = [self._candidate(genome, row) for row in starts]
        found = []
        for number in range(1, _ROUNDS + 1):
            genes, candidates, costs = starts, first, self._model_costs(first)
            algorithm = self._started(genes, costs, WIDE_STEP, rng)
            best, seen, stagnant = (math.inf, starts[0]), set[str](), 0
            while True:
                if costs.min() < best[0]:
                    best = costs.min(), genes[costs.argmin()]
                    value = self._on_model.value(self._screened([candidates[costs.argmin()]])[0])
                stagnant = stagnant + 1 if seen.issuperset(c.key for c in candidates) else 0
                seen.update(candidate.key for candidate in candidates)
                on_generation(
                    Generation(self._model, number, len(seen), value, best[0] >= REJECTED)
                )
                if len(seen) >= screenings / _ROUNDS or stagnant >= _MOST_STAGNANT:
                    break
                genes = algorithm.ask()
                candidates = [self._candidate(genome, row) for row in genes]
                costs = self._model_costs(candidates)
                algorithm.tell(genes, costs)
            found.append(best)
        return [genes for _, genes in sorted(found, key=lambda entry: entry[0])]

    def _assign(self) -> None:
        """Try the best plan with system-optimal routes. If they help, later plans keep them."""
        race, search_network = self._race, self._evaluator.search_network
        if (
            self._variant.config.assignment
            and race.best.is_new
            and race.best.key != self._assigned_for
        ):
            plans, prohibited = race.best.plans, race.best.rules.prohibited
            paths = assigned(search_network, self._demand, plans, prohibited, race.best.rings)
            challenger = replace(self._before, rings=race.best.rings).then(
                self._window.from_s, plans, RouteRules(prohibited, paths), search_network.begin_s
            )
            race.judge([challenger])
            self._assigned = paths if race.best is challenger else self._assigned
            self._assigned_for = race.best.key

    def _started(
        self, genes: FloatArray, costs: FloatArray, step: float, rng: np.random.Generator
    ) -> AlgorithmHost:
        order = np.argsort(costs, kind="stable")
        space = Space(genes[order], costs[order], step, rng.spawn(1)[0])
        self._host.start(self._variant.source, self._variant.algorithm.values, space)
        return self._host

    def _costs(self, candidates: Sequence[Candidate]) -> FloatArray:
        """The cost of each candidate, for the algorithm.

        Candidates that were not simulated in SUMO rank behind all that were, in the fast model's
        order.
        """
        costs = np.array([self._race.costs.get(c.key, np.nan) for c in candidates])
        if (unseen := np.isnan(costs)).any():
            others = list(itertools.compress(candidates, unseen))
            ranks = self._model_costs(others).argsort().argsort() if self._model != "none" else 0
            worst = costs[~unseen].max(initial=self._race.cost)
            costs[unseen] = worst + (1 + ranks) * 1e-6 * max(abs(worst), 1)
        return costs

    def _genome_of(self, config: OptimizeConfig) -> Genome:
        return Genome(self._evaluator.search_network, config, self._demand, self._window.from_s)

    def _carried_on(self, genome: Genome) -> FloatArray:
        """The genes of the last interval's plan or, in the first, of the existing one."""
        if not self._before.schedules:
            return genome.existing()
        return genome.encode(NetworkTiming(self._before.plans, self._before.rules.prohibited))

    def _candidate(self, genome: Genome, genes: FloatArray) -> Candidate:
        plans, prohibited, rings = genome.decode(genes)
        rules = RouteRules(prohibited, self._assigned)
        return replace(self._before, rings=rings).then(
            self._window.from_s, plans, rules, self._evaluator.search_network.begin_s
        )

    def _screened(self, candidates: Sequence[Candidate]) -> list[Measures]:
        return self._evaluator.screen(candidates, self._window, self._model)

    def _model_costs(self, candidates: Sequence[Candidate]) -> FloatArray:
        return np.array([self._on_model.cost(found) for found in self._screened(candidates)])
