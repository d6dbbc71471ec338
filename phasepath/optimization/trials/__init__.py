"""Trials: fast SUMO runs for a search, in which SUMO runs fixed plans and only trips are logged."""

from phasepath.optimization.trials.records import (
    SAMPLE_S,
    Journey,
    MonitoredBlock,
    Trial,
    TrialResult,
)
from phasepath.optimization.trials.runs import Trials

__all__ = ["SAMPLE_S", "Journey", "MonitoredBlock", "Trial", "TrialResult", "Trials"]
