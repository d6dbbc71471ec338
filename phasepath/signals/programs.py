"""Signal programs, as SUMO's files state them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement

from phasepath.errors import InputError
from phasepath.files.xml import stream_with_includes
from phasepath.networks.scenario.options import seconds
from phasepath.signals.wauts import Waut

_TAGS = frozenset({"tlLogic", "phase", "param", "WAUT", "wautSwitch", "wautJunction", "junction"})
RIGHTS = {"G": 3, "O": 3, "g": 2, "o": 2, "s": 1}
"""The letters that let a driver go: 3 with priority, 2 giving way, 1 after a stop."""


@dataclass(frozen=True)
class Step:
    """One `<phase>` element: a green, a yellow, an all-red or anything between."""

    state: str
    duration_s: float
    attributes: Mapping[str, str] = field(default_factory=dict)

    def time_s(self, attribute: str, default: float) -> float:
        text = self.attributes.get(attribute)
        return seconds(text) if text else default

    @property
    def shortest_s(self) -> float:
        """The least time for which the program may show it."""
        return min(self.duration_s, self.time_s("minDur", self.duration_s))


@dataclass(frozen=True)
class Program:
    """A signal program of SUMO's: one `<tlLogic>` element."""

    signal: str
    id: str
    kind: str
    """SUMO's type: `static`, `actuated`, `delay_based` or `NEMA`."""
    offset_s: float
    steps: tuple[Step, ...] = ()
    parameters: Mapping[str, str] = field(default_factory=dict)
    until_s: float | None = None
    """When a WAUT switches the signal to another program, if one does."""


def program_of(logic: Element) -> Program:
    """The program of a `tlLogic` that phasepath has made."""
    phases = (phase.attrib for phase in logic.iter("phase"))
    steps = tuple(Step(own["state"], float(own["duration"]), own) for own in phases)
    parameters = {param.attrib["key"]: param.attrib["value"] for param in logic.iter("param")}
    name, program, kind, offset = (logic.attrib[k] for k in ("id", "programID", "type", "offset"))
    return Program(name, program, kind, float(offset), steps, parameters)


def element_of(program: Program) -> Element:
    """A program as a `tlLogic`."""
    logic = Element("tlLogic", id=program.signal, type=program.kind, programID=program.id)
    logic.set("offset", f"{program.offset_s:g}")
    for step in program.steps:
        SubElement(logic, "phase", dict(step.attributes))
    for key, value in program.parameters.items():
        SubElement(logic, "param", key=key, value=value)
    return logic


def read_programs(files: Sequence[Path], begin_s: float = 0) -> dict[str, Program]:
    """The program that each signal runs at `begin_s`, given the net and then additional files."""
    programs: dict[tuple[str, str], Program] = {}
    active: dict[str, str] = {}
    wauts: dict[str, Waut] = {}
    until_s: dict[str, float | None] = {}
    for file in files:
        key, waut = None, ""
        try:
            for tag, given in stream_with_includes(file, _TAGS):
                if tag == "tlLogic":
                    key = given["id"], given.get("programID", "<unknown>")
                    offset = given.get("offset", "0")
                    offset_s = begin_s if offset == "begin" else seconds(offset)
                    if key not in programs:
                        programs[key] = Program(*key, given.get("type", "static"), offset_s)
                        active[key[0]] = key[1]
                    elif "offset" in given:
                        programs[key] = replace(programs[key], offset_s=offset_s)
                elif tag == "phase" and key:
                    step = Step(given["state"], seconds(given["duration"]), given)
                    programs[key] = replace(programs[key], steps=(*programs[key].steps, step))
                elif tag == "param" and key:
                    parameters = {**programs[key].parameters, given["key"]: given.get("value", "")}
                    programs[key] = replace(programs[key], parameters=parameters)
                elif tag == "WAUT":
                    key, waut = None, given["id"]
                    reference_s = seconds(given.get("refTime", "0"))
                    period_s = seconds(given.get("period", "0"))
                    wauts[waut] = Waut(given["startProg"], reference_s, period_s)
                elif tag == "wautSwitch":
                    wauts[waut].add_switch(seconds(given["time"]), given["to"])
                elif tag == "wautJunction":
                    signal, schedule = given["junctionID"], wauts[given["wautID"]]
                    active[signal] = schedule.program_at_begin(begin_s)
                    until_s[signal] = schedule.first_change_s(begin_s)
                elif tag == "junction":
                    break  # A net has no programs after its first junction.
        except InputError:
            raise
        except (KeyError, ValueError) as error:
            where = f'signal "{key[0]}"' if key else "a signal program"
            raise InputError(f"{file}: {where}: missing or bad {error}.") from None
    return {
        signal: replace(programs[signal, name], until_s=until_s.get(signal))
        for signal, name in sorted(active.items())
        if (signal, name) in programs
    }
