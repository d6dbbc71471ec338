"""The program in which SUMO keeps the state that a controller's signal shows.

SUMO discards a vehicle that is too fast to enter before a red, if the program in force never gives
it green. So that it waits instead, the signal's phases follow the shown state, which never ends.
"""

from xml.etree.ElementTree import Element, SubElement

from phasepath.bridge.backend import Backend
from phasepath.signals.layout import Layout

ONLINE_ID = "online"
"""SUMO's name for the program whose first step `setRedYellowGreenState` sets."""

_FOR_GOOD_S = 1e9


def online_program(layout: Layout) -> Element:
    """A `tlLogic` for SUMO to load. It does not look reliably into one made while it runs."""
    root = Element("tlLogic", id=layout.id, type="static", programID=ONLINE_ID)
    SubElement(root, "phase", state="g" * len(layout.phases[0]), duration=str(_FOR_GOOD_S))
    return root


def take_over(sumo: Backend, layout: Layout) -> None:
    """Put the program in force and add the phases, in which a file's reader would miss yellows."""
    api, state = sumo.api.trafficlight, "r" * len(layout.phases[0])
    api.setRedYellowGreenState(layout.id, state)
    steps = [api.Phase(_FOR_GOOD_S, step) for step in (state, *layout.phases)]
    api.setProgramLogic(layout.id, api.Logic(ONLINE_ID, 0, 0, steps))
    api.setPhaseDuration(layout.id, _FOR_GOOD_S)
