"""Traffic-signal control and vehicle routing, together, in SUMO.

Names are imported when first used, so that a command pays only for what it needs.
"""

import importlib
from typing import TYPE_CHECKING, Any

from phasepath.errors import InputError, PhasepathError, PluginError, RunError
from phasepath.version import __version__

if TYPE_CHECKING:
    from phasepath.analysis.replay.replays import Replay
    from phasepath.analysis.runs import Run, open_run
    from phasepath.analysis.studies import Study, open_study
    from phasepath.analysis.whole_mfd.mfds import Mfd, open_mfd
    from phasepath.arrays import BoolArray, FloatArray, IntArray
    from phasepath.bridge.plugins.contracts import (
        Controller,
        FixedController,
        NetworkController,
        Router,
    )
    from phasepath.bridge.plugins.findings import Findings
    from phasepath.bridge.routes.traffic import Traffic
    from phasepath.bridge.routes.vehicle import Vehicle
    from phasepath.bridge.signals.batch import SignalBatch
    from phasepath.bridge.signals.signal import Signal
    from phasepath.bridge.simulation import Simulation
    from phasepath.configs.starter import init_experiment
    from phasepath.controllers.actuated import Actuated
    from phasepath.controllers.cv_dp.controller import CvDp
    from phasepath.controllers.cyclic_max_pressure import CyclicMaxPressure
    from phasepath.controllers.dual_ring import DualRing
    from phasepath.controllers.evolved import Evolved
    from phasepath.controllers.fixed_time import FixedTime
    from phasepath.controllers.gating import Gating
    from phasepath.controllers.max_pressure import Backpressure, MaxPressure
    from phasepath.controllers.native import NativeController
    from phasepath.controllers.phase_selection import ModifiedMaxPressure, PhaseSelection
    from phasepath.controllers.predictive import Predictive
    from phasepath.controllers.sotl import Sotl
    from phasepath.controllers.sumo_logics import SumoActuated, SumoDelayBased
    from phasepath.controllers.webster import Webster
    from phasepath.experiments.checks import check_controller, check_experiment, check_router
    from phasepath.experiments.mfd import mfd
    from phasepath.experiments.replay.command import replay
    from phasepath.experiments.route import Route, route
    from phasepath.experiments.run import run, simulate
    from phasepath.experiments.study.compare import compare
    from phasepath.files.toml import InputFile
    from phasepath.networks.importers import import_network
    from phasepath.networks.maps.show import show_network
    from phasepath.networks.roads import Network, read_network
    from phasepath.networks.turns import ShortestPaths
    from phasepath.optimization.algorithms.contract import Algorithm, Space
    from phasepath.optimization.optimize import cached_sheet as cached_sheet
    from phasepath.optimization.optimize import optimize
    from phasepath.optimization.results.searches import Search, open_search
    from phasepath.plugin_catalog import catalog
    from phasepath.reports import report
    from phasepath.routing.arsc import Arsc, Elb, Penalty
    from phasepath.routing.deadlock.router import OddEven
    from phasepath.routing.dtr.ar import Ar
    from phasepath.routing.dtr.plain import PlainDtr
    from phasepath.routing.dtr.router import Dtr
    from phasepath.routing.mdp.routers import Eco, Mdp
    from phasepath.routing.native import NativeRouter
    from phasepath.routing.parking.router import ParkingGuidance
    from phasepath.routing.planned import Planned
    from phasepath.routing.shortest_path import ShortestPath
    from phasepath.routing.signal_delays.estimate import delay_distributions
    from phasepath.routing.sumo_rerouting import SumoRerouting
    from phasepath.signals.plans import Plan

_HOMES = {
    "Actuated": "controllers.actuated",
    "Algorithm": "optimization.algorithms.contract",
    "Ar": "routing.dtr.ar",
    "Arsc": "routing.arsc",
    "Backpressure": "controllers.max_pressure",
    "BoolArray": "arrays",
    "Controller": "bridge.plugins.contracts",
    "CvDp": "controllers.cv_dp.controller",
    "CyclicMaxPressure": "controllers.cyclic_max_pressure",
    "Dtr": "routing.dtr.router",
    "DualRing": "controllers.dual_ring",
    "Eco": "routing.mdp.routers",
    "Elb": "routing.arsc",
    "Evolved": "controllers.evolved",
    "Findings": "bridge.plugins.findings",
    "FixedController": "bridge.plugins.contracts",
    "FixedTime": "controllers.fixed_time",
    "FloatArray": "arrays",
    "Gating": "controllers.gating",
    "InputFile": "files.toml",
    "IntArray": "arrays",
    "MaxPressure": "controllers.max_pressure",
    "Mdp": "routing.mdp.routers",
    "ModifiedMaxPressure": "controllers.phase_selection",
    "NativeController": "controllers.native",
    "NativeRouter": "routing.native",
    "Mfd": "analysis.whole_mfd.mfds",
    "Network": "networks.roads",
    "NetworkController": "bridge.plugins.contracts",
    "OddEven": "routing.deadlock.router",
    "ParkingGuidance": "routing.parking.router",
    "Penalty": "routing.arsc",
    "PhaseSelection": "controllers.phase_selection",
    "PlainDtr": "routing.dtr.plain",
    "Plan": "signals.plans",
    "Planned": "routing.planned",
    "Predictive": "controllers.predictive",
    "Replay": "analysis.replay.replays",
    "Route": "experiments.route",
    "Router": "bridge.plugins.contracts",
    "Run": "analysis.runs",
    "Search": "optimization.results.searches",
    "ShortestPath": "routing.shortest_path",
    "ShortestPaths": "networks.turns",
    "Signal": "bridge.signals.signal",
    "SignalBatch": "bridge.signals.batch",
    "Simulation": "bridge.simulation",
    "Sotl": "controllers.sotl",
    "Space": "optimization.algorithms.contract",
    "Study": "analysis.studies",
    "SumoActuated": "controllers.sumo_logics",
    "SumoDelayBased": "controllers.sumo_logics",
    "SumoRerouting": "routing.sumo_rerouting",
    "Traffic": "bridge.routes.traffic",
    "Vehicle": "bridge.routes.vehicle",
    "Webster": "controllers.webster",
    "cached_sheet": "optimization.optimize",  # Not public: `evolved` reaches up for it.
    "catalog": "plugin_catalog",
    "check_controller": "experiments.checks",
    "check_experiment": "experiments.checks",
    "check_router": "experiments.checks",
    "compare": "experiments.study.compare",
    "delay_distributions": "routing.signal_delays.estimate",
    "import_network": "networks.importers",
    "init_experiment": "configs.starter",
    "mfd": "experiments.mfd",
    "open_mfd": "analysis.whole_mfd.mfds",
    "open_run": "analysis.runs",
    "open_search": "optimization.results.searches",
    "open_study": "analysis.studies",
    "optimize": "optimization.optimize",
    "read_network": "networks.roads",
    "replay": "experiments.replay.command",
    "report": "reports",
    "route": "experiments.route",
    "run": "experiments.run",
    "show_network": "networks.maps.show",
    "simulate": "experiments.run",
}

__all__ = [
    "Actuated",
    "Algorithm",
    "Ar",
    "Arsc",
    "Backpressure",
    "BoolArray",
    "Controller",
    "CvDp",
    "CyclicMaxPressure",
    "Dtr",
    "DualRing",
    "Eco",
    "Elb",
    "Evolved",
    "Findings",
    "FixedController",
    "FixedTime",
    "FloatArray",
    "Gating",
    "InputError",
    "InputFile",
    "IntArray",
    "MaxPressure",
    "Mdp",
    "Mfd",
    "ModifiedMaxPressure",
    "NativeController",
    "NativeRouter",
    "Network",
    "NetworkController",
    "OddEven",
    "ParkingGuidance",
    "Penalty",
    "PhaseSelection",
    "PhasepathError",
    "PlainDtr",
    "Plan",
    "Planned",
    "PluginError",
    "Predictive",
    "Replay",
    "Route",
    "Router",
    "Run",
    "RunError",
    "Search",
    "ShortestPath",
    "ShortestPaths",
    "Signal",
    "SignalBatch",
    "Simulation",
    "Sotl",
    "Space",
    "Study",
    "SumoActuated",
    "SumoDelayBased",
    "SumoRerouting",
    "Traffic",
    "Vehicle",
    "Webster",
    "__version__",
    "catalog",
    "check_controller",
    "check_experiment",
    "check_router",
    "compare",
    "delay_distributions",
    "import_network",
    "init_experiment",
    "mfd",
    "open_mfd",
    "open_run",
    "open_search",
    "open_study",
    "optimize",
    "read_network",
    "replay",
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
