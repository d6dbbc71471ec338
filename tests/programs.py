"""Signal programs written as text, on paper or on a grid, and plain SUMO's record of them."""

import itertools
from xml.etree import ElementTree

from phasepath.configs.safety import PhaseSafetyConfig, SafetyConfig
from phasepath.installation import run_program
from phasepath.signals.geometry import HeadGeometry
from phasepath.signals.groups import group_rules
from phasepath.signals.layout import Layout
from phasepath.signals.phases import cycle_of, green_phases
from phasepath.signals.programs import Program, Step

NORTH, EAST = "GGgrrrGGgrrr", "rrrGGgrrrGGg"
"""The two phases of a grid's junction with one lane each way."""
# The heads of the NEMA phases 1 to 8, on a grid's junction with two lanes and a turn lane.
RING_HEADS = ((3,), (8, 9, 10), (7,), (12, 13, 14), (11,), (0, 1, 2), (15,), (4, 5, 6))


def steps_of(text):
    """Each word is STATE:SECONDS, or STATE:SECONDS:MINDUR."""
    words = (word.split(":") for word in text.split())
    return [
        Step(state, float(s), {"minDur": least[0]} if least else {}) for state, s, *least in words
    ]


def paper_layout(
    text, foes=(), oncoming=None, series_m=None, crossing_m=None, step_s=1, phases=None, **limits
):
    """A signal without roads. `phases` holds the limits of single phases, by index."""
    program = Program("J", "0", "actuated", 0, tuple(steps_of(text)))
    heads = range(len(program.steps[0].state))
    table = {h: frozenset(x for pair in foes if h in pair for x in pair) - {h} for h in heads}
    oncoming = {turn: frozenset(through) for turn, through in (oncoming or {}).items()}
    geometry = HeadGeometry(table, oncoming, series_m or {}, {}, crossing_m or {})
    cycle, safety = cycle_of(program, heads), SafetyConfig(**limits)
    greens = green_phases(cycle)
    rules = group_rules(program, cycle, greens, geometry, safety, step_s)
    own = tuple(PhaseSafetyConfig(**(phases or {}).get(n, {})) for n in range(len(greens)))
    return Layout("J", program, cycle, greens, (), (), (), geometry, rules, safety, own)


def logic(text, offset_s=0):
    """A static program for the signal A0."""
    phases = "".join(
        f'<phase state="{step.state}" duration="{step.duration_s}" '
        + "".join(f'{key}="{value}"' for key, value in step.attributes.items())
        + "/>"
        for step in steps_of(text)
    )
    return f'<tlLogic id="A0" programID="own" type="static" offset="{offset_s}">{phases}</tlLogic>'


def two_phases(north, east, yellow_s=3, all_red_s=2, offset_s=0):
    """A program for A0. Each green is SECONDS or SECONDS:MINDUR."""
    words = (
        f"{state}:{green} {state.lower().replace('g', 'y')}:{yellow_s} {'r' * 12}:{all_red_s}"
        for state, green in ((NORTH, north), (EAST, east))
    )
    return logic(" ".join(words), offset_s)


def dual_ring(kind, greens_s, yellow_s=3, all_red_s=2, ring1="1,2,3,4", coordinated="2,6"):
    parameters = {
        "ring1": ring1,
        "ring2": "5,6,7,8",
        "barrierPhases": "4,8",
        "barrier2Phases": coordinated,
        "coordinate-mode": "true",
        "controllerType": kind,
        "maxRecall": "1,2,3,4,5,6,7,8",
        "total-cycle-length": round(sum(greens_s[:4]) + 4 * (yellow_s + all_red_s), 3),
    }
    text = "".join(f'<param key="{key}" value="{value}"/>' for key, value in parameters.items())
    for name, (heads, green_s) in enumerate(zip(RING_HEADS, greens_s, strict=True), start=1):
        state = "".join("G" if head in heads else "r" for head in range(16))
        text += (
            f'<phase name="{name}" state="{state}" duration="99" minDur="5" maxDur="{green_s}" '
            f'vehext="2" yellow="{yellow_s}" red="{all_red_s}"/>'
        )
    return f'<tlLogic id="A0" type="NEMA" programID="rings" offset="17">{text}</tlLogic>'


def plain_states(config, *additional):
    """Each change that plain SUMO shows at A0, with these files in place of the additional ones."""
    folder = config.parent
    event = '<timedEvent type="SaveTLSSwitchStates" source="A0" dest="states.xml"/>'
    (folder / "log.xml").write_text(f"<additional>{event}</additional>")
    files = ",".join([*additional, "log.xml"])
    run_program("sumo", ["-c", config, "-a", files], cwd=folder, about="plain sumo")
    record = ElementTree.parse(folder / "states.xml").getroot()
    logged = [(float(entry.get("time")), entry.get("state")) for entry in record]
    return [next(same) for _, same in itertools.groupby(logged, key=lambda entry: entry[1])]
