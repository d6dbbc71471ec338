"""Checks of a plugin against its contract, and of an experiment in SUMO."""

import filecmp
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from phasepath.analysis.runs import Run
from phasepath.bridge.plugins.contracts import BaseController, Router
from phasepath.bridge.plugins.parameters import Plugin
from phasepath.configs.loader import Target
from phasepath.configs.schema import Experiment
from phasepath.errors import PluginError
from phasepath.experiments.run import experiment_of, packed, run_in
from phasepath.workers.worker import Worker

_TESTBED = Path(__file__).with_name("testbed")
_CONDITIONS: dict[str, dict[str, Any]] = {
    "with few, late and lossy messages, and steps of 0.5 s": {
        "sensing": {"share": 0.3, "delay_s": 2, "loss": 0.2, "range_m": 80},
        "simulation.step_s": 0.5,
        "simulation.end_s": 150,
        "routing.share": 0.5,
    },
    "with no connected vehicle, and a clock that starts late": {
        "sensing.share": 0,
        "simulation.begin_s": 25_200,
        "simulation.end_s": 25_350,
        "demand.begin_s": 25_200,
        "demand.end_s": 25_350,
    },
}
_FIRST_SECONDS = 10


def check_controller(
    controller: str | type[BaseController] | BaseController, **parameters: Any
) -> list[str]:
    """Test a controller on a small built-in network.

    The controller must give valid answers, and the same run twice for the same seed. It must also
    work with few, late and lost messages, and with no connected vehicle at all.

    Args:
        controller: A built-in name, `file.py:Class`, `module:Class`, a class or an instance.
        **parameters: Values for the controller's parameters.

    Returns:
        A description of each check that was passed.

    Raises:
        PluginError: If the controller fails a check.
        InputError: If it cannot be loaded, or a parameter is invalid.
    """
    return _check_plugin("controller", controller, parameters)


def check_router(router: str | type[Router] | Router, **parameters: Any) -> list[str]:
    """Test a router on a small built-in network.

    The checks are those of `check_controller`. In addition, every route must be legal.

    Args:
        router: A built-in name, `file.py:Class`, `module:Class`, a class or an instance.
        **parameters: Values for the router's parameters.

    Returns:
        A description of each check that was passed.

    Raises:
        PluginError: If the router fails a check.
        InputError: If it cannot be loaded, or a parameter is invalid.
    """
    return _check_plugin("routing", router, parameters)


def check_experiment(target: Target = _TESTBED, **flags: Any) -> list[str]:
    """Load an experiment in SUMO and run its first ten seconds, without keeping any results.

    Args:
        target: The experiment, as for `run`. By default, a small built-in one.
        **flags: Settings that override the experiment's own, as for `run`.

    Returns:
        Lines of text that describe the network and each of its signals.

    Raises:
        InputError: If the experiment is invalid, or SUMO refuses it.
        RunError: If SUMO or a plugin fails.
    """
    experiment = experiment_of(target, flags)
    headless = experiment.simulation.model_copy(update={"gui": False, "connect": None})
    with Worker() as worker:
        arguments = packed(experiment.model_copy(update={"simulation": headless}), _FIRST_SECONDS)
        job = "phasepath.experiments.run_jobs:try_out"
        return list(worker.call(job, arguments, stall_s=headless.stall_s))


def _check_plugin(section: str, plugin: object, parameters: Mapping[str, Any]) -> list[str]:
    config = plugin.as_config() if isinstance(plugin, Plugin) else {"name": plugin}

    def experiment(settings: Mapping[str, Any]) -> Experiment:
        return experiment_of(_TESTBED, {section: config | dict(parameters), "settings": settings})

    with Worker() as worker, tempfile.TemporaryDirectory() as scratch:
        first, second = (_checked_run(worker, experiment({}), Path(scratch, n), "") for n in "ab")
        tables = sorted(file.name for file in first.folder.glob("*.csv"))
        if filecmp.cmpfiles(first.folder, second.folder, tables, shallow=False)[0] != tables:
            raise PluginError(
                "Two runs with one seed differed. Draw random numbers from signal.rng or "
                "traffic.rng, and keep state in the instance, not in the class or the module."
            )
        for index, (condition, settings) in enumerate(_CONDITIONS.items()):
            _checked_run(
                worker, experiment(settings), Path(scratch, str(index)), f"Run {condition}: "
            )
    passed = ["gives valid answers, on empty roads too", "gives the same run for the same seed"]
    return passed + [f"works {condition}" for condition in _CONDITIONS]


def _checked_run(worker: Worker, experiment: Experiment, folder: Path, label: str) -> Run:
    try:
        run = run_in(worker, experiment, folder)
    except PluginError as error:
        raise PluginError(f"{label}{error}") from None
    if run.summary["routes_refused"]:
        raise PluginError(label + next(text for text in run.warnings if "refused" in text))
    return run
