"""A program whose steps name their successors with `next`, as one round in the order shown."""

import itertools
from collections.abc import Sequence

from phasepath.signals.programs import RIGHTS, Program, Step


def in_order_shown(program: Program) -> tuple[Step, ...]:
    """A round from the first step that takes every branch, so that each green meets its yellow."""
    steps = program.steps
    if not any("next" in step.attributes for step in steps):
        return steps
    import networkx as nx  # Slow to import, and few programs branch.

    graph = nx.DiGraph([(at, to) for at in range(len(steps)) for to in _successors(program, at)])
    walk = [0]
    while True:
        paths = nx.single_source_shortest_path(graph, walk[-1])
        unseen = [path for end, path in paths.items() if end not in walk]
        if not unseen:
            break
        walk += min(unseen, key=len)[1:]
    if 0 in paths:
        walk += paths[0][1:-1]
    else:  # An all-red that is shown only at the start is nobody's clearance.
        walk += _closing(program, walk[-1])
        walk = list(itertools.dropwhile(lambda at: not _served([steps[at]]), walk))
    # Steps that only an outside command reaches, such as a tram's, must not be lost.
    shown, rest = [steps[at] for at in walk], [s for at, s in enumerate(steps) if at not in walk]
    is_whole = all(_served(rest, least) <= _served(shown, least) for least in "gs")
    return tuple(shown if is_whole else shown + rest)


def _successors(program: Program, at: int) -> list[int]:
    """A step that leads only to itself waits for a command, and then goes on as listed."""
    count = len(program.steps)
    words = program.steps[at].attributes.get("next", "").split()
    named = [int(word) for word in words if word.isdecimal() and int(word) < count]
    others = [to for to in named if to != at]
    return (others[:1] if program.kind == "static" else others) or [(at + 1) % count]


def _closing(program: Program, last: int) -> list[int]:
    """The yellows and all-reds after the last step, in a program that never starts again."""
    closing = [last]
    while (at := _successors(program, closing[-1])[0]) not in closing:
        if _served([program.steps[at]]) - _served([program.steps[closing[-1]]]):
            break
        closing.append(at)
    return closing[1:]


def _served(steps: Sequence[Step], least: str = "g") -> set[int]:
    """The heads that get as much as the letter `least` allows. An all-red may show `s`."""
    return {
        head
        for step in steps
        for head, letter in enumerate(step.state)
        if RIGHTS.get(letter, 0) >= RIGHTS[least]
    }
