"""Routing at actuated signals as a Markov decision process."""

from phasepath.routing.mdp.constrained import LimitsError, linear_program
from phasepath.routing.mdp.cyclic import Turn, cyclic_model
from phasepath.routing.mdp.emissions import engine, segments, stage_cost
from phasepath.routing.mdp.policy import solve
from phasepath.routing.mdp.probe import along, replay
from phasepath.routing.mdp.process import Process, evaluate, value_iteration
from phasepath.routing.signal_delays.cycles import find_cycle
from phasepath.routing.signal_delays.delays import Delays, waits
from phasepath.routing.signal_delays.estimate import delays_of
from phasepath.routing.signal_delays.event_logs import read_event_log

__all__ = [
    "Delays",
    "LimitsError",
    "Process",
    "Turn",
    "along",
    "cyclic_model",
    "delays_of",
    "engine",
    "evaluate",
    "find_cycle",
    "linear_program",
    "read_event_log",
    "replay",
    "segments",
    "solve",
    "stage_cost",
    "value_iteration",
    "waits",
]
