"""The parts of a directed graph in which every node leads to every other."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import TypeVar

Node = TypeVar("Node", bound=Hashable)


def cycles(onward: Mapping[Node, Iterable[Node]]) -> list[list[Node]]:
    """The groups of keys that lead back to themselves."""
    return [group for group in strong_components(onward) if len(group) > 1]


def strong_components(onward: Mapping[Node, Iterable[Node]]) -> list[list[Node]]:
    """The keys in groups that lead to each other, each before those that it leads to (Kosaraju).

    Every run needs this, and importing scipy for it would take longer than writing all the logs.
    """
    before: dict[Node, list[Node]] = {node: [] for node in onward}
    for node, following in onward.items():
        for other in following:
            if other in before:
                before[other].append(node)
    unseen = set(onward)
    finished = [found for node in onward for found in _search(node, onward, unseen)]
    unseen = set(onward)
    return [list(_search(node, before, unseen)) for node in reversed(finished) if node in unseen]


def _search(root: Node, onward: Mapping[Node, Iterable[Node]], unseen: set[Node]) -> Iterator[Node]:
    """The unseen nodes that `root` leads to, each after those beyond it."""
    stack = [(root, iter(onward[root]))] if root in unseen else []
    unseen.discard(root)
    while stack:
        for node in stack[-1][1]:
            if node in unseen:
                unseen.remove(node)
                stack.append((node, iter(onward[node])))
                break
        else:
            yield stack.pop()[0]
