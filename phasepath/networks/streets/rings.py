"""A street plan's signal as an actuated NEMA dual ring."""

from collections.abc import Sequence
from xml.etree.ElementTree import Element, SubElement

from phasepath.errors import InputError
from phasepath.networks.streets.schema import TimingConfig
from phasepath.networks.streets.stages import SignalJunction, Stage

_THROUGH_PHASES = ((2, 6), (4, 8))  # By street, then by ring. A ring's turn has the number below.
_PASSAGE_S = 2


def dual_ring(
    signal: SignalJunction,
    timing: TimingConfig,
    phases: Sequence[Stage],
    splits_s: Sequence[int],
    yellows_s: Sequence[int],
) -> Element:
    """A `tlLogic` in which each of four phases is split between two rings.

    The splits give the maximum greens. The first street has the recall. With an offset, its
    through phases are coordinated: they start at the offset, and get what the others leave.
    """
    _check(signal, phases)
    logic = Element("tlLogic", id=signal.junction.id, programID="0", type="NEMA", offset="0")
    rings: tuple[list[int], list[int]] = [], []
    for index, stage in enumerate(phases):
        street = list(dict.fromkeys(head.approach for head in phases[index // 2 * 2].heads))
        green_s = splits_s[index] - yellows_s[index] - timing.all_red_s
        for ring, number in enumerate(_THROUGH_PHASES[index // 2]):
            # A ring holds one approach's through traffic and the oncoming turn that crosses it.
            approach = street[1 - ring if stage.turns_only else ring]
            own = {head.connection.head for head in stage.heads if head.approach == approach}
            rings[ring].append(number - 1 if stage.turns_only else number)
            attributes = {
                "name": rings[ring][-1],
                "state": "".join(x if n in own else "r" for n, x in enumerate(stage.state)),
                "duration": green_s,
                "minDur": timing.min_green_s,
                "maxDur": green_s,
                "vehext": _PASSAGE_S,
                "yellow": yellows_s[index],
                "red": timing.all_red_s,
            }
            SubElement(logic, "phase", {key: str(value) for key, value in attributes.items()})
    parameters = {
        "ring1": rings[0],
        "ring2": rings[1],
        "barrierPhases": [ring[3] for ring in rings],
        "barrier2Phases": [ring[1] for ring in rings],
        "minRecall": _THROUGH_PHASES[0],
        "total-cycle-length": [sum(splits_s)],
    }
    for key, numbers in parameters.items():
        SubElement(logic, "param", key=key, value=",".join(map(str, numbers)))
    if timing.gives("offset_s") and can_coordinate(phases):
        logic.set("offset", str(timing.offset_s[0] % sum(splits_s)))
        SubElement(logic, "param", key="coordinate-mode", value="true")
        SubElement(logic, "param", key="controllerType", value="TS2")
    return logic


def can_coordinate(phases: Sequence[Stage]) -> bool:
    """SUMO coordinates the phases before a barrier, so these must be the through phases."""
    return phases[0].turns_only


def _check(signal: SignalJunction, phases: Sequence[Stage]) -> None:
    streets = [frozenset(head.approach for head in stage.heads) for stage in phases]
    fits = len(phases) == 4 and all(
        len(streets[n]) == 2
        and streets[n] == streets[n + 1]
        and phases[n].turns_only != phases[n + 1].turns_only
        for n in (0, 2)
    )
    if signal.crossings or not fits:
        turn = signal.far_turn
        raise InputError(
            f"{signal.where}: type: a dual ring needs four legs without sidewalks, and a through "
            f'and a turn phase for each street, such as ["EW", "EW {turn}", "NS", "NS {turn}"].'
        )
