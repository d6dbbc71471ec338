"""Making the runs of a sweep in a folder, for a study or for an MFD."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from phasepath.analysis.design import RUNS, StudyDesign
from phasepath.experiments.backup import drop_replaced, naming_replaced
from phasepath.experiments.study import study_folder
from phasepath.experiments.study.cluster import connected, run_there
from phasepath.experiments.study.local import run_here
from phasepath.experiments.study.planning import plan, try_starts
from phasepath.experiments.study.sweeps import Sweep
from phasepath.files.disk import writing_in
from phasepath.files.locks import locked
from phasepath.files.own_files import OwnFiles
from phasepath.files.stored import MANIFEST
from phasepath.notes import Notify
from phasepath.workers.pool import Pool
from phasepath.workers.worker import Progress


@dataclass(frozen=True)
class Execution:
    """Where and how the runs are made. The fields are the arguments of `compare`."""

    jobs: int | None
    cluster: str | None
    force: bool
    report: bool
    progress: Progress | None
    notify: Notify


@contextmanager
def made_runs(
    sweep: Sweep,
    own: OwnFiles,
    name: str,
    how: Execution,
    stored_as: Callable[[StudyDesign], StudyDesign] = lambda design: design,
) -> Iterator[None]:
    """Make the runs that a folder lacks. It stays locked while the block writes the results."""
    folder, force, notify = own.folder, how.force, how.notify
    study_folder.check_folder(own, name, force=force, report=how.report)
    with Pool(how.jobs) as pool, connected(how.cluster) as client:
        design, tasks = plan(sweep, pool)
        inputs = {file for task in tasks for file in task.inputs.files}
        study_folder.check_design(own, design, inputs, force=force)
        done = {} if force else study_folder.finished(own)
        for note in try_starts(sweep, [task for task in tasks if task.name not in done], pool):
            notify(note)
        with locked(folder), writing_in(folder), naming_replaced(own, notify):
            study_folder.check_folder(own, design.name, force=force, report=how.report)
            for note in study_folder.adopt(own, stored_as(design), force=force):
                notify(note)
            runs = folder.absolute() / RUNS
            tasks = [task for task in tasks if not (runs / task.name / MANIFEST).is_file()]
            progress = how.progress or (lambda fraction: None)
            if client:
                run_there(client, tasks, runs, progress, notify)
            else:
                run_here(pool, tasks, runs, progress)
            yield
            if all((runs / task.name / MANIFEST).is_file() for task in tasks):
                drop_replaced(own)
