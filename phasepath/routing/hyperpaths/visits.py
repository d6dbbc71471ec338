"""Where a policy takes a driver, and how likely each place is."""

import heapq
from collections import Counter
from typing import NamedTuple

from phasepath.routing.hyperpaths.policy import Policy

_NEGLIGIBLE = 1e-9


class Visit(NamedTuple):
    """The event that a driver leaves the end of a link in a step, with its probability."""

    step: int
    link: int
    turn: int
    """−1 at the destination."""
    probability: float


def visits(policy: Policy, origin: int) -> list[Visit]:
    """The hyperpath of a driver who enters a link in the first step, in the order of time."""
    problem, tables = policy.problem, policy.problem.tables
    last = problem.steps - 1
    waiting: dict[tuple[int, int], float] = {}
    heap: list[tuple[int, int]] = []
    found, rounds = [], Counter[tuple[int, int]]()

    def reach(step: int, link: int, probability: float) -> None:
        if probability > _NEGLIGIBLE:
            if (step, link) not in waiting:
                heapq.heappush(heap, (step, link))
            waiting[step, link] = waiting.get((step, link), 0) + probability

    def enter(step: int, link: int, probability: float) -> None:
        outcomes = tables.arrival[step, link].tolist(), tables.probability[step, link].tolist()
        for arrival, chance in zip(*outcomes, strict=True):
            reach(arrival, link, probability * chance)

    enter(0, origin, 1.0)
    while heap:
        step, link = state = heapq.heappop(heap)
        probability, turn = waiting.pop(state), policy.turn.item(state)
        rounds[state] += 1
        if rounds[state] > problem.links and step < last:  # A ring of links shorter than a step.
            reach(step + 1, link, probability)
            continue
        if turn >= 0 and len(tables.green) and step < last:
            reach(step + 1, link, probability * (1 - tables.green.item(step, turn)))
            probability *= tables.green.item(step, turn)
        if probability > _NEGLIGIBLE:
            found.append(Visit(step, link, turn, probability))
        if turn >= 0:
            entry = tables.entry.item(step, turn) if len(tables.entry) else step
            enter(entry, problem.to_link.item(turn), probability)
    return found
