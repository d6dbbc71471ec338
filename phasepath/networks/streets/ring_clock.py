"""When the phases of a dual ring run, if each of them takes its whole split."""

from phasepath.networks.streets.ring_schema import DualRingConfig


def starts_s(ring: DualRingConfig) -> dict[int, float]:
    """When each phase's green starts on the common clock, within the first cycle.

    A controller that runs free starts its first phases at 0.
    """
    local_s = local_starts_s(ring)
    shift_s = ring.offset_s - reference_s(ring) if ring.coordinated else 0
    return {number: in_cycle(start_s + shift_s, ring) for number, start_s in local_s.items()}


def local_starts_s(ring: DualRingConfig) -> dict[int, float]:
    """When each phase's green starts, counted from the start of the first phases."""
    found, barrier_s = {}, 0.0
    for barrier in ring.barriers:
        for phases in barrier:
            for place, number in enumerate(phases):
                found[number] = round(barrier_s + ring.length_s(phases[:place]), 3)
        barrier_s += max(map(ring.length_s, barrier))
    return found


def reference_s(ring: DualRingConfig) -> float:
    """The moment to which the offset refers, counted from the start of the first phases."""
    local_s, times_s = local_starts_s(ring), []
    for number in ring.coordinated:
        phase = ring.phases[number]
        after_s = {
            "yellow": phase.green_s,
            "dont_walk": phase.green_s - phase.dont_walk_s,
            "end": phase.split_s,
        }
        times_s.append(local_s[number] + after_s.get(ring.reference, 0))
    return max(times_s) if ring.reference == "last_green" else min(times_s)


def in_cycle(time_s: float, ring: DualRingConfig) -> float:
    """A time's place in the cycle, to the millisecond."""
    return round(round(time_s, 3) % ring.total_s, 3) % ring.total_s
