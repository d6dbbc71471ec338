"""What a reader must know before trusting the figures of a run."""

from collections import Counter
from collections.abc import Iterator, Sequence

from phasepath.bridge.logs.lock import Lock
from phasepath.bridge.logs.omissions import Omissions
from phasepath.bridge.logs.summary import Summary
from phasepath.networks.scenario.scenario import Scenario
from phasepath.plurals import counted


def gridlock_warning(lock: Lock, ended_s: float, horizon_s: float, total: bool) -> str:
    locked = Counter(lock.vehicles)
    count, worst = locked.total(), ", ".join(link for link, _ in locked.most_common(3))
    where = f"on {worst}" if len(locked) == 1 else f"most of them on {worst}"
    if not total:
        stuck = counted(count, "vehicle was", "vehicles were")
        return f"Gridlock: {stuck} stuck at the end, {where}."
    everyone = "the only vehicle" if count == 1 else f"all {count:,} vehicles"
    return (
        f"Gridlock: {everyone} stood still, {where}. The run ended at {ended_s:g} s, and every "
        f"vehicle that was due is charged up to {horizon_s:g} s."
    )


def teleport_limit_warning(scenario: Scenario, ended_s: float) -> str:
    limit = counted(int(scenario.options["max-num-teleports"]), "teleport")
    return (
        f"The run stopped at {ended_s:g} s, because the scenario's option max-num-teleports allows "
        f"only {limit}. The figures cover the time until then. Set it to -1 to run to the end."
    )


def unsorted_warning(ignored: Sequence[str]) -> str:
    return (
        f"SUMO ignored {counted(len(ignored), 'vehicle or flow', 'vehicles or flows')}, because a "
        f'route file is not sorted by departure. The first is "{ignored[0]}". Such vehicles are '
        "in no figure. Sort the file, or set the option route-steps to 0."
    )


def warnings_of(summary: Summary, omissions: Omissions, first_refusal: str) -> Iterator[str]:
    """A warning for each count in the summary that calls for one."""

    def count(key: str) -> int:
        return int(summary[key] or 0)

    if errors := count("sumo_errors"):
        yield f"SUMO reported {counted(errors, 'error')} and went on. See sumo.log."
    if unrecorded := count("vehicles_unrecorded"):
        yield (
            f"SUMO kept no trip record of {counted(unrecorded, 'vehicle')}. Such vehicles are in "
            "no figure of delay or of throughput. Take the parameters has.tripinfo.device and "
            "device.tripinfo.probability out of the route files."
        )
    if omissions.unsorted:
        yield unsorted_warning(omissions.unsorted)
    if omissions.discarded:
        yield (
            f"SUMO discarded {counted(len(omissions.discarded), 'vehicle')} that could not start. "
            f'The first is "{omissions.discarded[0]}". Such vehicles are in no figure. '
            "Check the routes and their departure lanes, and see sumo.log."
        )
    if stuck := count("teleports") - count("collision_teleports"):
        yield (
            f"SUMO teleported stuck vehicles {counted(stuck, 'time')}, which hides delay. "
            "Set simulation.teleport_s = -1 to turn that off."
        )
    if removed := count("vehicles_removed"):
        yield f"SUMO removed {counted(removed, 'vehicle')} on the way, which cuts delay short."
    if collisions := count("collisions"):
        yield f"SUMO counted {counted(collisions, 'collision')}. See sumo.log."
    if stops := count("emergency_stops"):
        yield f"SUMO counted {counted(stops, 'emergency stop')}. See sumo.log."
    if unmeasured := count("vehicles_without_fuel"):
        yield (
            f"SUMO recorded no fuel or CO₂ for {unmeasured:,} of "
            f"{counted(count('vehicles_due'), 'vehicle')}, so the means are over the others. The "
            "cause is a saved state, or the parameter has.emissions.device or "
            "device.emissions.probability in a route file."
        )
    if summary["pedestrians_ignore_signals"]:
        yield (
            "Pedestrians ignore the signals and never wait, because the scenario uses SUMO's "
            "pedestrian model nonInteracting. It is the default in the mesoscopic model."
        )
    if refused := count("routes_refused"):
        yield f"{counted(refused, 'route was', 'routes were')} refused. First, {first_refusal}."
    if not summary["vehicles_due"]:
        yield "No vehicle was due between the begin and the end."
