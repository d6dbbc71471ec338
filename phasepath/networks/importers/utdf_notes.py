"""What a UTDF import could not carry over, and the data in the file that cannot be right."""

from collections import defaultdict
from types import MappingProxyType

from phasepath.files.input_notes import first_few, note

_TEXTS = MappingProxyType(
    {
        "too much": "More traffic than the lanes could carry even without a signal",
        "no lane": "A volume but no lane. The nearest lane serves these movements",
        "closed": "Left out, because the file has no open link into or out of these movements",
        "twice": "Left out, because another movement of the approach leads the same way",
        "alone": "The file does not say how these nodes are joined. Each stands alone, on short "
        "legs that are named by the compass",
        "no phase": "No phase serves these movements. They may always go, giving way",
        "unknown phase": "These movements name a phase that has no timing, which was left out",
        "short split": "The minimum green is longer than the split allows, and was cut to fit",
        "short cycle": "The splits fall short of the cycle. The coordinated phases got the rest",
        "no plan": "Signals with phases and no timing plan. They run free",
        "other offset": "The offset and its reference do not give the file's Start times. Those "
        "times were kept",
        "no timing": "Signals with no timing in the file. They got a default plan",
        "bad timing": "Not supported. These signals got a default plan in place of their timing",
        "no volumes": "Nodes with no volumes. Only traffic that is counted elsewhere crosses them",
        "roundabout": "Not supported: roundabouts. These are junctions with a minor street",
        "channelised": "Slip lanes are not drawn. These right turns are made at the junction",
        "free": "Free movements give way to conflicting traffic, and stop while both rings change",
        "pedestrian phase": "SUMO's controller takes no calls from pedestrians. These phases for "
        "pedestrians alone run in every cycle",
        "never called": "Phases for no vehicle and with no recall, such as those for trains. "
        "Nothing calls them, so their time goes to other phases",
        "no walk": "Pedestrians were left out where no signal has a walk that could serve them",
        "pedestrians": "Pedestrians were left out. With --pedestrians they cross, and these "
        "signals then run with fixed greens",
        "bicycles": "Bicycles and bus stops were not carried over. The file counts some at nodes",
    }
)


class UtdfNotes:
    """Collects the places at which each remark holds, so that it is made once."""

    def __init__(self) -> None:
        self.places: dict[str, list[str]] = defaultdict(list)

    def add(self, kind: str, place: str) -> None:
        self.places[_TEXTS[kind]].append(place)

    def give(self) -> None:
        """Make a note of each remark, the gravest first."""
        for text in _TEXTS.values():
            if text in self.places:
                note(f"{text}: {first_few(self.places[text])}.")
