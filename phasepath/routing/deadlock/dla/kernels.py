"""The compiled loops. A flow is the vehicles of one class for one destination; time is in steps."""

from typing import NamedTuple

import numpy as np

from phasepath.arrays import FloatArray, IntArray
from phasepath.compiling import compiled

FAR = 1e15  # Stands for infinity, which interpolation would turn into NaN.
_NOTHING = 1e-12


class LinkArrays(NamedTuple):
    """A model as the compiled loops read it.

    Its links are the roads, then one link for each origin, and then one for each destination.
    """

    first_turn: IntArray
    to_link: IntArray
    first_into: IntArray
    """Junction j's approaches are `into[first_into[j]:first_into[j + 1]]`."""
    into: IntArray
    free: IntArray
    """Steps at free flow."""
    wave: IntArray
    """Steps for a gap to travel back along the link."""
    inflow: FloatArray
    """Capacities, in vehicles a step."""
    outflow: FloatArray
    storage: FloatArray
    origins: IntArray
    departures: FloatArray
    """Steps × origins × flows."""
    penalty: FloatArray
    """Turns × flows: φ of equation 5.60."""
    static: FloatArray
    """Links × flows: the time from a link's start to the destination, on empty roads."""


class Loading(NamedTuple):
    """The result of loading the network: the vehicles that enter and leave each link."""

    entered: FloatArray
    """(Steps + 1) × links: the vehicles that entered before each step."""
    left: FloatArray
    sent: FloatArray
    """Steps × links × flows: those that left in each step."""


@compiled()
def load(net: LinkArrays, split: FloatArray) -> Loading:
    """Equations 5.38 to 5.49, first in, first out. `split` is steps × turns × flows."""
    steps, _, flows = split.shape
    links = len(net.free)
    entered, left = np.zeros((steps + 1, links)), np.zeros((steps + 1, links))
    cohort, sent = np.zeros((steps, links, flows)), np.zeros((steps, links, flows))
    front, oldest = np.zeros((links, flows)), np.zeros(links, np.int64)
    wanted, room, passing = np.zeros(len(net.to_link)), np.zeros(links), np.zeros(links)
    for now in range(steps):
        entered[now + 1], left[now + 1] = entered[now], left[now]
        for number, link in enumerate(net.origins):
            cohort[now, link] = net.departures[now, number]
            entered[now + 1, link] += net.departures[now, number].sum()
        for link in range(links):
            upstream_queue = entered[now, link] - left[max(now + 1 - net.wave[link], 0), link]
            room[link] = max(min(net.inflow[link], net.storage[link] - upstream_queue), 0.0)
            _move_up(cohort, front, oldest, link, now - net.free[link], net.outflow[link])
            for turn in range(net.first_turn[link], net.first_turn[link + 1]):
                wanted[turn] = 0.0
                for flow in range(flows):
                    wanted[turn] += front[link, flow] * split[now, turn, flow]
        for junction in range(len(net.first_into) - 1):
            approaches = net.into[net.first_into[junction] : net.first_into[junction + 1]]
            _share_room(net, approaches, wanted, room, passing)
        for link in net.into:
            for flow in range(flows):
                sent[now, link, flow] = front[link, flow] * passing[link]
                front[link, flow] -= sent[now, link, flow]
                left[now + 1, link] += sent[now, link, flow]
            for turn in range(net.first_turn[link], net.first_turn[link + 1]):
                onto = net.to_link[turn]
                entered[now + 1, onto] += wanted[turn] * passing[link]
                for flow in range(flows):
                    cohort[now, onto, flow] += sent[now, link, flow] * split[now, turn, flow]
    return Loading(entered, left, sent)


@compiled()
def _move_up(
    cohort: FloatArray, front: FloatArray, oldest: IntArray, link: int, due: int, most: float
) -> None:
    """Fill the front of a link with as many as can leave in a step, the first to enter first."""
    space = most - front[link].sum()
    while oldest[link] <= due and space > _NOTHING:
        waiting = cohort[oldest[link], link]
        size = waiting.sum()
        part = 1.0 if size <= space else space / size
        for flow in range(len(waiting)):
            front[link, flow] += part * waiting[flow]
            waiting[flow] *= 1 - part
        oldest[link] += size <= space
        space -= size


@compiled()
def _share_room(
    net: LinkArrays, approaches: IntArray, wanted: FloatArray, room: FloatArray, passing: FloatArray
) -> None:
    """The part of each approach's front that crosses a junction.

    All discharge together, each in its time at capacity, until it is empty or one of its exits is
    full. Room is thus shared by capacity, and a blocked vehicle holds up those behind it.
    """
    pace = np.zeros(len(approaches))
    for number, link in enumerate(approaches):
        size = wanted[net.first_turn[link] : net.first_turn[link + 1]].sum()
        pace[number] = net.outflow[link] / size if size > _NOTHING else 0.0
        passing[link] = 0.0
    while pace.any():
        soonest, first = np.inf, 0
        for number, link in enumerate(approaches):
            if pace[number] and (1 - passing[link]) / pace[number] < soonest:
                soonest, first = (1 - passing[link]) / pace[number], number
            for turn in range(net.first_turn[link], net.first_turn[link + 1]):
                if pace[number] and wanted[turn] > _NOTHING:
                    filling = 0.0
                    for place, other in enumerate(approaches):
                        for rival in range(net.first_turn[other], net.first_turn[other + 1]):
                            if net.to_link[rival] == net.to_link[turn]:
                                filling += pace[place] * wanted[rival]
                    if room[net.to_link[turn]] / filling < soonest:
                        soonest, first = room[net.to_link[turn]] / filling, number
        for number, link in enumerate(approaches):
            passing[link] = min(passing[link] + soonest * pace[number], 1.0)
            for turn in range(net.first_turn[link], net.first_turn[link + 1]):
                onto = net.to_link[turn]
                room[onto] = max(room[onto] - soonest * pace[number] * wanted[turn], 0.0)
        pace[first] = 0.0


@compiled()
def link_times(net: LinkArrays, loading: Loading) -> FloatArray:
    """Steps × links: the time of the middle vehicle of each step, from the cumulative curves."""
    steps, links = len(loading.sent), len(net.free)
    times = np.zeros((steps, links))
    for link in net.into:
        entered, left, then = loading.entered[:, link], loading.left[:, link], 0
        for now in range(steps):
            ahead = (entered[now] + entered[now + 1]) / 2 - 1e-6
            while then < steps and left[then + 1] < ahead:
                then += 1
            rate = left[then + 1] - left[then] if then < steps else net.outflow[link]
            exit_step = then + (ahead - left[then]) / max(rate, _NOTHING)
            times[now, link] = max(exit_step - now - 0.5, net.free[link])
    return times


@compiled()
def choose(net: LinkArrays, loading: Loading, split: FloatArray, rate: float) -> float:
    """Shift `split` towards the quickest turns. Returns the time that slower ones had cost.

    That is the sum of the products in equation 5.10, all of which are 0 at equilibrium.
    """
    steps, _, flows = split.shape
    times, excess = link_times(net, loading), 0.0
    from_start, from_end = net.static.copy(), np.zeros((steps + 1, len(net.free), flows))
    for link in net.into:
        from_end[steps, link] = net.static[link] - net.free[link]
    for now in range(steps - 1, -1, -1):
        for link in net.into:
            if net.free[link]:  # Nothing turns onto an origin.
                then = min(now + times[now, link], steps)
                before = min(int(then), steps - 1)
                for flow in range(flows):
                    early, late = from_end[before, link, flow], from_end[before + 1, link, flow]
                    onward = early + (then - before) * (late - early)
                    from_start[link, flow] = times[now, link] + onward
        for link in net.into:
            turns = range(net.first_turn[link], net.first_turn[link + 1])
            for flow in range(flows):
                least, best = FAR, -1
                for turn in turns:
                    cost = net.penalty[turn, flow] + from_start[net.to_link[turn], flow]
                    if cost < least:
                        least, best = cost, turn
                from_end[now, link, flow] = least
                for turn in turns:
                    if turn != best and best >= 0 and split[now, turn, flow]:
                        more = net.penalty[turn, flow] + from_start[net.to_link[turn], flow] - least
                        excess += loading.sent[now, link, flow] * split[now, turn, flow] * more
                        shifted = min(split[now, turn, flow], rate * more)
                        split[now, turn, flow] -= shifted
                        split[now, best, flow] += shifted
    return excess
