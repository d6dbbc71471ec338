"""A signal's own program for the audit: every way through its steps, each at its shortest."""

import heapq
import itertools
import math
from dataclasses import dataclass

_LATE_S = 300  # Longer than any minimum green with its clearance.


@dataclass(frozen=True)
class Step:
    state: str
    least_s: float
    """Its `minDur`, or else its duration."""
    stated_s: float
    """Its `minDur`, or else 0."""
    following: tuple
    """The indices of the steps that can come next."""


class OwnProgram:
    """A <tlLogic>. An event is a function that says whether a change (before, after) is one."""

    def __init__(self, logic):
        self.nema_phases = logic.findall("phase") if logic.get("type") == "NEMA" else []
        self.steps = _nema_steps(logic) if self.nema_phases else _steps(logic)
        self.changes = [
            (step.state, self.steps[index].state, index)
            for step in self.steps
            for index in step.following
        ]

    def greens(self, head, letter):
        """Each way through the steps from where a head gets a letter to where it loses it."""
        starts = {i for before, after, i in self.changes if before[head] != letter == after[head]}
        ways = [[index] for index in sorted(starts)]
        for way in ways:
            for following in self.steps[way[-1]].following:
                if self.steps[following].state[head] != letter:
                    yield [self.steps[index] for index in way]
                elif following not in way:
                    ways.append([*way, following])

    def shortest_s(self, start, stop, unless=None):
        """The least time from a `start` to the first `stop`, which may be the same change.

        Ways on which `unless` comes before the stop do not count. It is infinite if none is left.
        """
        queue, seen = [], set()
        for before, after, index in self.changes:
            if start(before, after):
                if stop(before, after):
                    return 0
                queue.append((self.steps[index].least_s, index))
        heapq.heapify(queue)
        while queue:
            time_s, index = heapq.heappop(queue)
            if index in seen:
                continue
            seen.add(index)
            for following in self.steps[index].following:
                change = self.steps[index].state, self.steps[following].state
                if stop(*change):
                    return time_s
                if not (unless and unless(*change)):
                    heapq.heappush(queue, (time_s + self.steps[following].least_s, following))
        return math.inf


def _steps(logic):
    phases, steps = logic.findall("phase"), []
    for index, phase in enumerate(phases):
        duration_s = float(phase.get("duration"))
        least_s = float(phase.get("minDur", duration_s))
        following = tuple(map(int, phase.get("next", str((index + 1) % len(phases))).split()))
        if logic.get("type", "static") == "static":
            least_s, following = min(least_s, duration_s), following[:1]
        stated_s = least_s if phase.get("minDur") else 0
        steps.append(Step(phase.get("state"), least_s, stated_s, following))
    return steps


def nema_sides(logic):
    """For each side of the barriers, each ring's phases in order."""
    given = {p.get("key"): p.get("value").replace(" ", "").split(",") for p in logic.iter("param")}
    phases = {phase.get("name"): phase for phase in logic.iter("phase")}
    barriers = given["barrierPhases"], given.get("barrier2Phases") or given["coordinatePhases"]
    sides = [], []
    for number, ring in enumerate((given["ring1"], given["ring2"])):
        names = [name for name in ring if name in phases]
        for side, own, other in zip(sides, barriers, reversed(barriers), strict=True):
            first = names.index(other[number]) + 1
            rotated = names[first:] + names[:first]
            side.append([phases[name] for name in rotated[: rotated.index(own[number]) + 1]])
    return sides


def merged(states):
    """What SUMO shows where each ring asks for a state."""
    return "".join(min(letters, key="Ggsyr".find) for letters in zip(*states, strict=True))


def _nema_steps(logic):
    """Each side of the barriers is run in every way, and any way leads to any on the other side."""
    sides = [
        {_nema_side(plans) for plans in itertools.product(*(_ring_plans(r, side) for r in side))}
        for side in nema_sides(logic)
    ]
    ways = [(number, way) for number, side in enumerate(sides) for way in sorted(side)]
    firsts = list(itertools.accumulate((len(way) for _, way in ways), initial=0))
    steps = []
    for number, way in ways:
        across = tuple(firsts[i] for i, (other, _) in enumerate(ways) if other != number)
        for count, (state, length_s) in enumerate(way, 1):
            following = (len(steps) + 1,) if count < len(way) else across
            steps.append(Step(state, length_s, length_s, following))
    return steps


def _ring_plans(ring, side):
    """Lists of (phase, green): any phases of a ring, ending before, with or after the other's."""
    turns_s = {sum(_times(phase)) for other in side if other is not ring for phase in other[:-1]}
    for count in range(1, len(ring) + 1):
        for *leading, last in itertools.combinations(ring, count):
            greens = [{max(_times(p)[0], s) for s in (0, *turns_s, _LATE_S)} for p in leading]
            for greens_s in itertools.product(*greens):
                yield [*zip(leading, greens_s, strict=True), (last, _times(last)[0])]


def _nema_side(plans):
    """The states and their lengths from one barrier to the next. The last greens end together."""
    barrier_s = max(
        sum(green_s + sum(_times(phase)[1:]) for phase, green_s in plan[:-1]) + plan[-1][1]
        for plan in plans
    )
    rings, end_s = [], 0
    for plan in plans:
        shown, time_s = {}, 0
        for count, (phase, green_s) in enumerate(plan, 1):
            state, (_, yellow_s, red_s) = phase.get("state"), _times(phase)
            shown[time_s] = state
            time_s = time_s + green_s if count < len(plan) else barrier_s
            shown[time_s] = state.replace("G", "y").replace("g", "y")
            shown[time_s + yellow_s] = "r" * len(state)
            time_s += yellow_s + red_s
        rings.append(shown)
        end_s = max(end_s, time_s)
    times_s = sorted({time_s for shown in rings for time_s in shown} | {end_s})
    return tuple(
        (merged(shown[max(t for t in shown if t <= start_s)] for shown in rings), next_s - start_s)
        for start_s, next_s in itertools.pairwise(times_s)
    )


def _times(phase):
    """A NEMA phase's minimum green, yellow and all-red."""
    least_s = phase.get("minDur", phase.get("duration"))
    return float(least_s), float(phase.get("yellow", 0)), float(phase.get("red", 0))
