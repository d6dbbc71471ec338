"""Runs for a search: SUMO shows fixed plans on its own, and nothing is logged but the trips."""

from phasepath.optimization.trials.records import (
    SAMPLE_S,
    Journey,
    MonitoredBlock,
    Trial,
    TrialResult,
)
from phasepath.optimization.trials.runs import Trials

__all__ = ["SAMPLE_S", "Journey", "MonitoredBlock", "Trial", "TrialResult", "Trials"]
