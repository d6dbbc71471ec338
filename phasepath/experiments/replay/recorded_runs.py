"""Recording one side of a replay in a worker."""

from dataclasses import replace
from pathlib import Path
from tempfile import mkdtemp

from phasepath.analysis.replay.recording import RecordedRun
from phasepath.analysis.runs import Run, open_run
from phasepath.configs.schema import Experiment
from phasepath.errors import DiskError, PhasepathError, RunError
from phasepath.experiments.replay.extent import Extent
from phasepath.experiments.replay.repeats import first_difference
from phasepath.experiments.replay.stored_experiment import stored_experiment
from phasepath.experiments.replay.subjects import Subject
from phasepath.experiments.run import ExternalController, packed
from phasepath.installation import sumo_version
from phasepath.version import __version__
from phasepath.workers.worker import Progress, Worker


class NotRepeatedError(RunError):
    """A finished run was made again, and went differently."""


def recorded_run(
    worker: Worker, subject: Subject, extent: Extent, scratch: Path, progress: Progress
) -> RecordedRun:
    """Run and record an experiment, or a finished run again.

    If a finished run's controller cannot be loaded or decides differently, the signals show the
    run's logged lights instead. Either way, the run must repeat.
    """

    def record(experiment: Experiment, extent: Extent, lights: Path | None = None) -> RecordedRun:
        folder = Path(mkdtemp(dir=scratch))
        with worker:  # What a plugin keeps in its class or module must not reach another run.
            recording = worker.call(
                "phasepath.experiments.replay.recorder:record",
                packed(_for_recording(experiment), extent, lights, folder),
                progress=progress,
                stall_s=experiment.simulation.stall_s,
            )
        return RecordedRun(subject.label, open_run(folder), recording)

    def repeat(old: Run, *, with_controller: bool) -> RecordedRun:
        experiment = stored_experiment(old, with_controller=with_controller)
        _, end_s = extent.period_s(old.manifest["begin_s"], old.manifest["ended_s"])
        until = replace(extent, end_s=end_s, duration_s=None)
        new = record(experiment, until, None if with_controller else old.folder)
        if difference := first_difference(old, new.run):
            raise NotRepeatedError(_not_repeated(old, difference))
        return replace(new, source=old.folder.name)

    old = subject.source
    if isinstance(old, Experiment):
        return record(old, extent)
    controller, cause = (
        old.manifest["config"]["controller"],
        "Its phases were requested from outside",
    )
    if old.manifest["controller"] != ExternalController.__name__:
        try:
            return repeat(old, with_controller=True)
        except PhasepathError as error:
            is_native = controller["name"] == "native" and not controller["signals"]
            if is_native or not old.has("signals") or isinstance(error, DiskError):
                raise
            cause = "Its controller has changed or cannot be loaded"
            if isinstance(error, NotRepeatedError):
                cause = "Its controller now decides differently"
    note = (
        f"{subject.label}: {cause}, so the lights are taken from the run's signals.csv. Every trip "
        "repeats, but there are no decisions or logged values."
    )
    return replace(repeat(old, with_controller=False), notes=[note])


def _for_recording(experiment: Experiment) -> Experiment:
    """The experiment on libsumo, since reading every vehicle over a socket is far too slow."""
    in_process = {"backend": "libsumo", "gui": False, "connect": None}
    simulation = experiment.simulation.model_copy(update=in_process)
    logs = experiment.logs.model_copy(
        update={"trajectories": False, "signals": True, "decisions": True}
    )
    return experiment.model_copy(update={"simulation": simulation, "logs": logs})


def _not_repeated(old: Run, difference: str) -> str:
    then, now = old.manifest["versions"], {"phasepath": __version__, "sumo": sumo_version()}
    changes = [f"{name} {then[name]}" for name in now if then[name] != now[name]]
    cause = (
        "The code of phasepath or of a plugin has changed, or a plugin uses the clock or random "
        "numbers of its own."
    )
    if changes:
        cause = f"It was made with {' and '.join(changes)}."
    return (
        f"{old.folder} does not repeat when it is run again: {difference}. {cause} "
        "To watch a new run of the experiment, give its file in place of the folder."
    )
