"""Traffic-signal control and vehicle routing, together, in SUMO.

Names are imported when first used, so that a command pays only for what it needs.
"""

import importlib
from typing import TYPE_CHECKING, Any

from phasepath.errors import InputError, PhasepathError, PluginError, RunError
from phasepath.version import __version__

if TYPE_CHECKING:
    from phasepath.analysis.rebuild import report
    from phasepath.analysis.runs import Run, open_run
    from phasepath.analysis.searches import Search, open_search
    from phasepath.analysis.studies import Study, open_study
    from phasepath.arrays import BoolArray, FloatArray, IntArray
    from phasepath.bridge.plugins.algorithm import Algorithm, Space
    from phasepath.bridge.plugins.contracts import Controller, FixedController, Router
    from phasepath.bridge.plugins.findings import Findings
    from phasepath.bridge.routes.traffic import Traffic
    from phasepath.bridge.routes.vehicle import Vehicle
    from phasepath.bridge.signals.signal import Signal
    from phasepath.bridge.simulation import Simulation
    from phasepath.configs.starter import init_experiment
    from phasepath.controllers.actuated import Actuated
    from phasepath.experiments.catalog import catalog
    from phasepath.experiments.checker import check_controller, check_experiment, check_router
    from phasepath.experiments.routes import Route, route
    from phasepath.experiments.single import run, simulate
    from phasepath.experiments.studies import compare
    from phasepath.experiments.timing.optimizing import cached_sheet as cached_sheet
    from phasepath.experiments.timing.optimizing import optimize
    from phasepath.files.toml import InputFile
    from phasepath.networks.importers import import_network
    from phasepath.networks.plans import Plan
    from phasepath.networks.roads import Network, read_network
    from phasepath.networks.show import show_network
    from phasepath.networks.turns import ShortestPaths
    from phasepath.routing.mdp.estimate import delay_distributions

_HOMES = {
    "Actuated": "controllers.actuated",
    "Algorithm": "bridge.plugins.algorithm",
    "BoolArray": "arrays",
    "Controller": "bridge.plugins.contracts",
    "Findings": "bridge.plugins.findings",
    "FixedController": "bridge.plugins.contracts",
    "FloatArray": "arrays",
    "InputFile": "files.toml",
    "IntArray": "arrays",
    "Network": "networks.roads",
    "Plan": "networks.plans",
    "Route": "experiments.routes",
    "Router": "bridge.plugins.contracts",
    "Run": "analysis.runs",
    "Search": "analysis.searches",
    "ShortestPaths": "networks.turns",
    "Signal": "bridge.signals.signal",
    "Simulation": "bridge.simulation",
    "Space": "bridge.plugins.algorithm",
    "Study": "analysis.studies",
    "Traffic": "bridge.routes.traffic",
    "Vehicle": "bridge.routes.vehicle",
    "cached_sheet": "experiments.timing.optimizing",  # Not public: `evolved` reaches up for it.
    "catalog": "experiments.catalog",
    "check_controller": "experiments.checker",
    "check_experiment": "experiments.checker",
    "check_router": "experiments.checker",
    "compare": "experiments.studies",
    "delay_distributions": "routing.mdp.estimate",
    "import_network": "networks.importers",
    "init_experiment": "configs.starter",
    "open_run": "analysis.runs",
    "open_search": "analysis.searches",
    "open_study": "analysis.studies",
    "optimize": "experiments.timing.optimizing",
    "read_network": "networks.roads",
    "report": "analysis.rebuild",
    "route": "experiments.routes",
    "run": "experiments.single",
    "show_network": "networks.show",
    "simulate": "experiments.single",
}

__all__ = [
    "Actuated",
    "Algorithm",
    "BoolArray",
    "Controller",
    "Findings",
    "FixedController",
    "FloatArray",
    "InputError",
    "InputFile",
    "IntArray",
    "Network",
    "PhasepathError",
    "Plan",
    "PluginError",
    "Route",
    "Router",
    "Run",
    "RunError",
    "Search",
    "ShortestPaths",
    "Signal",
    "Simulation",
    "Space",
    "Study",
    "Traffic",
    "Vehicle",
    "__version__",
    "catalog",
    "check_controller",
    "check_experiment",
    "check_router",
    "compare",
    "delay_distributions",
    "import_network",
    "init_experiment",
    "open_run",
    "open_search",
    "open_study",
    "optimize",
    "read_network",
    "report",
    "route",
    "run",
    "show_network",
    "simulate",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'phasepath' has no attribute '{name}'")
        return getattr(importlib.import_module(f"phasepath.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
