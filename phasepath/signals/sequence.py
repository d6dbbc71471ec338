"""The order of phases and the recalls that a user asks a signal to keep."""

import itertools
from collections.abc import Sequence

from phasepath.signals.dual_rings import recalled_states, ring_successors
from phasepath.signals.phases import Cycle
from phasepath.signals.programs import Program


def phase_starts(cycle: Cycle, phases: Sequence[str]) -> list[tuple[int, float]]:
    """Each phase in the order that the program shows, with the time in the cycle of its start."""
    starts: list[tuple[int, float]] = []
    time_s = 0.0
    for step in cycle.steps:
        for phase, state in enumerate(phases):
            same = cycle.covers(state, step.state) and cycle.covers(step.state, state)
            if same and not (starts and starts[-1][0] == phase):
                starts.append((phase, time_s))
        time_s += step.duration_s
    return starts[1:] if len(starts) > 1 and starts[0][0] == starts[-1][0] else starts


def routes_in_order(program: Program, cycle: Cycle, phases: Sequence[str]) -> list[list[list[int]]]:
    """From each phase to each other, the fewest phases to show if the program's order is kept.

    A route ends with the phase that it leads to, and is empty from a phase to itself.
    """
    import networkx as nx  # Slow to import, and few runs keep the order.

    if program.kind == "NEMA":
        pairs = [
            (phases.index(state), phases.index(following))
            for state, following in ring_successors(program)
            if state in phases and following in phases
        ]
    else:
        order = [phase for phase, _ in phase_starts(cycle, phases)]
        pairs = list(itertools.pairwise([*order, *order[:1]]))
    paths = dict(nx.all_pairs_shortest_path(nx.DiGraph(pairs)))
    indices = range(len(phases))
    # A phase that the program never shows whole has no place in its order.
    return [
        [[] if old == new else paths.get(old, {}).get(new, [old, new])[1:] for new in indices]
        for old in indices
    ]


def own_recalls(program: Program, cycle: Cycle, phases: Sequence[str]) -> list[frozenset[int]]:
    """What the program serves in every cycle. Each entry holds the phases that can serve it."""
    if program.kind == "NEMA":
        states = recalled_states(program)
    elif program.kind == "static":
        states = [phases[phase] for phase, _ in phase_starts(cycle, phases)]
    else:
        states = [state for state in _never_skipped(program) if state in phases]
    recalls = (
        frozenset(phase for phase, shown in enumerate(phases) if cycle.covers(shown, state))
        for state in states
    )
    return [recall for recall in dict.fromkeys(recalls) if recall]


def _never_skipped(program: Program) -> list[str]:
    """The states of an actuated program, unless it branches: it may then skip all but its first."""
    if any(len(step.attributes.get("next", "").split()) > 1 for step in program.steps):
        return [program.steps[0].state]
    return [step.state for step in program.steps]
