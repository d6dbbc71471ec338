"""From the vehicles that are seen and the flows that are expected to each lane's entries."""

from typing import NamedTuple

import numpy as np

from phasepath.arrays import FloatArray, IntArray
from phasepath.controllers.predictive.model import (
    COUNT,
    HEADWAY,
    HELD_RIGHT,
    HELD_S,
    INSIDE,
    READY,
    RED,
    SPEED,
    TURNING,
    WEIGHT,
    ArrivalForecast,
    callee,
    inner_kernel,
    kernel,
)

# The rows of a table of sightings, which has a column for each vehicle.
DISTANCE_M, SPEED_MPS, MOVEMENT, LANE, SPACE_M, STOOD_S, LOST_S, PEOPLE = range(8)
# The rows of `ApproachRoads.by_movement` and of `ApproachRoads.by_lane`.
CROSSING_MPS, YIELDS, FLOW, EXIT_RED_S, HOLDS_UP = range(5)
LIMIT_MPS, REACH_M, USUAL, YIELDING_SHARE, HEADWAY_FACTOR = range(5)

CAR_SPACE_M = 7.0
_ACCEL_MPS2 = 1.7  # On average, with drivers' dawdling.
_DECEL_MPS2 = 4.0
_CRUISING = 0.8  # A driver above this share of the limit is taken to hold that speed.
_REACTION_S = 1.0
_DISCHARGE_MPS = 9.0
_SLOT_S = 3
_FULL_EXIT_S = 10.0
_STUCK_SHARE = 0.3  # Of the time that it has been stuck, for which a vehicle is taken to stay so.
_LONGEST_STUCK_S = 15.0
_PATIENCE_S = 130.0  # A vehicle that has lost this much on its trip counts double.
_HIGHEST_WEIGHT = 20.0
_PEDESTRIAN_WEIGHT = 1.0


class ApproachRoads(NamedTuple):
    """What is known of a signal's movements and lanes. The rows are named above."""

    use: FloatArray
    """Movements × lanes: the share of each movement that starts from the lane."""
    by_movement: FloatArray
    by_lane: FloatArray
    lanes: FloatArray
    """`ArrivalForecast.lanes`, to be filled in."""


@callee
def make_forecast(
    roads: ApproachRoads,
    seen: FloatArray,
    platoons: FloatArray,
    rights: IntArray,
    green_s: FloatArray,
    exit_space: FloatArray,
    pedestrians: FloatArray,
) -> ArrivalForecast:
    """Line up the vehicles of each lane, and then those that are expected behind them.

    `seen` is sorted by distance. `platoons` (movements × seconds) come from other signals.
    """
    movements, lanes = roads.use.shape
    horizon_s = platoons.shape[1]
    count = seen.shape[1]
    lane_of, sizes = np.zeros(count, np.int64), np.zeros(lanes, np.int64)
    for vehicle in range(count):
        lane_of[vehicle] = _lane(
            roads.use[int(seen[MOVEMENT, vehicle])], int(seen[LANE, vehicle]), sizes
        )
        sizes[lane_of[vehicle]] += 1
    room, seen_of, blocked = np.zeros(count), np.zeros(movements), np.zeros(movements)
    for vehicle in range(count):
        movement = int(seen[MOVEMENT, vehicle])
        exit_space[movement] -= seen[SPACE_M, vehicle] / CAR_SPACE_M
        room[vehicle] = exit_space[movement]
        seen_of[movement] += 1
    most = count + lanes * (horizon_s // _SLOT_S) + len(pedestrians)
    entries, stream = np.zeros((most, 6)), np.zeros(most, np.int64)
    first, at = np.zeros(len(roads.lanes) + 1, np.int64), 0
    for lane in range(lanes):
        own = roads.lanes[lane]
        own[HELD_S], blocking = 0, -1
        for vehicle in range(count):
            if lane_of[vehicle] == lane:
                stream[at] = movement = int(seen[MOVEMENT, vehicle])
                _describe(roads, seen, vehicle, lane, room[vehicle] < 0, entries[at])
                if blocking < 0 and room[vehicle] < 0:
                    blocking = movement
                if blocking >= 0:
                    blocked[blocking] += entries[at, WEIGHT]
                # A queue that reaches back to the last signal also delays those held there.
                entries[at, WEIGHT] += roads.by_movement[HOLDS_UP, movement] / seen_of[movement]
                if at == first[lane] and rights[movement] != RED and own[INSIDE] == 0:
                    stuck_s = min(seen[STOOD_S, vehicle], green_s[movement] - 2)
                    own[HELD_S] = min(_STUCK_SHARE * stuck_s, _LONGEST_STUCK_S)
                    own[HELD_RIGHT] = rights[movement]
                at += 1
        usual = int(roads.by_lane[USUAL, lane])
        for time_s in range(0, horizon_s - _SLOT_S + 1, _SLOT_S):
            if _expect(roads, platoons, lane, time_s, exit_space[usual] < 0, entries[at]):
                stream[at] = usual
                at += 1
        for later in range(first[lane] + 1, at):
            entries[later, READY] = max(entries[later, READY], entries[later - 1, READY])
        first[lane + 1] = at
    for crossing in range(len(pedestrians)):
        if pedestrians[crossing] > 0:
            entries[at, COUNT], entries[at, WEIGHT] = 1, _PEDESTRIAN_WEIGHT * pedestrians[crossing]
            stream[at] = movements + crossing
            at += 1
        first[lanes + crossing + 1] = at
    return ArrivalForecast(entries[:at], stream[:at], first, roads.lanes, blocked)


@kernel
def lane_loads(roads: ApproachRoads, flow: FloatArray) -> FloatArray:
    """Movements × lanes: the seconds of green that some flows need each second."""
    loads = np.zeros(roads.use.shape)
    for movement in range(len(flow)):
        speed_mps = min(roads.by_movement[CROSSING_MPS, movement], _DISCHARGE_MPS)
        needed = flow[movement] * (_REACTION_S + CAR_SPACE_M / speed_mps)
        for lane in range(roads.use.shape[1]):
            loads[movement, lane] = roads.use[movement, lane] * needed
    return loads


@inner_kernel
def _lane(use: FloatArray, lane: int, sizes: IntArray) -> int:
    """The vehicle's own lane if its movement starts there, or else the emptiest that will do."""
    if lane >= 0 and use[lane] > 0:
        return lane
    best = -1
    for other in range(len(use)):
        if use[other] > 0 and (best < 0 or sizes[other] < sizes[best]):
            best = other
    return best


@inner_kernel
def _describe(
    roads: ApproachRoads,
    seen: FloatArray,
    vehicle: int,
    lane: int,
    blocked: bool,
    entry: FloatArray,
) -> None:
    movement, limit_mps = int(seen[MOVEMENT, vehicle]), roads.by_lane[LIMIT_MPS, lane]
    distance_m, speed_mps = max(seen[DISTANCE_M, vehicle], 0.0), seen[SPEED_MPS, vehicle]
    top_mps = speed_mps if speed_mps >= _CRUISING * limit_mps else limit_mps
    reached_mps = min(np.sqrt(speed_mps**2 + 2 * _ACCEL_MPS2 * distance_m), top_mps)
    speeding_up_m = (reached_mps**2 - speed_mps**2) / (2 * _ACCEL_MPS2)
    ready_s = (reached_mps - speed_mps) / _ACCEL_MPS2 + (distance_m - speeding_up_m) / top_mps
    too_fast_mps = reached_mps - roads.by_movement[CROSSING_MPS, movement]
    if too_fast_mps > 0:
        ready_s += too_fast_mps**2 / (2 * _DECEL_MPS2 * reached_mps) * min(distance_m / 20, 1.0)
    if blocked:
        ready_s = max(ready_s, _FULL_EXIT_S + roads.by_movement[EXIT_RED_S, movement])
    entry[READY] = ready_s
    entry[COUNT], entry[TURNING] = 1, roads.by_movement[YIELDS, movement]
    # Long waits weigh more. Otherwise one lane loses to three until its queue blocks other roads.
    entry[WEIGHT] = min(1 + (seen[LOST_S, vehicle] / _PATIENCE_S) ** 2, _HIGHEST_WEIGHT)
    entry[WEIGHT] *= seen[PEOPLE, vehicle]
    entry[HEADWAY] = _headway_s(roads, lane, movement, seen[SPACE_M, vehicle], blocked)
    entry[SPEED] = min(speed_mps / limit_mps, 1.0)


@inner_kernel
def _expect(
    roads: ApproachRoads,
    platoons: FloatArray,
    lane: int,
    time_s: int,
    blocked: bool,
    entry: FloatArray,
) -> bool:
    """Describe the unseen traffic of one slot of time, if there is any."""
    in_sight_s = roads.by_lane[REACH_M, lane] / roads.by_lane[LIMIT_MPS, lane]
    unseen_s, count = min(max(time_s + _SLOT_S - in_sight_s, 0.0), _SLOT_S), 0.0
    for movement in range(len(roads.use)):
        if roads.use[movement, lane] > 0:
            coming = roads.by_movement[FLOW, movement] * unseen_s
            for second in range(time_s, time_s + _SLOT_S):
                coming += platoons[movement, second]
            count += roads.use[movement, lane] * coming
    if count < 0.01:
        return False
    headway_s = _headway_s(roads, lane, int(roads.by_lane[USUAL, lane]), CAR_SPACE_M, blocked)
    entry[READY], entry[HEADWAY], entry[SPEED] = time_s + _SLOT_S / 2, count * headway_s, 1
    entry[COUNT], entry[WEIGHT] = count, count
    entry[TURNING] = count * roads.by_lane[YIELDING_SHARE, lane]
    return True


@inner_kernel
def _headway_s(
    roads: ApproachRoads, lane: int, movement: int, space_m: float, blocked: bool
) -> float:
    speed_mps: float = min(roads.by_movement[CROSSING_MPS, movement], _DISCHARGE_MPS)
    factor: float = roads.by_lane[HEADWAY_FACTOR, lane]
    return (_REACTION_S + space_m / speed_mps) * (max(factor, 2.0) if blocked else factor)
