"""Jobs that check a variant before a study starts. They load plugins, so they run in workers."""

from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from phasepath.bridge.inputs import Inputs, inputs_of
from phasepath.bridge.launch import open_simulation
from phasepath.bridge.plugins.contracts import BaseController, Router
from phasepath.bridge.plugins.parameters import fields
from phasepath.bridge.plugins.registry import load_class
from phasepath.bridge.setup import set_up
from phasepath.configs.schema import Experiment, SweepConfig
from phasepath.controllers.native import NativeController
from phasepath.errors import InputError, located
from phasepath.experiments.study.sweeps import PluginCapabilities
from phasepath.networks.regions import links_in
from phasepath.workers.worker import Progress


class _StartedError(Exception):
    """Raised to leave a simulation without spending time on writing its logs."""


def capabilities(experiment: Experiment, progress: Progress) -> PluginCapabilities:
    with located(experiment.origin.where("controller.name")):
        controller = load_class(BaseController, experiment.controller.name)
    with located(experiment.origin.where("routing.name")):
        router = load_class(Router, experiment.routing.name)
    parameters = {"controller": frozenset(fields(controller)), "routing": frozenset(fields(router))}
    controls = bool(experiment.controller.signals) or controller is not NativeController
    return PluginCapabilities(parameters, router.guides, controls)


def inputs(experiment: Experiment, sweep: SweepConfig, progress: Progress) -> Inputs:
    setup, warmup_s = set_up(experiment), sweep.warmup_s
    begin_s, end_s = setup.scenario.begin_s, setup.scenario.end_s
    if end_s is not None and begin_s + warmup_s >= end_s:
        raise InputError(
            f"warmup_s: {warmup_s:g} s leaves nothing of a run of {end_s - begin_s:g} s."
        )
    _check_logs(experiment, sweep.metric)
    if sweep.region is not None:
        links_in(setup.network, sweep.region)
    return inputs_of(setup, sweep.files)


def start(experiment: Experiment, progress: Progress) -> list[str]:
    """Generate the demand, load SUMO and start the plugins, so that they check their parameters.

    Returns the notes on what was passed over in the user's tables.
    """
    with (
        suppress(_StartedError),
        TemporaryDirectory() as folder,
        open_simulation(experiment, Path(folder), lambda: progress(None)) as simulation,
    ):
        raise _StartedError
    return simulation._input_notes


def _check_logs(experiment: Experiment, metric: str) -> None:
    logs = experiment.logs
    if logs.emissions and logs.intervals:
        return
    from phasepath.analysis.metrics import log_needed  # It imports pandas.

    if (key := log_needed(metric)) and not getattr(logs, key):
        raise InputError(
            f"{experiment.origin.where(f'logs.{key}')}: the study is ranked by {metric}, which is "
            "then not recorded. Set this key to true, or choose another metric."
        )
