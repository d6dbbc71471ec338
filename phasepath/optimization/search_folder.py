"""The folder of a timing search: checking that it belongs to this search, and writing results."""

import itertools
import math
import re
import statistics
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from phasepath.bridge.logs.warnings import unsorted_warning
from phasepath.configs.optimize import Objective
from phasepath.configs.schema import ControllerConfig, Experiment, LogsConfig, RoutingConfig
from phasepath.errors import InputError
from phasepath.experiments.backup import (
    REPLACED,
    back_up,
    backups,
    check_runs,
    put_back,
    remove_run,
    results_of,
    runs_in,
)
from phasepath.experiments.run import run_in
from phasepath.files.csv import row_writer
from phasepath.files.kinds import SEARCH_FOLDER
from phasepath.files.own_files import OwnFiles
from phasepath.files.results import holds_results
from phasepath.files.stored import MANIFEST
from phasepath.networks.corridors import car_links, opposite
from phasepath.networks.scenario.unsorted import unsorted_departures
from phasepath.optimization.candidates import Candidate
from phasepath.optimization.corridor_greens import main_corridor, write_greens
from phasepath.optimization.demand import MeasuredDemand
from phasepath.optimization.evaluation.evaluator import EvaluationRequest, PlanEvaluator
from phasepath.optimization.evaluation.fitness import Measures
from phasepath.optimization.evaluation.journal import JOURNAL, Journal
from phasepath.optimization.interval import Generation
from phasepath.optimization.plan_files import (
    PLAN_FILES,
    idle_warnings,
    pedestrian_warnings,
    write_plan,
    write_rings,
)
from phasepath.optimization.results import search_results
from phasepath.optimization.results.search_results import (
    EXISTING,
    SEARCH,
    SearchManifest,
    VariantSummary,
    read_search_manifest,
    replay_folders,
)
from phasepath.optimization.results.searches import Search
from phasepath.optimization.search import SearchProblem, VariantResult
from phasepath.routing.route_plans import Route
from phasepath.workers.pool import Pool


def check_folder(folder: Path, problem: SearchProblem, *, force: bool, report: bool) -> None:
    """Refuse a folder that holds another search, or a file of the user's in the way of this one."""
    if not holds_results(folder, SEARCH_FOLDER):
        return
    if not force and read_search_manifest(folder).fingerprint != problem.fingerprint:
        raise InputError(
            f"{folder} holds a search with other files or settings, or from another release. "
            "Choose another --out, or pass --force."
        )
    own = OwnFiles(folder, SEARCH_FOLDER)
    places = _folder_names([variant.name for variant in problem.variants])
    plans = [f"{search_results.PLANS}/{place}/{name}" for place in places for name in PLAN_FILES]
    tables = [f"{name}.csv" for name in search_results.TABLES]
    tables += [search_results.EXISTING_RINGS, search_results.GREENS]
    own.check_way([SEARCH, JOURNAL, *PLAN_FILES, *plans, *tables])
    own.check_inputs(problem.inputs.files)
    if force:
        own.check_folders([REPLACED])
        check_runs([], runs_in(folder, SEARCH_FOLDER), problem.inputs.files)
    if report:
        from phasepath.optimization.results.report import REPORT_FILES  # It imports matplotlib.

        own.check_way(REPORT_FILES)
        own.check_folders([search_results.REPLAYS])
        sides = (replay_folders(folder, side, problem.config) for side in ("before", "after"))
        replays = list(itertools.chain(*sides))
        check_runs([run for run in replays if force or not (run / MANIFEST).is_file()], [], [])


@contextmanager
def begun(folder: Path, manifest: SearchManifest, *, force: bool) -> Iterator[None]:
    """Make the folder this search's. Bad input that stops it at its start undoes that."""
    own, backup = OwnFiles(folder, SEARCH_FOLDER), None
    if force and own.names():
        backup = back_up(own, REPLACED, runs_in(folder, SEARCH_FOLDER))
    if force or not (folder / SEARCH).is_file():
        _write_manifest(own, manifest)
    own.add_growing(JOURNAL)
    try:
        yield
    except InputError:
        plans = {key.split()[0] for key in Journal(folder).outcomes}
        if len(plans) <= 1 and read_search_manifest(folder).objective is None:
            is_replacing = not backup and backups(own, REPLACED)
            own.remove(results_of(own) if is_replacing else None)
            if backup:
                put_back(backup, own)
        raise


def conclude(
    folder: Path,
    manifest: SearchManifest,
    problem: SearchProblem,
    evaluator: PlanEvaluator,
    objective: Objective,
    found: Sequence[VariantResult],
) -> Search:
    """Check the plans on fresh seeds, and deliver the best one only if it is better there."""
    own = OwnFiles(folder, SEARCH_FOLDER)
    _write_convergence(own, found)
    _check(own, evaluator, found, problem.config.check_seeds)
    tried = []
    for one, place in zip(found, _folder_names([one.name for one in found]), strict=True):
        write_plan(own, problem, one.candidate, f"{search_results.PLANS}/{place}/")
        screened = {(s, g.round): g.tried for s, g in one.history if g.model != "micro"}
        counts = {"evaluations": one.evaluations, "screenings": sum(screened.values())}
        is_new = one.candidate.is_new
        tried.append(
            VariantSummary(name=one.name, folder=place, is_new=is_new, broken=one.broken, **counts)
        )
    best = min(found, key=lambda one: one.cost)
    update: dict[str, object] = {
        "objective": objective,
        "tried": tuple(tried),
        "chosen": best.name,
        "seeds": len(evaluator.seeds),
        "rings": tuple(name for name in problem.timed.names if name not in problem.timed.fixed),
    }
    before = evaluator.simulate(
        [EvaluationRequest(Candidate(), evaluator.whole, seed) for seed in evaluator.seeds]
    )
    update["existing"] = statistics.fmean(getattr(run.measures, objective) for run in before)
    scenario = problem.search_network.setup.scenario
    demand = MeasuredDemand(problem.search_network, evaluator.surveys, evaluator.whole)
    warnings = [*pedestrian_warnings(problem), *idle_warnings(problem, demand)]
    if ignored := unsorted_departures(scenario, scenario.end_s or math.inf):
        warnings.append(unsorted_warning(ignored))
    is_better = Search(folder, manifest.model_copy(update=update)).is_better
    warnings += write_plan(own, problem, best.candidate if is_better else Candidate())
    _write_existing(own, problem, evaluator, best)
    search = Search(folder, manifest.model_copy(update=update | {"warnings": tuple(warnings)}))
    search.write_tables()
    _write_manifest(own, search.manifest)
    return search


def _write_manifest(own: OwnFiles, manifest: SearchManifest) -> None:
    with own.writing(SEARCH) as file:
        file.write_text(manifest.model_dump_json(indent=1) + "\n", encoding="utf-8")


def _write_existing(
    own: OwnFiles, problem: SearchProblem, evaluator: PlanEvaluator, best: VariantResult
) -> None:
    """Write what the report needs to show the timing before and after."""
    network = problem.search_network
    write_rings(own, problem, Candidate(), search_results.EXISTING_RINGS)
    if corridor := main_corridor(network, evaluator.surveys[0]):
        with own.writing(search_results.GREENS) as file:
            write_greens(
                file, network, corridor, {EXISTING: Candidate(), best.name: best.candidate}
            )


def _folder_names(searched: Sequence[str]) -> list[str]:
    names = [re.sub(r"[^\w+-]+", "-", name, flags=re.ASCII) for name in searched]
    return [f"{name}-{n}" if names.count(name) > 1 else name for n, name in enumerate(names, 1)]


def _write_convergence(own: OwnFiles, found: Sequence[VariantResult]) -> None:
    columns = ("name", "from_s", *Generation._fields)
    with own.writing("convergence.csv") as file, row_writer(file, columns) as write:
        for one in found:
            for from_s, generation in one.history:
                write((one.name, from_s, *generation))


def _check(
    own: OwnFiles, evaluator: PlanEvaluator, found: Sequence[VariantResult], seeds: int
) -> None:
    """Run the existing plan and each new one on seeds that no search has seen."""
    plans = [(EXISTING, Candidate()), *((one.name, one.candidate) for one in found)]
    runs = list(itertools.product(plans, range(1, seeds + 1)))
    outcomes = evaluator.simulate(
        [EvaluationRequest(plan, evaluator.whole, seed) for (_, plan), seed in runs]
    )
    further = list(dict.fromkeys(key for outcome in outcomes for key in outcome.further))
    columns = ("name", "seed", *Measures._fields, *further)
    with own.writing("runs.csv") as file, row_writer(file, columns) as write:
        for ((name, _), seed), outcome in zip(runs, outcomes, strict=True):
            measures = (None if math.isnan(value) else value for value in outcome.measures or ())
            write((name, seed, *measures, *map(outcome.further.get, further)))


def replay(search: Search, problem: SearchProblem, evaluator: PlanEvaluator, pool: Pool) -> None:
    """Run the first fresh seeds under the existing and the new plan, with all their logs.

    Seed 1 also has trajectories on the main corridor.
    """
    experiments = {"before": problem.experiment}
    if search.chosen.is_new:
        plan = search.folder / search_results.PLANS / search.chosen.folder
        experiments["after"] = _under(plan, problem)
    places = {}
    for side, own in experiments.items():
        for seed, place in enumerate(search.replays(side), 1):
            logs = LogsConfig(trajectories=_corridor(evaluator) if seed == 1 else False)
            simulation = own.simulation.model_copy(update={"seed": seed})
            places[place] = own.model_copy(update={"simulation": simulation, "logs": logs})
    missing = [place for place in places if not (place / MANIFEST).is_file()]
    for place in missing:
        remove_run(place)
    pool.map(lambda worker, place: run_in(worker, places[place], place, is_inner=True), missing)


def _under(plan: Path, problem: SearchProblem) -> Experiment:
    """The search's experiment under the plan in a folder."""
    fixed = {"name": "fixed_time", "sheet": plan / search_results.SHEET}
    controller: dict[str, object] = {"signals": dict.fromkeys(problem.timed.fixed, fixed)}
    if problem.timed.rings:
        controller |= {"name": "dual_ring", "sheet": plan / search_results.RING_SHEET}
    update: dict[str, object] = {"controller": ControllerConfig.model_validate(controller)}
    if (plan / search_results.ROUTES).exists():
        table = {"name": "planned", "sheet": plan / search_results.ROUTES}
        update["routing"] = RoutingConfig.model_validate(table)
    return problem.experiment.model_copy(update=update)


def _corridor(evaluator: PlanEvaluator) -> Route:
    """A route that passes many signals and has many vehicles, and then the way back."""
    approaches = {
        link for layout in evaluator.search_network.layouts.values() for link in layout.approaches
    }
    routes = Counter(journey.route for journey in evaluator.surveys[0])
    simple = [route for route in routes if len(set(route)) == len(route)] or list(routes)
    there = max(simple, key=lambda r: routes[r] * len(approaches.intersection(r[:-1])) ** 3)
    links = car_links(evaluator.search_network.network)
    return (*there, *(opposite(links, there) if links.keys() >= set(there) else ()))
