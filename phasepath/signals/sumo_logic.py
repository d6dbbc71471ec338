"""A signal's own program, timed by another of SUMO's logics."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal
from xml.etree.ElementTree import Element, SubElement

from phasepath.signals.layout import Layout
from phasepath.signals.programs import Step, element_of

PROGRAM_ID = "phasepath"


@dataclass(frozen=True)
class Logic:
    """One of SUMO's own ways to time a signal, with its limits on the greens."""

    kind: Literal["actuated", "delay_based"]
    min_green_s: int
    max_green_s: int
    """Both limits apply to the greens for which the program sets none."""


@dataclass(frozen=True)
class RingSheet:
    """A dual-ring sheet, whose timing SUMO is to run."""

    path: Path


def with_logics(
    layouts: Mapping[str, Layout], logics: Mapping[str, Logic | RingSheet]
) -> Iterator[Element]:
    """A `tlLogic` for each signal that is to leave its own program."""
    for name, logic in logics.items():
        if isinstance(logic, Logic):
            yield with_logic(layouts[name], logic)
    for sheet in dict.fromkeys(x for x in logics.values() if isinstance(x, RingSheet)):
        # These are slow to import, and few runs have such a sheet.
        from phasepath.signals.ring_sheets import read_ring_sheet
        from phasepath.signals.ring_signals import ring_signals

        signals = ring_signals({name: layout.program for name, layout in layouts.items()})
        for name, timing in read_ring_sheet(sheet.path, signals).items():
            if logics.get(name) == sheet:
                yield element_of(replace(signals[name].retimed(timing), id=PROGRAM_ID))


def with_logic(layout: Layout, logic: Logic) -> Element:
    """A `tlLogic` with the program's states, in which only the green phases vary in length."""
    program = layout.program
    root = Element("tlLogic", id=layout.id, type=logic.kind, programID=PROGRAM_ID)
    root.set("offset", str(program.offset_s))
    steps = _with_ring_minimums(layout, logic) if program.kind == "NEMA" else program.steps
    for step in steps:
        limits = _limits(step, layout, logic)
        phase = SubElement(root, "phase", limits, state=step.state, duration=str(step.duration_s))
        if "next" in step.attributes:
            phase.set("next", step.attributes["next"])
    return root


def _limits(step: Step, layout: Layout, logic: Logic) -> dict[str, str]:
    """A step's own limits, or else the logic's. To SUMO, `minDur` alone means no upper limit."""
    own = {key: step.attributes[key] for key in ("minDur", "maxDur") if key in step.attributes}
    if step.state not in layout.phases:
        return own
    if not own:
        return {"minDur": str(logic.min_green_s), "maxDur": str(logic.max_green_s)}
    least_s = step.time_s("minDur", step.duration_s)
    if least_s == step.time_s("maxDur", least_s) and layout.program.kind in ("static", "NEMA"):
        # These programs state a minimum, but do not say how far a green may be extended.
        return {"minDur": str(least_s), "maxDur": str(max(least_s, logic.max_green_s))}
    return own


def _with_ring_minimums(layout: Layout, logic: Logic) -> list[Step]:
    """The steps of a dual ring's cycle, each green as short as the phases of both rings allow."""
    steps = layout.cycle.steps
    least_s = [logic.min_green_s if s.state in layout.phases else s.duration_s for s in steps]
    for phase in layout.program.steps:
        heads = [head for head, letter in enumerate(phase.state) if letter == "G"]
        shown = [n for n, s in enumerate(steps) if heads and all(s.state[h] == "G" for h in heads)]
        if greens := [n for n in shown if steps[n].state in layout.phases]:
            missing_s = phase.time_s("minDur", 0) - sum(least_s[n] for n in shown)
            least_s[greens[-1]] += max(missing_s, 0)
    return [
        replace(step, attributes={"minDur": str(time_s)}) if step.state in layout.phases else step
        for step, time_s in zip(steps, least_s, strict=True)
    ]
