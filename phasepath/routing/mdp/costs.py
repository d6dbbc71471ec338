"""What each action of a cyclic model burns and emits, for one kind of vehicle."""

from dataclasses import dataclass

import numpy as np

from phasepath.arrays import FloatArray
from phasepath.networks.roads import Network
from phasepath.networks.turns import TurnGraph
from phasepath.routing.mdp.cyclic import CyclicModel
from phasepath.routing.mdp.emissions import POLLUTANTS, engine, stage_cost

_LEAST_SPEED_MPS = 0.5


@dataclass(frozen=True)
class VehicleKind:
    """The properties of a vehicle that its costs depend on."""

    vehicle_class: str = "passenger"
    emission_class: str | None = None
    accel_mps2: float = 2.5
    decel_mps2: float = 4.5


def pollutant_costs(
    kind: VehicleKind, network: Network, graph: TurnGraph, model: CyclicModel, excess_s: FloatArray
) -> dict[str, tuple[FloatArray, FloatArray]]:
    """For each pollutant, the cost of each action and that of cruising along each link.

    `excess_s` is the time that each turn loses beyond its delays, in which the engine idles.
    """
    rates = engine(kind.vehicle_class, kind.emission_class, kind.accel_mps2, kind.decel_mps2)
    across_m = np.full(len(graph.turn_s), np.inf)
    for connection in network.connections:
        turn = graph.turn_of(connection)
        across_m[turn] = min(across_m[turn], connection.length_m)
    speed_mps = np.array([link.speed_mps for link in network.links.values()]).clip(_LEAST_SPEED_MPS)
    before, after = speed_mps[model.ends]
    cruising = rates.stage(graph.length_m, speed_mps, speed_mps, speed_mps)
    turning = np.divide(across_m, graph.turn_s, out=before.copy(), where=graph.turn_s > 0)
    length_m = across_m + graph.length_m[graph.to_link]
    waiting = excess_s.clip(0)[:, None] * rates.idle
    passing = rates.stage(length_m, before, turning, after) + waiting
    stopping = rates.stage(length_m, before, 0 * turning, after) + waiting
    costs = {}
    for n, name in enumerate(POLLUTANTS):
        by_action = model.by_action(passing[:, n]), model.by_action(stopping[:, n])
        cost = stage_cost(*by_action, rates.idle[n], model.stop, model.delay_s)
        costs[name] = cost, cruising[:, n]
    return costs
