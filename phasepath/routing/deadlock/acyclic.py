"""Choosing a large set of turns that contains no cycle."""

import numpy as np

from phasepath.arrays import BoolArray, IntArray
from phasepath.compiling import compiled
from phasepath.networks.turns import TurnGraph


def keep_acyclic(graph: TurnGraph, turns: IntArray) -> BoolArray:
    """Go through `turns` in order, and keep each that closes no cycle with those already kept."""
    kept: BoolArray = _keep(graph.first_turn, graph.from_link, graph.to_link, turns)
    return kept


@compiled()
def _keep(
    first_turn: IntArray, from_link: IntArray, to_link: IntArray, turns: IntArray
) -> BoolArray:
    """The loop of `keep_acyclic`. It holds the links in an order that all kept turns follow.

    Only a turn against that order needs a search, and only among the links between its ends.
    """
    links = len(first_turn) - 1
    kept, is_reached = np.zeros(len(to_link), np.bool_), np.zeros(links, np.bool_)
    rank, ranked, reached = np.arange(links), np.arange(links), np.empty(links, np.int64)
    for turn in turns:
        tail, head = from_link[turn], to_link[turn]
        low, high = rank[head], rank[tail]
        if low > high:
            kept[turn] = True
            continue
        reached[0], is_reached[head], done, count = head, True, 0, 1
        while done < count and not is_reached[tail]:
            for other in range(first_turn[reached[done]], first_turn[reached[done] + 1]):
                link = to_link[other]
                if kept[other] and rank[link] <= high and not is_reached[link]:
                    reached[count], is_reached[link] = link, True
                    count += 1
            done += 1
        if not is_reached[tail]:
            kept[turn] = True
            behind, ahead = low, high - count + 1
            for link in ranked[low : high + 1].copy():
                if is_reached[link]:
                    rank[link], ranked[ahead] = ahead, link
                    ahead += 1
                else:
                    rank[link], ranked[behind] = behind, link
                    behind += 1
        for place in range(count):
            is_reached[reached[place]] = False
    return kept
