"""A signal's own program, timed by another of SUMO's logics."""

from dataclasses import dataclass
from typing import Literal
from xml.etree.ElementTree import Element, SubElement

from phasepath.signals.layout import Layout

PROGRAM_ID = "phasepath"


@dataclass(frozen=True)
class Logic:
    kind: Literal["actuated", "delay_based"]
    min_green_s: int
    max_green_s: int
    """Both limits apply to the greens for which the program sets none."""


def with_logic(layout: Layout, logic: Logic) -> Element:
    """A `tlLogic` with the program's states, in which only the green phases vary in length."""
    program = layout.program
    root = Element("tlLogic", id=layout.id, type=logic.kind, programID=PROGRAM_ID)
    root.set("offset", str(program.offset_s))
    for step in layout.cycle.steps if program.kind == "NEMA" else program.steps:
        limits = {}
        if step.state in layout.phases:
            limits = {"minDur": str(logic.min_green_s), "maxDur": str(logic.max_green_s)}
        if step.time_s("minDur", 0) < step.time_s("maxDur", 0):
            limits = {
                key: step.attributes[key] for key in ("minDur", "maxDur") if key in step.attributes
            }
        phase = SubElement(root, "phase", limits, state=step.state, duration=str(step.duration_s))
        if "next" in step.attributes:
            phase.set("next", step.attributes["next"])
    return root
