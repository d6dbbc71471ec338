"""One second's decisions of many signals, in one compiled call."""

from typing import NamedTuple

import numpy as np

from phasepath.arrays import FloatArray, IntArray
from phasepath.controllers.predictive.calibration import DischargeRecord, calibrate
from phasepath.controllers.predictive.forecast import (
    DISTANCE_M,
    EXIT_RED_S,
    HOLDS_UP,
    ApproachRoads,
    make_forecast,
)
from phasepath.controllers.predictive.model import INSIDE, JunctionModel, callee, inlined, kernel
from phasepath.controllers.predictive.neighbours import add_exit_reds, add_platoons
from phasepath.controllers.predictive.packing import Packed, four_axes, matrix, packed, vector
from phasepath.controllers.predictive.releases import HORIZON_S, START
from phasepath.controllers.predictive.search import search

# The entries of `SignalTables.memory`: the phase at the last decision, and the price of `search`.
LAST_PHASE, LATER_PRICE = range(2)

_FREE_EXIT = 1e9  # In place of infinity, which the kernels are compiled to do without.


class SignalTables(NamedTuple):
    """All that the kernels keep of one signal."""

    junction: JunctionModel
    roads: ApproachRoads
    record: DischargeRecord
    green_from_s: FloatArray
    """When each movement last gained a right."""
    memory: FloatArray


def pack(tables: list[SignalTables]) -> tuple[Packed, Packed, list[SignalTables]]:
    """The whole numbers and the others of some signals, and each signal's tables within them."""
    junctions = [own.junction for own in tables]
    whole = packed(
        [(j.rights, j.conflicts, j.change_s, j.least_green_s, j.changing) for j in junctions],
        np.int64,
    )
    real = packed(
        [(t.junction.lost_s, *t.roads, *t.record, t.green_from_s, t.memory) for t in tables],
        np.float64,
    )
    views = [_tables(whole, real, n, junction.horizon_s) for n, junction in enumerate(junctions)]
    return whole, real, views


@callee
def _tables(whole: Packed, real: Packed, n: int, horizon_s: int) -> SignalTables:
    """Signal n's views of the arrays, in the order in which `pack` lists the tables."""
    junction = JunctionModel(
        matrix(whole, n, 0),
        matrix(whole, n, 1),
        matrix(whole, n, 2),
        matrix(real, n, 0),
        matrix(whole, n, 3),
        four_axes(whole, n, 4),
        horizon_s,
    )
    roads = ApproachRoads(
        matrix(real, n, 1), matrix(real, n, 2), matrix(real, n, 3), matrix(real, n, 4)
    )
    record = DischargeRecord(matrix(real, n, 5), vector(real, n, 6), vector(real, n, 7))
    return SignalTables(junction, roads, record, vector(real, n, 8), vector(real, n, 9))


class Observations(NamedTuple):
    """What the deciding signals sense in one second. Each array has a row for each signal."""

    time_s: float
    number: IntArray
    """Its number in the team."""
    phase: IntArray
    time_in_phase: FloatArray
    switch_in_s: FloatArray
    turning: FloatArray
    exit_space: FloatArray
    crossed: FloatArray
    pedestrians: FloatArray
    first_seen: IntArray
    """Row i has the columns of `seen` from `first_seen[i]` up to `first_seen[i + 1]`."""
    seen: FloatArray
    """The tables of sightings, side by side."""


class Neighbourhood(NamedTuple):
    """The arrays of a `ReleaseBoard`, and the `PairTable`s of both sides."""

    told: FloatArray
    planned: FloatArray
    places: IntArray
    feeds: FloatArray
    exits: FloatArray


@kernel
def plan(whole: Packed, real: Packed, near: Neighbourhood, now: Observations) -> IntArray:
    """The phase that each signal asks for. Its release is written into `near.planned`."""
    choices = np.zeros(len(now.number), np.int64)
    for row in range(len(now.number)):
        tables = _tables(whole, real, now.number[row], near.places[now.number[row], HORIZON_S])
        choices[row] = _decide(tables, near, now, row)
    return choices


@inlined
def _decide(tables: SignalTables, near: Neighbourhood, now: Observations, row: int) -> int:
    junction, roads, record, green_from_s, memory = tables
    number, phase, time_s = now.number[row], now.phase[row], now.time_s
    (movements, lanes), streams = roads.use.shape, junction.rights.shape[1]
    rights, last_rights = junction.rights[phase], junction.rights[int(memory[LAST_PHASE])]
    memory[LAST_PHASE] = phase
    green_s, exit_space, has_queue = np.empty(movements), np.empty(movements), False
    for movement in range(movements):
        if rights[movement] > last_rights[movement]:
            green_from_s[movement] = time_s - now.time_in_phase[row]
        green_s[movement] = time_s - green_from_s[movement]
        exit_space[movement] = now.exit_space[row, movement]
        has_queue |= exit_space[movement] < _FREE_EXIT
        roads.by_movement[HOLDS_UP, movement] = roads.by_movement[EXIT_RED_S, movement] = 0
    for lane in range(lanes):
        roads.lanes[lane, INSIDE] = now.turning[row, lane]
    platoons, holds_up = np.zeros((movements, junction.horizon_s)), roads.by_movement[HOLDS_UP]
    add_platoons(near.told, near.places, near.feeds[number], time_s, platoons, holds_up)
    if has_queue:
        red_s = roads.by_movement[EXIT_RED_S]
        add_exit_reds(near.told, near.places, near.exits[number], time_s, red_s)
    seen = _by_distance(now.seen, now.first_seen[row], now.first_seen[row + 1])
    pedestrians = now.pedestrians[row, : streams - movements]
    forecast = make_forecast(roads, seen, platoons, rights, green_s, exit_space, pedestrians)

    release = near.planned[near.places[number, START] :]
    release = release[: 1 + movements + streams * junction.horizon_s]
    release[:] = 0
    release[0] = time_s
    for movement in range(movements):
        release[1 + movement] = forecast.blocked[movement]
    departures = release[1 + movements :].reshape(streams, junction.horizon_s)
    waits_s = now.switch_in_s[row]
    choice = search(junction, forecast, phase, waits_s, memory[LATER_PRICE], departures)
    in_phase_s, crossed = now.time_in_phase[row], now.crossed[row]
    calibrate(record, roads, phase, rights, time_s, in_phase_s, crossed, departures)
    return choice


@callee
def _by_distance(seen: FloatArray, start: int, stop: int) -> FloatArray:
    """Some columns of a table of sightings, nearest first. Equals keep their order."""
    table = np.empty((len(seen), stop - start))
    for column in range(start, stop):
        distance_m, place = seen[DISTANCE_M, column], 0
        for other in range(start, column):
            place += seen[DISTANCE_M, other] <= distance_m
        for other in range(column + 1, stop):
            place += seen[DISTANCE_M, other] < distance_m
        for row in range(len(seen)):
            table[row, place] = seen[row, column]
    return table


def finite(exit_space: FloatArray) -> FloatArray:
    """The space on exits, as `Observations` holds it."""
    return np.minimum(exit_space, _FREE_EXIT)
