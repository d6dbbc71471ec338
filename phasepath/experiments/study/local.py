"""A study's runs on this machine."""

from collections.abc import Sequence
from pathlib import Path

from phasepath.bridge.inputs import check_unchanged
from phasepath.errors import DiskError, PhasepathError
from phasepath.experiments.prints import with_last_prints
from phasepath.experiments.run import packed
from phasepath.experiments.study.planning import StudyRun
from phasepath.experiments.study.study_folder import record_failure
from phasepath.files.kinds import RUN_FOLDER
from phasepath.files.results import written_aside
from phasepath.workers.pool import Pool
from phasepath.workers.worker import Progress, Worker


def run_here(pool: Pool, tasks: Sequence[StudyRun], runs: Path, progress: Progress) -> None:
    """Leave in `runs` either each task's folder or the cause of its failure."""
    under_way: dict[str, float] = {}
    done = 0

    def tell_all() -> None:
        progress((done + sum(under_way.copy().values())) / len(tasks))

    def run(worker: Worker, task: StudyRun) -> str:
        def tell(fraction: float | None) -> None:
            under_way[task.name] = fraction or 0
            tell_all()

        experiment = task.experiment
        try:
            check_unchanged(task.inputs)
            with written_aside(runs / task.name, RUN_FOLDER, is_inner=True) as scratch:
                try:
                    worker.call(
                        "phasepath.experiments.run_jobs:simulate_into",
                        packed(experiment, scratch),
                        progress=tell,
                        stall_s=experiment.simulation.stall_s,
                    )
                except PhasepathError as error:
                    raise type(error)(with_last_prints(str(error), scratch)) from None
                check_unchanged(task.inputs)
        except DiskError:
            raise
        except PhasepathError as error:
            worker.close()
            if not pool.closing:
                record_failure(runs / task.name, str(error))
        if task.inputs.has_users_code:
            worker.close()  # What a plugin keeps in its class or module must not reach another run.
        return task.name

    for name in pool.each(run, tasks):
        under_way.pop(name, None)
        done += 1
        tell_all()
