"""`phasepath.optimize`, and the cached search of the controller `evolved`."""

import os
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from phasepath.configs.loader import Target, load_experiment
from phasepath.configs.schema import Experiment
from phasepath.errors import InputError, unknown
from phasepath.experiments.backup import drop_replaced, naming_replaced
from phasepath.experiments.run import default_folder
from phasepath.experiments.study.cluster import connected
from phasepath.files.cache import cached
from phasepath.files.disk import system_failures, writing_in
from phasepath.files.kinds import SEARCH_FOLDER
from phasepath.files.locks import InUseError, locked
from phasepath.files.own_files import OwnFiles
from phasepath.notes import Notify, to_stderr
from phasepath.optimization import search_folder
from phasepath.optimization.algorithms.contract import Algorithm
from phasepath.optimization.plan_files import write_plan
from phasepath.optimization.results import search_results
from phasepath.optimization.results.search_results import SearchManifest
from phasepath.optimization.results.searches import Search
from phasepath.optimization.search import News, SearchProblem
from phasepath.workers.pool import Pool

_SEARCHING = 0.9  # The search's share of the progress bar. The rest is the final check.
_WAIT_S = 0.5


@system_failures()
def optimize(
    target: Target,
    *,
    algorithm: str | Sequence[str] | type[Algorithm] | Algorithm | None = None,
    evaluations: int | None = None,
    objective: str | None = None,
    program: str | None = None,
    case: str | None = None,
    settings: Mapping[str, Any] | None = None,
    end: float | None = None,
    duration: float | None = None,
    jobs: int | None = None,
    cluster: str | None = None,
    out: str | os.PathLike[str] | None = None,
    force: bool = False,
    report: bool = True,
    progress: News | None = None,
    notify: Notify = to_stderr,
) -> Search:
    """Search for a better signal timing, and check it on seeds that the search never used.

    Dual rings stay actuated and coordinated, and other signals get fixed plans. The new plan is
    delivered only if it is significantly better on those seeds. Every evaluation is saved, so the
    same call resumes a search that was interrupted.

    Args:
        target: The experiment, as for `run`. Its `[optimize]` table gives the defaults.
        algorithm: A name, a list of names to compare, or an `Algorithm` class or instance. The
            default is `elitist-ga`.
        evaluations: The number of SUMO runs that one search may make. The default is 120.
        objective: `total_delay`, `delay`, `travel_time`, `throughput_minus_queue`, `trips` or
            `weighted_trips`. The default is `total_delay`, or `weighted_trips` if the network is
            oversaturated.
        program: `left-turns`, `cycles` or `metering`, to compare searches with and without that
            freedom.
        case: The name of one of the experiment's `[sweep.cases]`, whose traffic is used.
        settings: Other keys of the experiment to override, such as `{"optimize.seeds": 5}`.
        end: The time to stop each run at, in seconds on the scenario's clock.
        duration: The seconds that each run lasts from its begin, in place of `end`.
        jobs: The number of runs at a time on this machine. By default, one for each core.
        cluster: The address of a Dask scheduler, or its scheduler file, to run on.
        out: The search's folder. By default, `results/NAME-timing`.
        force: Whether to search again in place of resuming.
        report: Whether to replay the plans and write the figures and `report.html`.
        progress: A function that is called with the fraction of the work that is done, and a line
            of text about the best plan so far.
        notify: A function that is called with notes for the user. By default, they are printed to
            standard error.

    Returns:
        The results of the search.

    Raises:
        InputError: If the experiment is invalid or has nothing to time, or `out` holds something
            other than this search.
        RunError: If SUMO or the algorithm fails.
    """
    own = algorithm if isinstance(algorithm, type | Algorithm) else None
    flags = {"algorithm": None if own else algorithm, "evaluations": evaluations}
    flags |= {"objective": objective, "program": program}
    given: dict[str, Any] = {f"optimize.{key}": value for key, value in flags.items()}
    given |= {"simulation.end_s": end, "simulation.duration_s": duration}
    overrides = {**(settings or {}), **{k: v for k, v in given.items() if v is not None}}
    experiment = load_experiment(target, _of_case(target, case) | overrides)
    problem, news = SearchProblem(experiment, own), progress or (lambda done, text: None)
    name = " ".join(filter(None, [experiment.origin.name, case]))
    folder = Path(out or default_folder(f"{name}-timing")).expanduser().absolute()
    search_folder.check_folder(folder, problem, force=force, report=report)
    files = OwnFiles(folder, SEARCH_FOLDER)
    for note in problem.notes():
        notify(note)
    manifest = SearchManifest(
        name=name,
        fingerprint=problem.fingerprint,
        config=problem.config,
        units=experiment.report.units,
    )
    with (
        Pool(jobs) as pool,
        connected(cluster) as client,
        locked(folder),
        writing_in(folder),
        naming_replaced(files, notify),
    ):
        search_folder.check_folder(folder, problem, force=force, report=report)
        with search_folder.begun(folder, manifest, force=force):
            evaluator = problem.evaluator(folder, pool, client, lambda: None, notify)
            objective, found = problem.search(
                evaluator, lambda done, text: news(done * _SEARCHING, text)
            )
        news(_SEARCHING, "Checking on fresh seeds")
        search = search_folder.conclude(folder, manifest, problem, evaluator, objective, found)
        if report:
            news(1, "Replaying for the report")
            search_folder.replay(search, problem, evaluator, pool)
            search.write_report()
        drop_replaced(files)
    return search


def cached_sheet(experiment: Experiment, jobs: int, alive: Callable[[], object]) -> Path:
    """The timing sheet of an experiment's search, made on first use. It is shared: only read it."""
    fixed = experiment.optimize.model_copy(update={"keep_dual_rings": False})
    problem = SearchProblem(experiment.with_own_traffic().model_copy(update={"optimize": fixed}))
    if any(v.config.assignment or v.config.prohibit_left_turns for v in problem.variants):
        raise InputError(
            "a controller cannot reroute traffic. For prohibited turns or assignment, run "
            "`phasepath optimize`, and replay its files with fixed_time and the router planned."
        )
    folder = cached("timing", problem.fingerprint, lambda _: None)
    while not (folder / search_results.SHEET).exists():
        try:
            with locked(folder), writing_in(folder), Pool(jobs) as pool:
                evaluator = problem.evaluator(folder, pool, None, alive, lambda _: None)
                _, found = problem.search(evaluator, lambda done, text: alive())
                best = min(found, key=lambda one: one.cost).candidate
                write_plan(OwnFiles(folder, SEARCH_FOLDER), problem, best)
        except InUseError:  # Another run of the same study is making it.
            alive()
            time.sleep(_WAIT_S)
    return folder / search_results.SHEET


def _of_case(target: Target, case: str | None) -> dict[str, Any]:
    if case is None:
        return {}
    cases = load_experiment(target).sweep.case_settings
    if case not in cases:
        raise InputError(f"--case: {unknown('case', case, cases)}")
    return {
        k: v for k, v in cases[case].items() if not k.startswith(("controller", "routing", "share"))
    }
