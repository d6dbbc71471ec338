"""The compiled loops. A label is the least expected time from the end of a link at a step."""

import heapq

import numpy as np
from numpy.typing import NDArray

from phasepath.arrays import BoolArray, FloatArray, IntArray
from phasepath.compiling import compiled
from phasepath.routing.hyperpaths.problem import ProblemArrays

FAR = 1e100  # Stands for infinity, which a probability of 0 would turn into NaN.
TurnChoices = NDArray[np.int32]


@compiled()
def last_step(
    tables: ProblemArrays,
    from_link: IntArray,
    turns_into: IntArray,
    first_into: IntArray,
    permitted: BoolArray,
    destinations: IntArray,
    label: FloatArray,
    entering: FloatArray,
    choice: TurnChoices,
) -> IntArray:
    """Dijkstra on the last step's expected times. Returns the links reached, the nearest first."""
    label[:], entering[:], choice[:] = FAR, FAR, -1
    label[destinations] = 0.0
    heap = [(0.0, link) for link in destinations]
    order, count = np.empty(len(label), np.int64), 0
    while heap:
        time_s, link = heapq.heappop(heap)
        if entering[link] < FAR:
            continue
        entering[link] = time_s + tables.mean_s[-1, link]
        order[count] = link
        count += 1
        for place in range(first_into[link], first_into[link + 1]):
            turn = turns_into[place]
            total_s = entering[link] + (tables.wait_s[-1, turn] if len(tables.wait_s) else 0.0)
            if permitted[turn] and total_s < label[from_link[turn]]:
                label[from_link[turn]], choice[from_link[turn]] = total_s, turn
                heapq.heappush(heap, (total_s, from_link[turn]))
    return order[:count]


@compiled(fastmath={"contract", "nnan", "nsz"})
def sweep(
    tables: ProblemArrays,
    to_link: NDArray[np.uint32],
    order: NDArray[np.uint32],
    short_links: bool,
    given: bool,
    label: FloatArray,
    entering: FloatArray,
    choice: TurnChoices,
) -> None:
    """Fill in every step from the last, for the links in `order`: section 4.2.2, with penalties.

    `entering` is the label at a link's start, and has one more link, to which barred turns lead.
    If choices are `given` they are priced, not made.
    """
    first_turn, mean_s, probability, arrival, wait_s, entry, green, step_s = tables
    # Unsigned indices spare the test for counting from the end.
    links, outcomes, one = np.uint64(label.shape[1]), np.uint64(arrival.shape[2]), np.uint64(1)
    waits, reds = len(wait_s) > 0, len(green) > 0

    def entering_s(now: np.uint64, link: int, count: np.uint64) -> float:
        total_s = float(mean_s[now, link])
        for k in range(count):
            total_s += probability[now, link, k] * label[arrival[now, link, k], link]
        return total_s

    def choose(now: np.uint64, waits: bool, reds: bool, given: bool, short_links: bool) -> None:
        for link in order:
            waiting_s, best_s, best = label[now, link] + step_s, FAR, np.int64(-1)
            first, end = first_turn[link], first_turn[link + one]
            if given:
                first, end = max(choice[now, link], 0), choice[now, link] + 1
            for turn in range(np.uint64(first), np.uint64(end)):
                if waits:
                    total_s = entering[entry[now, turn], to_link[turn]] + wait_s[now, turn]
                else:
                    total_s = entering[now, to_link[turn]]
                if reds:
                    mixed_s = green[now, turn] * total_s + (1 - green[now, turn]) * waiting_s
                    # A driver must not choose to wait at the red of a turn that cannot reach the
                    # destination.
                    total_s = mixed_s if given else max(mixed_s, total_s - FAR / 2)
                best = np.int64(turn) if total_s < best_s else best
                best_s = min(total_s, best_s)
            label[now, link], choice[now, link] = best_s, best
            if short_links:  # Those that lead into this link come later, and see the new label.
                entering[now, link] = entering_s(now, link, outcomes)

    for step in range(len(label) - 2, -1, -1):
        now = np.uint64(step)
        for link in range(links):
            label[now, link] = label[now + one, link]
        if outcomes == 3:  # The usual number, for which the compiler then unrolls the sum.
            for link in range(links):
                entering[now, link] = entering_s(now, link, np.uint64(3))
        else:
            for link in range(links):
                entering[now, link] = entering_s(now, link, outcomes)
        entering[now, links] = FAR
        # Constant flags let the compiler drop the tests from the usual cases.
        if given or short_links or (waits and reds):
            choose(now, waits, reds, given, short_links)
        elif waits:
            choose(now, True, False, False, False)
        else:
            choose(now, False, reds, False, False)


@compiled()
def follow(
    tables: ProblemArrays,
    time_s: FloatArray,
    waited_s: FloatArray,
    to_link: NDArray[np.uint32],
    label: FloatArray,
    entering: FloatArray,
    choice: TurnChoices,
    link: int,
    clock_s: float,
    part: float,
) -> tuple[IntArray, float]:
    """The turns from a `part` of a link before its end, and the expected time. Infinite on a loop.

    Each turn is chosen on entering its link, in expectation over the arrivals at its end.
    """
    first_turn, mean_s, probability, _, wait_s, entry, green, step_s = tables
    last, links = len(label) - 1, label.shape[1]
    turns, seen, count, expected_s = np.empty(links, np.int64), np.zeros(links, np.bool_), 0, 0.0
    while True:
        now = min(int(clock_s / step_s + 0.5), last)
        best_s, best = FAR, -1
        for turn in range(first_turn[link], first_turn[link + 1]):
            total_s = 0.0
            for k in range(probability.shape[2]):
                at = min(int((clock_s + part * time_s[now, link, k]) / step_s + 0.5), last)
                going_s = entering[at, to_link[turn]]
                if len(wait_s):
                    going_s = entering[entry[at, turn], to_link[turn]] + wait_s[at, turn]
                if len(green) and at < last and going_s < FAR:
                    waiting_s = label[at + 1, link] + step_s
                    going_s = green[at, turn] * going_s + (1 - green[at, turn]) * waiting_s
                total_s += probability[now, link, k] * going_s
            if total_s < best_s:
                best_s, best = total_s, turn
        arrived = label[last, link] == 0 and choice[link] < 0
        if count == 0:
            expected_s = part * mean_s[now, link] + (0.0 if arrived else best_s)
        if arrived:
            return turns[:count], expected_s
        if best_s > FAR / 2 or seen[link]:
            return turns[:0], np.inf
        seen[link], turns[count] = True, best
        count += 1
        clock_s += part * mean_s[now, link]
        now = min(int(clock_s / step_s + 0.5), last)
        still_red = 1.0
        while len(green) and now < last:  # The median wait.
            still_red *= 1 - green[now, best]
            if still_red <= 0.5:
                break
            now, clock_s = now + 1, clock_s + step_s
        clock_s += waited_s[now, best] if len(wait_s) else 0.0
        link, part = to_link[best], 1.0
