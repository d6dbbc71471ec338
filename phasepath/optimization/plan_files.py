"""The files in which a search hands over a plan."""

import itertools
from collections.abc import Iterator

from phasepath.files.input_notes import first_few
from phasepath.files.own_files import OwnFiles
from phasepath.networks.importers.utdf_export import write_utdf
from phasepath.networks.streets.ring_schema import DualRingConfig
from phasepath.optimization.candidates import Candidate
from phasepath.optimization.demand import MeasuredDemand
from phasepath.optimization.results.search_results import (
    PROGRAMS,
    RING_SHEET,
    ROUTES,
    SHEET,
    UTDF,
)
from phasepath.optimization.ring_names import named_timing
from phasepath.optimization.search import SearchProblem
from phasepath.routing.route_plans import write_route_plan
from phasepath.signals.own_plans import own_plan
from phasepath.signals.phases import GREEN
from phasepath.signals.ring_sheets import write_ring_sheet
from phasepath.signals.schedules import write_programs
from phasepath.signals.timing_sheets import write_sheet

PLAN_FILES = (PROGRAMS, SHEET, ROUTES, RING_SHEET, UTDF)
_UNCHANGED = "No better plan was found, so the existing programs stay."


def write_plan(
    own: OwnFiles, problem: SearchProblem, candidate: Candidate, place: str = ""
) -> list[str]:
    """Write a plan as SUMO's programs and as sheets, with its route rules if it has any.

    `place` begins each file's name. For the existing plan, the file of programs changes nothing.
    Returns the warnings about these files.
    """
    network, layouts = problem.search_network, problem.search_network.layouts
    with own.writing(place + PROGRAMS) as file:
        note = "" if candidate.is_new else _UNCHANGED
        programs = network.ring_programs(candidate.rings).values()
        write_programs(file, layouts, candidate.schedules, network.begin_s, note, programs)
    # The search works in whole seconds, but the existing plan keeps its fractions.
    plans = {name: own_plan(layouts[name]) for name in problem.timed.names}
    plans |= network.fixed_plans(candidate.rings)
    with own.writing(place + SHEET) as file:
        schedules = {name: ((network.begin_s, plan),) for name, plan in plans.items()}
        write_sheet(file, layouts, {**schedules, **candidate.schedules})
    if candidate.routes:
        with own.writing(place + ROUTES) as file:
            write_route_plan(file, candidate.routes)
    write_rings(own, problem, candidate, place + RING_SHEET)
    if not (candidate.rings and (source := problem.experiment.scenario.utdf)):
        return []
    with own.writing(place + UTDF) as file:
        strays = write_utdf(source, _timings(problem, candidate).values(), file)
    if not (strays := [*strays, *candidate.schedules]):
        return []
    return [
        f"{UTDF} lacks the new timing of signals that {source.name} has with other rings, or "
        f"without the records for it: {first_few(strays)}."
    ]


def write_rings(own: OwnFiles, problem: SearchProblem, candidate: Candidate, name: str) -> None:
    """Write the sheet of a plan's dual rings, if the search times any."""
    if rings := problem.timed.rings:
        network, timings = problem.search_network.network, _timings(problem, candidate)
        order = sorted(rings, key=lambda signal: (len(signal), signal))
        with own.writing(name) as file:
            write_ring_sheet(file, (named_timing(network, rings[n], timings[n]) for n in order))


def pedestrian_warnings(problem: SearchProblem) -> Iterator[str]:
    """A warning if the existing plan has time to gain from splits that the search may not use."""
    short = [
        f"{name} phase {number}"
        for name, ranges in problem.timed.rings.items()
        for number, phase in ranges.own.phases.items()
        if ranges.limits.pedestrians and phase.green_s < phase.pedestrian_s
    ]
    if short:
        yield (
            "The existing plan has greens that are too short for their walk and flashing "
            f"don't-walk: {first_few(short)}. Every new plan gives them that time, so it is harder "
            "to beat. To compare on equal terms, set optimize.limits.pedestrians = false."
        )


def idle_warnings(problem: SearchProblem, demand: MeasuredDemand) -> Iterator[str]:
    """A warning if the search has no traffic by which to judge some splits."""
    idle = []
    for name, ranges in problem.timed.rings.items():
        served: dict[int, float] = {}
        for layout in ranges.layouts:
            states = ranges.signals[layout.id].heads.states.items()
            for (number, state), m in itertools.product(states, layout.movements):
                if state[m.head] in GREEN:
                    flow = demand.turn_flow.get((m.from_link, m.to_link), 0)
                    served[number] = served.get(number, 0) + flow
        idle += [f"{name} phase {number}" for number, flow in served.items() if not flow]
    if idle:
        yield (
            f"Nobody drives in some phases, so their new splits mean nothing: {first_few(idle)}. "
            "Give them counts or limits, or leave their signals out of optimize.signals."
        )


def _timings(problem: SearchProblem, candidate: Candidate) -> dict[str, DualRingConfig]:
    """Each controller's timing. The existing one has the walks that the limits state."""
    return {
        name: candidate.rings.get(name)
        or ranges.signals[name].timing.model_copy(update={"phases": ranges.own.phases})
        for name, ranges in problem.timed.rings.items()
    }
