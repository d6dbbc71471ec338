"""What one junction shows under a dual ring, whatever the ring's timing."""

from phasepath.files.toml import Table
from phasepath.networks.streets.ring_schema import DualRingConfig

STATED_RING = "phasepath.dual_ring"
"""The parameter of a `tlLogic` that holds its `StatedRing` as JSON."""


class RingWalk(Table):
    """A crossing, and the phase with which it walks."""

    head: int
    phase: int
    giving_way: tuple[int, ...]
    """The heads of the turns that cross it."""


class RingHeads(Table):
    """All that is needed, beside the timing, to write a junction's program."""

    states: dict[int, str]
    """SUMO's state string for each phase."""
    is_fixed: bool = False
    """Whether SUMO's NEMA controller cannot run it, so that each phase takes its whole split."""
    uncalled: tuple[int, ...] = ()
    """The phases that need a recall, because they serve a lane without a detector."""
    walks: tuple[RingWalk, ...] = ()

    @property
    def empty(self) -> set[int]:
        """The phases that serve no vehicle, except those that may go in every phase."""
        is_free = [set(shown) == {"g"} for shown in zip(*self.states.values(), strict=True)]
        return {
            number
            for number, state in self.states.items()
            if all(x not in "Gg" or free for x, free in zip(state, is_free, strict=True))
        }


class StatedRing(Table):
    """The sheet from which a program was written. SUMO's own attributes hold only a part of it."""

    timing: DualRingConfig
    heads: RingHeads
