"""What each phase of a dual ring shows, from the phases that the approaches name."""

from collections.abc import Collection, Mapping

from phasepath.errors import InputError
from phasepath.networks.streets.ring_schema import ApproachConfig, DualRingConfig, Turn, turns_of
from phasepath.networks.streets.stages import GIVES_WAY, Head, SignalJunction

_PROTECTED, _PERMITTED = "G", "g"
_AFTER_A_STOP = "s"


def ring_states(signal: SignalJunction, ring: DualRingConfig) -> dict[int, str]:
    """SUMO's state string for each phase, without the crossings."""
    served = {head: _phases_of(signal, ring, head) for head in signal.heads}
    states = {}
    for number in ring.phases:
        beside = {number, *concurrent(ring, number)}
        letters = ["r"] * (len(signal.heads) + len(signal.crossings))
        for head, own in served.items():
            if number in own:
                letter = _green(signal, head, number, beside, served)
            # SUMO would show the other ring's letter in place of this movement's yellow.
            elif _turns_on_red(head) and beside.isdisjoint(own):
                letter = _AFTER_A_STOP
            else:
                letter = "r"
            letters[head.connection.head] = letter
        states[number] = "".join(letters)
    return states


def concurrent(ring: DualRingConfig, number: int) -> list[int]:
    """The phases of the other rings that can be green together with a phase."""
    barrier = next(b for b in ring.barriers if any(number in phases for phases in b))
    return [other for phases in barrier if number not in phases for other in phases]


def _green(
    signal: SignalJunction,
    head: Head,
    number: int,
    beside: Collection[int],
    served: Mapping[Head, Mapping[int, str]],
) -> str:
    """A movement has priority unless it meets one with a better right, or an equal one."""

    def rank(of: Head, letter: str) -> tuple[bool, bool, int]:
        return of.turn in _stated(of).free, letter != _PROTECTED, GIVES_WAY[of.side]

    if head.turn in _stated(head).free:
        return _PERMITTED
    own = served[head][number]
    for other, phases in served.items():
        if other.approach is head.approach or not signal.conflict(
            head.connection, other.connection
        ):
            continue
        for letter in (phases[n] for n in beside if n in phases):
            if own == letter == _PROTECTED and head.side == other.side == "far":
                continue  # Opposite protected turns, whose paths only touch in SUMO's drawing.
            if rank(other, letter) <= rank(head, own):
                return _PERMITTED
    return _PROTECTED


def _phases_of(signal: SignalJunction, ring: DualRingConfig, head: Head) -> dict[int, str]:
    """The phases that serve a head. Without any of its own, it goes with the rest of its lane."""
    stated, turn = head.approach.block.stated, head.turn
    where = f'{signal.where}: the approach from "{head.approach.block.start}"'
    if stated is None or turn is None:
        raise InputError(f"{where} needs an entry in [[approaches]], with its lanes and phases.")
    if turn in stated.free:
        return dict.fromkeys(ring.phases, _PERMITTED)
    found = _named(stated, turn)
    if not found:
        mates = {mate for lane in stated.lanes if turn in turns_of(lane) for mate in turns_of(lane)}
        found = {n: _PERMITTED for mate in sorted(mates) for n in _named(stated, mate)}
    if not found:
        raise InputError(f"{where} has no phase for its movement {turn}.")
    if strays := sorted(found.keys() - ring.phases.keys()):
        raise InputError(f"{where} names phase {strays[0]}, which its dual ring does not have.")
    return found


def _named(stated: ApproachConfig, turn: Turn) -> dict[int, str]:
    permitted = dict.fromkeys(stated.permitted.get(turn, ()), _PERMITTED)
    return permitted | dict.fromkeys(stated.protected.get(turn, ()), _PROTECTED)


def _stated(head: Head) -> ApproachConfig:
    assert head.approach.block.stated
    return head.approach.block.stated


def _turns_on_red(head: Head) -> bool:
    return head.side == "near" and _stated(head).turn_on_red
