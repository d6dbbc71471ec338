"""The folder of a timing search: checking that it belongs to this search, and writing results."""

import itertools
import re
import statistics
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from phasepath.analysis.design import FIGURES, REPORT
from phasepath.configs.optimize import Objective
from phasepath.configs.schema import ControllerConfig, LogsConfig, RoutingConfig
from phasepath.errors import InputError
from phasepath.experiments.backup import REPLACED, back_up, has_replaced, put_back
from phasepath.experiments.run import run_in
from phasepath.files.csv import row_writer
from phasepath.files.folders import holds_results, remove, replaced
from phasepath.optimization.candidates import Candidate
from phasepath.optimization.evaluation.evaluator import EvaluationRequest, PlanEvaluator
from phasepath.optimization.evaluation.fitness import Measures
from phasepath.optimization.evaluation.journal import JOURNAL, Journal
from phasepath.optimization.interval import Generation
from phasepath.optimization.results import search_results
from phasepath.optimization.results.search_results import (
    EXISTING,
    SEARCH,
    SearchManifest,
    VariantSummary,
    read_search_manifest,
)
from phasepath.optimization.results.searches import Search
from phasepath.optimization.search import SearchProblem, VariantResult
from phasepath.routing.route_plans import Route, write_route_plan
from phasepath.signals.schedules import write_programs
from phasepath.signals.timing_sheets import write_sheet
from phasepath.workers.pool import Pool

_OURS = (
    *(JOURNAL, search_results.PROGRAMS, search_results.SHEET, search_results.ROUTES),
    *(search_results.PLANS, search_results.REPLAYS, FIGURES, REPORT),
    *(f"{name}.csv" for name in search_results.TABLES),
)


def check_folder(folder: Path, fingerprint: str, *, force: bool) -> None:
    """Refuse a folder that holds anything but this very search."""
    if (
        holds_results(folder, SEARCH)
        and not force
        and read_search_manifest(folder).fingerprint != fingerprint
    ):
        raise InputError(
            f"{folder} holds a search with other files or settings, or from another release. "
            "Choose another --out, or pass --force."
        )


@contextmanager
def begun(folder: Path, manifest: SearchManifest, *, force: bool) -> Iterator[None]:
    """Make the folder this search's. Bad input that stops it at its start undoes that."""
    check_folder(folder, manifest.fingerprint, force=force)
    ours, backup = [folder / name for name in _OURS], None
    is_there = (folder / SEARCH).is_file()
    if force and is_there:
        backup = back_up(folder, REPLACED, SEARCH, ours)
    if force or not is_there:
        _write_manifest(folder, manifest)
    try:
        yield
    except InputError:
        plans = {key.split()[0] for key in Journal(folder).outcomes}
        if len(plans) <= 1 and read_search_manifest(folder).objective is None:
            for path in ours:
                remove(path)
            if backup:
                put_back(backup, folder)
            elif not has_replaced(folder, SEARCH):
                remove(folder / SEARCH)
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
    _write_convergence(folder, found)
    _check(folder, evaluator, found, problem.config.check_seeds)
    tried = []
    for one, place in zip(found, _folder_names(found), strict=True):
        write_plan(folder / search_results.PLANS / place, problem, one.candidate)
        screened = {(s, g.round): g.tried for s, g in one.history if g.model != "micro"}
        counts = {"evaluations": one.evaluations, "screenings": sum(screened.values())}
        is_new = bool(one.candidate.schedules)
        tried.append(
            VariantSummary(name=one.name, folder=place, is_new=is_new, broken=one.broken, **counts)
        )
    best = min(found, key=lambda one: one.cost)
    update: dict[str, object] = {
        "objective": objective,
        "tried": tuple(tried),
        "chosen": best.name,
        "seeds": len(evaluator.seeds),
    }
    before = evaluator.simulate(
        [EvaluationRequest(Candidate(), evaluator.whole, seed) for seed in evaluator.seeds]
    )
    update["existing"] = statistics.fmean(getattr(run.measures, objective) for run in before)
    search = Search(folder, manifest.model_copy(update=update))
    write_plan(folder, problem, best.candidate if search.is_better else Candidate())
    search.write_tables()
    _write_manifest(folder, search.manifest)
    return search


def _write_manifest(folder: Path, manifest: SearchManifest) -> None:
    with replaced(folder / SEARCH) as file:
        file.write_text(manifest.model_dump_json(indent=1) + "\n", encoding="utf-8")


def write_plan(folder: Path, problem: SearchProblem, candidate: Candidate) -> None:
    """Write a plan as SUMO programs and a timing sheet, with its route rules if it has any.

    For the existing plan, the file of programs changes nothing.
    """
    search_network, note = (
        problem.search_network,
        "No better plan was found, so the existing programs stay.",
    )
    folder.mkdir(parents=True, exist_ok=True)
    with replaced(folder / search_results.PROGRAMS) as file:
        limits = search_network.begin_s, search_network.safety.min_green_s
        write_programs(
            file,
            search_network.layouts,
            candidate.schedules,
            *limits,
            "" if candidate.schedules else note,
        )
    with replaced(folder / search_results.SHEET) as file:
        write_sheet(file, search_network.layouts, candidate.schedules or problem.own.schedules)
    if candidate.routes:
        with replaced(folder / search_results.ROUTES) as file:
            write_route_plan(file, candidate.routes)


def _folder_names(found: Sequence[VariantResult]) -> list[str]:
    names = [re.sub(r"[^\w+-]+", "-", one.name, flags=re.ASCII) for one in found]
    return [f"{name}-{n}" if names.count(name) > 1 else name for n, name in enumerate(names, 1)]


def _write_convergence(folder: Path, found: Sequence[VariantResult]) -> None:
    columns = ("name", "from_s", *Generation._fields)
    with replaced(folder / "convergence.csv") as file, row_writer(file, columns) as write:
        for one in found:
            for from_s, generation in one.history:
                write((one.name, from_s, *generation))


def _check(
    folder: Path, evaluator: PlanEvaluator, found: Sequence[VariantResult], seeds: int
) -> None:
    """Run the existing plan and each new one on seeds that no search has seen."""
    plans = [(EXISTING, Candidate()), *((one.name, one.candidate) for one in found)]
    runs = list(itertools.product(plans, range(1, seeds + 1)))
    outcomes = evaluator.simulate(
        [EvaluationRequest(plan, evaluator.whole, seed) for (_, plan), seed in runs]
    )
    columns = ("name", "seed", *Measures._fields)
    with replaced(folder / "runs.csv") as file, row_writer(file, columns) as write:
        for ((name, _), seed), outcome in zip(runs, outcomes, strict=True):
            write((name, seed, *(outcome.measures or ())))


def replay(search: Search, problem: SearchProblem, evaluator: PlanEvaluator, pool: Pool) -> None:
    """Run seed 1 under the existing and the new plan, with trajectories on the main corridor."""
    base = problem.experiment
    base = base.model_copy(
        update={
            "simulation": base.simulation.model_copy(update={"seed": 1}),
            "logs": LogsConfig(trajectories=_corridor(evaluator)),
        }
    )
    experiments = {"before": base}
    if search.chosen.is_new:
        plan = search.folder / search_results.PLANS / search.chosen.folder
        table = {"name": "fixed_time", "sheet": plan / search_results.SHEET}
        rows = dict.fromkeys(problem.own.schedules, table)
        update: dict[str, object] = {
            "controller": ControllerConfig.model_validate({"signals": rows})
        }
        if (plan / search_results.ROUTES).exists():
            table = {"name": "planned", "sheet": plan / search_results.ROUTES}
            update["routing"] = RoutingConfig.model_validate(table)
        experiments["after"] = base.model_copy(update=update)
    places = {
        search.folder / search_results.REPLAYS / name: own for name, own in experiments.items()
    }
    missing = [place for place in places if not place.exists()]
    pool.map(lambda worker, place: run_in(worker, places[place], place), missing)


def _corridor(evaluator: PlanEvaluator) -> Route:
    """The main corridor: a route that passes many signals and has many vehicles."""
    approaches = {
        link for layout in evaluator.search_network.layouts.values() for link in layout.approaches
    }
    routes = Counter(journey.route for journey in evaluator.surveys[0])
    simple = [route for route in routes if len(set(route)) == len(route)] or list(routes)
    return max(simple, key=lambda r: routes[r] * len(approaches.intersection(r[:-1])) ** 3)
