"""The input and the result of a trial."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from phasepath.arrays import BoolArray, FloatArray, IntArray
from phasepath.routing.route_plans import Route, RoutePlan
from phasepath.signals.programs import Program
from phasepath.signals.schedules import Schedule

SAMPLE_S = 7  # A prime, so that samples do not keep meeting the same point of a cycle.


class MonitoredBlock(NamedTuple):
    """A block whose vehicles are counted, with the signal head that feeds it most directly."""

    links: tuple[str, ...]
    signal: str
    head: int


@dataclass(frozen=True)
class Trial:
    """The specification of one SUMO run of a search."""

    seed: int
    end_s: float | None
    """The time to stop at. With None, it runs until all have arrived or arrivals have stopped."""
    schedules: Mapping[str, Schedule] = field(default_factory=dict)
    """The plans to run, by signal. Other signals run their own programs."""
    routes: RoutePlan = ()
    programs: Mapping[str, Program] = field(default_factory=dict)
    """Whole programs to run at other signals, such as those of dual rings."""
    monitored_blocks: tuple[MonitoredBlock, ...] = ()
    meso: bool = False
    surveys: bool = False
    """Whether to list the journeys."""
    give_up_above: Sequence[float] = ()
    """For each sample, the sum of `TrialResult.present` so far above which the run is given up."""


class Journey(NamedTuple):
    """One vehicle that a survey recorded: when it was due, its route, and how it drives."""

    vehicle: str
    due_s: float
    route: Route
    vehicle_class: str
    is_free: bool
    """Whether it may be given another route."""
    space_m: float
    tau_s: float


@dataclass(frozen=True, eq=False)
class TrialResult:
    """The result of a trial. The first six arrays have an entry for each vehicle that was due."""

    arrived: BoolArray
    pair: IntArray
    entry_s: FloatArray
    """The wait to enter the network."""
    duration_s: FloatArray
    loss_s: FloatArray
    standing_s: FloatArray
    pairs: tuple[tuple[str, str], ...]
    """Origins and destinations. A vehicle that did not arrive may have no destination."""
    crossings: int
    """The number of times that a vehicle crossed a signal's stop line."""
    stuck: int
    """Teleports, and vehicles that had stood for `simulation.gridlock_s` at the end."""
    counts: IntArray
    """Samples × monitored blocks: the number of vehicles in the block."""
    green: BoolArray
    present: IntArray
    """For each sample, the vehicles on the road or waiting to enter."""
    ended_s: float
    pedestrian_wait_s: float = math.nan
    """The mean waiting time of the people who walked."""
    further: Mapping[str, float] = field(default_factory=dict)
    """Figures that no search aims at, by their names in a study's `runs`: collisions, emergency
    stops, vehicles removed or unrecorded, and the mean delay of each of several vehicle classes."""
    given_up: bool = False
    journeys: tuple[Journey, ...] = ()
