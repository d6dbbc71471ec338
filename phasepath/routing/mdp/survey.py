"""From a network and its pre-runs to the turns of a cyclic model."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from phasepath.arrays import BoolArray, FloatArray, IntArray
from phasepath.bridge.routes.history import PreRun
from phasepath.networks.roads import Network
from phasepath.networks.turns import TurnGraph, TurnId, car_connections
from phasepath.routing.mdp.calibration import Passages, excess_s, passages, spread, stop_delays
from phasepath.routing.mdp.cyclic import Turn
from phasepath.routing.signal_delays.cycles import find_cycle
from phasepath.routing.signal_delays.delays import Delays, Waits, per_second
from phasepath.routing.signal_delays.run_logs import Light, RunLog, read_run_log

DelayModel = Literal["measured", "red"]

_CLOCK_REACH_S = 60.0
_QUEUE_REACH_S = 6.0  # Delay that is this close before a signal is taken for the signal's queue.
_NEVER_GREEN_S = 120


@dataclass(frozen=True, eq=False)
class Survey:
    """The delays and travel times that pre-runs show, numbered as in the turn graph."""

    turns: tuple[Turn, ...]
    cycles_s: tuple[int, ...]
    """The cycle of each link."""
    running_s: FloatArray
    """For each link, the mean time from its start to its end when nothing is in the way."""
    excess_s: FloatArray
    """For each turn, the time lost beyond its delays. It is part of the turn's travel time."""
    lights: Mapping[int, Sequence[tuple[int, Light]]]
    """For each link that ends at a signal, its turns and their heads."""

    @property
    def megabytes(self) -> float:
        return sum(5 * own.weight.nbytes for own in {turn.delays for turn in self.turns}) / 1e6

    def status(self, link: int, state: str) -> int:
        """A link's status under its signal's state: a bit for each turn that has green."""
        return sum(light.shows(state) << bit for bit, (_, light) in enumerate(self.lights[link]))

    def log(self, graph: TurnGraph, run: RunLog) -> dict[int, list[Waits]]:
        """Convert another run of the network to a log for `probe.replay`, with red delay only."""
        lit = {k: light for own in self.lights.values() for k, light in own}
        run = replace(
            run, lights={turn: lit[k] for turn, k in graph.turn_index.items() if k in lit}
        )
        own = _waits(graph, run, None)
        return {k: [w] for k, w in _as_seen(graph, run, own, self.lights, self.running_s).items()}


def survey(
    network: Network,
    graph: TurnGraph,
    pre_runs: Sequence[PreRun],
    *,
    delays: DelayModel = "measured",
    live: bool = True,
) -> Survey:
    """Each turn's delays and travel time, as pre-runs show them.

    With `delays="red"` the model is the paper's: free-flow times, and no delay but red lights.
    """
    runs = [_for_cars(network, graph, read_run_log(pre_run.folder)) for pre_run in pre_runs]
    by_turn = {graph.turn_index[turn]: light for turn, light in runs[0].lights.items()}
    lights = defaultdict(list)
    for k, light in sorted(by_turn.items()):
        lights[graph.from_link.item(k)].append((k, light))
    signalled = np.isin(np.arange(len(graph.turn_s)), list(by_turn))
    to_signal_s, nearest = next_signal(graph, list(lights))
    spills = ~signalled & ((to_signal_s + graph.link_s)[graph.to_link] < _QUEUE_REACH_S)
    measured = [passages(graph, pre_run, spills) for pre_run in pre_runs if delays == "measured"]
    seen = Passages.joined(measured)
    pace, variation = seen.pace(graph)
    running_s = pace * graph.link_s

    # Every turn gets the delays of giving way. Those under a signal then get the signal's instead.
    kinds = _kinds(network, graph, signalled)
    found = stop_delays(seen, kinds)
    usual_s = np.array([own.mean_s().item() for own in found])
    modelled_s = [usual_s[own.turn] for own in measured]
    signal_cycles_s = {}
    # A signal at a time, since every second of every turn would not fit in memory.
    for signal, parts in _by_signal(runs).items():
        arrivals: Sequence[Passages | None] = measured or [None] * len(parts)
        recorded = [_waits(graph, run, own) for run, own in zip(parts, arrivals, strict=True)]
        cycle_s = find_cycle([own[k] for own in recorded] for k in recorded[0])
        signal_cycles_s[signal] = cycle_s
        recorded = [
            _as_seen(graph, run, own, lights, running_s)
            for run, own in zip(parts, recorded, strict=True)
        ]
        alike: dict[bytes, Delays] = {}  # Turns with the same waits share one distribution.
        for k in recorded[0]:
            stretches = [own[k] for own in recorded]
            key = b"".join(np.array([w.status, w.red_s, w.queue_s]).tobytes() for w in stretches)
            found[k] = alike[key] = alike.get(key) or _at_signal(stretches, cycle_s, live)
            for own, expected_s, stretch in zip(measured, modelled_s, stretches, strict=False):
                expected_s[own.of(k)] = stretch.delay_at(own.due_s[own.of(k)])

    # What vehicles lost beyond those delays goes into each turn's travel time.
    lost_s = excess_s(measured, modelled_s, kinds)
    free_s = pace * (graph.turn_s + graph.link_s[graph.to_link])
    lost_s = np.maximum(lost_s, -free_s / 2)
    turns = (
        Turn(
            int(link),
            int(graph.to_link[k]),
            found[k],
            spread(free_s[k] + lost_s[k], variation * free_s[k]),
        )
        for k, link in enumerate(graph.from_link)
    )
    cycles_s = (signal_cycles_s[lights[n][0][1].signal] if n >= 0 else 1 for n in nearest.tolist())
    return Survey(tuple(turns), tuple(cycles_s), running_s, lost_s, dict(lights))


def next_signal(graph: TurnGraph, approaches: Sequence[int]) -> tuple[FloatArray, IntArray]:
    """From each link's end: the time to the nearest of these stop lines, and its link or −1.

    A link without a signal counts time by the cycle of that one, if it is within a minute.
    """
    links = len(graph.links)
    if not approaches:
        return np.full(links, np.inf), np.full(links, -1)
    onward_s = graph.turn_s + graph.link_s[graph.to_link] + 1e-9
    backwards = csr_array((onward_s, (graph.to_link, graph.from_link)), shape=(links, links))
    time_s, _, nearest = dijkstra(
        backwards, indices=approaches, return_predecessors=True, limit=_CLOCK_REACH_S, min_only=True
    )
    return time_s, np.maximum(nearest, -1).astype(np.int64)


def _for_cars(network: Network, graph: TurnGraph, run: RunLog) -> RunLog:
    """The run without the heads of bus and cycle lanes, where cars make the same turn."""
    heads = defaultdict(list)
    for _, c in car_connections(network, graph):
        heads[c.from_link, c.to_link].append(c.head)
    # A link has one status, so a second signal at its end counts as giving way.
    signals = {link: light.signal for (link, _), light in run.lights.items()}
    lights = {
        turn: Light(light.signal, tuple(heads[turn]))
        for turn, light in run.lights.items()
        if min(heads[turn], default=-1) >= 0 and light.signal == signals[turn[0]]
    }
    return replace(run, lights=lights)


def _by_signal(runs: Sequence[RunLog]) -> dict[str, list[RunLog]]:
    """For each signal, the runs with its lights alone."""
    lights: dict[str, dict[TurnId, Light]] = defaultdict(dict)
    for turn, light in runs[0].lights.items():
        lights[light.signal][turn] = light
    return {signal: [replace(run, lights=own) for run in runs] for signal, own in lights.items()}


def _waits(graph: TurnGraph, run: RunLog, seen: Passages | None) -> dict[int, Waits]:
    """The waits at each turn, with the queues that `seen` made. Without it, red delay alone."""
    numbers = {turn: graph.turn_index[turn] for turn in run.lights}
    arrivals = None
    if seen:
        arrivals = {
            turn: per_second(seen.due_s[seen.of(k)], run.begin_s, run.seconds)
            for turn, k in numbers.items()
        }
    return {numbers[turn]: own for turn, own in run.waits(arrivals).items()}


def _as_seen(
    graph: TurnGraph,
    run: RunLog,
    recorded: Mapping[int, Waits],
    lights: Mapping[int, Sequence[tuple[int, Light]]],
    running_s: FloatArray,
) -> dict[int, Waits]:
    """The waits with the status on entering the link, since that is where drivers pick a lane."""
    found = {}
    for link in set(graph.from_link[list(recorded)].tolist()):
        own = lights[link]
        turns = ((graph.links[link], graph.links[graph.to_link[k]]) for k, _ in own)
        status = np.zeros(run.seconds, dtype=np.int64)
        for bit, turn in enumerate(turns):
            status[run.shows(turn)] += 1 << bit
        earlier = status[np.maximum(np.arange(run.seconds) - round(running_s[link]), 0)]
        for k, _ in own:
            found[k] = replace(recorded[k], status=earlier[: len(recorded[k].red_s)])
    return found


def _at_signal(stretches: Sequence[Waits], cycle_s: int, live: bool) -> Delays:
    """The delay distribution of a turn at a signal.

    It is by cycle time if the runs cover every cycle time, and otherwise the same for all. A turn
    that was never green gets a fixed long delay.
    """
    for clock_s in (cycle_s, 1):
        if (delays := Delays.sampled(stretches, clock_s, live=live)).complete:
            return delays
    return Delays.of(np.arange(_NEVER_GREEN_S + 1) == _NEVER_GREEN_S)


def _kinds(network: Network, graph: TurnGraph, signalled: BoolArray) -> IntArray:
    """A number for each turn, the same for those that are alike in direction and control."""
    kinds = [""] * len(signalled)
    for c in network.connections:
        k = graph.turn_of(c)
        kinds[k] = f"{c.direction.lower()} {signalled[k]} {network.junctions[c.junction].kind}"
    return np.unique(kinds, return_inverse=True)[1].astype(np.int64)
