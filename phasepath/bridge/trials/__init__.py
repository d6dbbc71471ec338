"""Runs for a search: SUMO shows fixed plans on its own, and nothing is logged but the trips."""

from phasepath.bridge.trials.records import SAMPLE_S, Journey, Record, Trial, Watch
from phasepath.bridge.trials.runs import Trials

__all__ = ["SAMPLE_S", "Journey", "Record", "Trial", "Trials", "Watch"]
