"""Running trials in workers, on this machine or on a Dask cluster."""

import pickle
import tempfile
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

from phasepath.bridge.inputs import Inputs, check_unchanged
from phasepath.bridge.setup import set_up
from phasepath.configs.schema import Experiment
from phasepath.experiments.study.cluster import call_there
from phasepath.experiments.study.shipping import bundles
from phasepath.notes import Notify
from phasepath.optimization.trials import Trial, TrialResult, Trials
from phasepath.workers.pool import Pool
from phasepath.workers.worker import Progress, Worker

Runner = Callable[[Sequence[Trial]], Iterator[tuple[int, TrialResult]]]
"""A function that runs trials, and yields the index and the result of each as it finishes."""

_JOB = "phasepath.optimization.evaluation.runner:run_trial"


def here(experiment: Experiment, inputs: Inputs, pool: Pool, alive: Callable[[], object]) -> Runner:
    """A runner that uses the workers of a pool on this machine."""

    def run(worker: Worker, item: tuple[int, Trial]) -> tuple[int, TrialResult]:
        arguments, stall_s = pickle.dumps((experiment, item[1])), experiment.simulation.stall_s
        record = worker.call(_JOB, arguments, progress=lambda _: alive(), stall_s=stall_s)
        check_unchanged(inputs)
        return item[0], record

    return lambda trials: pool.each(run, enumerate(trials))


def there(experiment: Experiment, inputs: Inputs, client: Any, notify: Notify) -> Runner:
    """A runner that uses a Dask cluster."""
    (bundle,) = bundles([(experiment, inputs)])
    return lambda trials: call_there(client, bundle, _JOB, trials, notify)


def run_trial(experiment: Experiment, trial: Trial, progress: Progress) -> TrialResult:
    """A worker's job: run one trial."""
    return _trials(pickle.dumps(experiment)).run(trial, lambda: progress(None))


@lru_cache(maxsize=1)
def _trials(experiment: bytes) -> Trials:
    """Load an experiment once for each worker. Its temporary files are removed with the worker."""
    return Trials(set_up(pickle.loads(experiment)), Path(tempfile.mkdtemp()))
