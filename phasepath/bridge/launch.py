"""Starting a run whose router may ask for pre-runs, which are runs themselves."""

from collections.abc import Callable
from contextlib import AbstractContextManager
from pathlib import Path

from phasepath.bridge.logs.recorder import Wanted
from phasepath.bridge.preruns import pre_runs
from phasepath.bridge.simulation import Simulation, running
from phasepath.configs.schema import Experiment


def open_simulation(
    experiment: Experiment,
    folder: Path,
    alive: Callable[[], object] = lambda: None,
    wanted: Wanted = "logs",
) -> AbstractContextManager[Simulation]:
    """Start a run. If the block ends without error, its logs are written into `folder`."""
    return running(experiment, folder, alive, pre_runs, wanted)
