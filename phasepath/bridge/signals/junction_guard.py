"""All that one signal does so that no junction locks. A fixed plan does none of it."""

from collections.abc import Callable, Collection

from phasepath.bridge.signals.facing_turns import FacingTurns
from phasepath.bridge.signals.junction import JunctionCalls, JunctionWatch
from phasepath.bridge.signals.lane_changers import LaneChangers
from phasepath.bridge.world import World
from phasepath.signals.layout import Layout
from phasepath.signals.phases import GREEN, right_of_way


class JunctionGuard:
    """Overrules the requests that would lock a junction, and is the heads' view of it.

    `state_of` gives the lights of any signal, by its id.
    """

    def __init__(
        self, world: World, layout: Layout, calls: JunctionCalls, state_of: Callable[[str], str]
    ) -> None:
        self._layout, self._calls = layout, calls
        self._watch = JunctionWatch(world, layout, calls)
        self._facing = FacingTurns(world, layout, state_of)
        self._lane_changers = LaneChangers(world, layout)

    def may_object(self) -> bool:
        """Whether `admit` could refuse to keep the current phase."""
        return self._facing.exist or self._calls.head_at(self._layout.id) is not None

    def admit(self, request: int, phase: int) -> int:
        """A request, or the phase that must take its place. `phase` is the current one."""
        layout = self._layout
        if (head := self._calls.head_at(layout.id)) is not None:
            rights = [right_of_way(state[head]) for state in layout.phases]
            best = [index for index, right in enumerate(rights) if right == max(rights)]
            request = next(index for index in (request, phase, *best) if index in best)
        for stream, turn in self._facing.dangers().items():
            if layout.phases[request][stream] in GREEN:
                request = self._protecting(turn, stream, phase, request)
        if request != phase:
            ending = layout.changes[phase][request].ends_s
            if not self._lane_changers.heads().isdisjoint(ending):
                return phase
        return request

    def blocked(self, starting: Collection[int], state: str, waited_s: float) -> frozenset[int]:
        """The groups, among the starting heads of a state, that must stay red for now."""
        found = self._watch.blocked(starting, state, waited_s)
        found.update(self._facing.dangers().keys() & starting)
        return self._watch.with_feeders(found, starting)

    def stranded(self, state: str) -> set[int]:
        """The heads that are red in a state, and whose queues would reach back across its paths."""
        return self._watch.stranded(state)

    def _protecting(self, turn: int, stream: int, phase: int, otherwise: int) -> int:
        """A phase with green for a turn and red for a stream. The current one is preferred."""
        phases = self._layout.phases
        for index in (phase, *range(len(phases))):
            if phases[index][turn] in GREEN and phases[index][stream] not in GREEN:
                return index
        return otherwise
