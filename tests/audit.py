"""An audit of shown signal states. It reads the network with sumolib, not with phasepath.

`faults` runs the checks that it is given by name. `BASIC` ones hold under any controller, and may
ask for more than a careless program does. `FIELD` ones hold each head to what its own program does.
"""

import bisect
import itertools
import math
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple
from xml.etree import ElementTree

import sumolib

from tests.own_program import OwnProgram, merged, nema_sides

BASIC = ("conflict", "yellow", "clearance", "floor")
FIELD = ("min_green", "yellow_trap", "arrow", "lag", "intergreen")
STRICT = ("conflict", "yellow", *FIELD)
"""`min_green` and `intergreen` take the place of `floor` and `clearance`."""

LONGEST_FIXED_WALK_S, USUAL_WALK_S = 15, 7
"""A walk without `minDur` is its own minimum up to the first. Of a longer one, the second is."""
SERIES_M = 50
"""Two stop lines of a signal are in series if no more road than this lies between them."""
LONGEST_TRAILING_S = 20
"""A longer lag is the green of another phase."""
CLEARING_MPS = 10
"""The speed at which the last vehicle reaches a stop line whose green goes on into a phase."""
SUB_PHASE_S = 3
"""A state that lasts no longer than this is a part of a change."""
LONGEST_INTERGREEN_S = 20
"""A longer gap between two greens is no intergreen."""
LATE_START_S = 5
"""A head that starts no later than this after the first still starts in the same change."""

GREEN = "Gg"
_RANK = {"G": 2, "g": 1}
_GAINS = {old + new for old in "ryYus" for new in GREEN} | {"gG"}
_ONCOMING_DEGREES = 135


class Path(NamedTuple):
    """A connection under a signal."""

    head: int
    connection: sumolib.net.connection.Connection
    index: int
    """Its place in its junction's table of foes."""
    on_foot: bool


@dataclass
class Rules:
    """What one signal's geometry and program demand."""

    program: OwnProgram
    foes: set
    on_foot: set
    heads: set
    oncoming: set
    """The pairs of a turn across traffic and an oncoming through head that it yields to."""
    series: dict
    """For a head and the next one that its vehicles meet, the road between them."""
    together: set = field(default_factory=set)
    """The pairs of (head, letter) that the program shows at one time."""
    yellow_s: dict = field(default_factory=dict)
    clear_s: dict = field(default_factory=dict)
    """From the end of a head's green until the program turns anything else green."""

    def conflict(self, a, letter_a, b, letter_b):
        """Whether two foes' greens are a conflict that the program does not have."""
        # Giving way where the program gives priority is no new conflict.
        allowed = itertools.product({letter_a, "G"}, {letter_b, "G"})
        return not any(((a, x), (b, y)) in self.together for x, y in allowed)

    def min_green_s(self, head, floor_s):
        """The minimum that the program states, or the floor, but no more than it gives itself."""
        if self.program.nema_phases:
            own = [p for p in self.program.nema_phases if p.get("state")[head] in GREEN]
            return min((float(p.get("minDur", p.get("duration"))) for p in own), default=floor_s)
        least_s = self.program.shortest_s(_starts(head), _ends(head))
        best = "G" if any(step.state[head] == "G" for step in self.program.steps) else "g"
        stated_s = [self._stated_s(head, green) for green in self.program.greens(head, best)]
        return min(least_s, max(min(stated_s, default=0), floor_s))

    def _stated_s(self, head, green):
        """The largest `minDur` in one green, where steps that show the same state are one."""
        same = (list(run) for _, run in itertools.groupby(green, key=lambda step: step.state))
        stated_s = [
            sum(step.least_s for step in run)
            for run in same
            if any(step.stated_s for step in run) and not self._is_changing(run[0].state)
        ]
        if stated_s or head not in self.on_foot:
            return max(stated_s, default=0)
        walk_s = sum(step.least_s for step in green)
        return walk_s if walk_s <= LONGEST_FIXED_WALK_S else USUAL_WALK_S

    def _is_changing(self, state):
        return any(state[head] in "yYu" for head in self.heads)

    def own_yellow_s(self, head):
        """The shortest yellow between a head's green and its red. Without any, it is 0."""
        found_s = self.program.shortest_s(_ends(head), lambda _, after: after[head] not in "yY")
        return 0 if found_s == math.inf else found_s

    def has_trap(self, turn, oncoming):
        return math.inf > self.program.shortest_s(
            lambda before, after: before[turn] + after[turn] == "gy" and after[oncoming] in GREEN,
            lambda _, after: after[turn] != "y" and after[oncoming] in GREEN,
            unless=lambda _, after: after[oncoming] not in GREEN,
        )

    def drops_arrow(self, head, before, after):
        """Whether the program goes from `G` straight to `g`: in this very change, or in all."""
        direct = {(b, a) for b, a, _ in self.program.changes if b[head] + a[head] == "Gg"}
        foes = [b for a, b in self.foes if a == head]
        by_yellow_s = self.program.shortest_s(
            lambda b, a: b[head] == "G" and a[head] not in GREEN,
            lambda _, a: a[head] == "g",
            unless=lambda b, a: a[head] == "G" or any(_gains(foe)(b, a) for foe in foes),
        )
        return (before, after) in direct or (bool(direct) and by_yellow_s == math.inf)

    @cached_property
    def lags_s(self):
        """For heads in series: how long the second must stay green after the first ends.

        A trailing green keeps its time. If the second runs on after others have turned green, it
        need only last for the first one's yellow and the drive between them.
        """
        lags_s = {}
        for (first, second), distance_m in self.series.items():
            ending = _ends(first), lambda _, after, head=second: after[head] not in GREEN
            lag_s = self.program.shortest_s(*ending)
            others_start_s = self.program.shortest_s(_ends(first), self._any_gains)
            if lag_s > min(others_start_s, LONGEST_TRAILING_S):
                lag_s = min(lag_s, self.own_yellow_s(first) + distance_m / CLEARING_MPS)
            if lag_s > 0 and any(_ends(first)(b, a) for b, a, _ in self.program.changes):
                lags_s[first, second] = lag_s
        return lags_s

    @cached_property
    def intergreens_s(self):
        """For heads (a, b) that conflict: the least time from a's end to b's start.

        Where the program always runs another phase in between, the pair has no intergreen of its
        own. It then gets the shortest that `a` has before any head that conflicts with it.
        """
        found = {}
        for a in self.heads:
            gaps_s = {
                b: self.program.shortest_s(*self._handover(a, b), unless=_gains(a))
                for head, b in self.foes
                if head == a and self.conflict(a, "G", b, "G")
            }
            next_green_s = self.program.shortest_s(_loses(a), self._any_gains)
            change_s = min(next_green_s + LATE_START_S, LONGEST_INTERGREEN_S, self._next_end_s(a))
            own_s = [gap_s for gap_s in gaps_s.values() if gap_s <= change_s]
            other_s = max(min(own_s, default=3), self.own_yellow_s(a))
            for b, gap_s in gaps_s.items():
                found[a, b] = gap_s if gap_s <= change_s else min(gap_s, other_s)
        return found

    def _any_gains(self, before, after):
        return any(_gains(head)(before, after) for head in self.heads)

    def _next_end_s(self, a):
        """From a head's end to that of a phase which runs on without it. Trailing is no phase."""
        others = [h for h in self.heads - self.on_foot if (a, h) not in self.series]
        steps = self.program.steps
        long = {s.state for s in steps if s.least_s > SUB_PHASE_S and s.state[a] not in GREEN}
        return self.program.shortest_s(
            _loses(a),
            lambda x, y: (
                x in long and not self._is_changing(x) and any(_ends(h)(x, y) for h in others)
            ),
        )

    def _handover(self, a, b):
        """The events that `a` loses a green and that `b` gains one, where the two conflict."""
        return (
            lambda x, y: _loses(a)(x, y) and self.conflict(a, x[a], b, "G"),
            lambda x, y: _gains(b)(x, y) and self.conflict(a, "G", b, y[b]),
        )


def _starts(head):
    return lambda before, after: before[head] not in GREEN and after[head] in GREEN


def _ends(head):
    return lambda before, after: before[head] in GREEN and after[head] not in GREEN


def _gains(head):
    """It turns green, or gets priority."""
    return lambda before, after: _RANK.get(after[head], 0) > _RANK.get(before[head], 0)


def _loses(head):
    return lambda before, after: _RANK.get(after[head], 0) < _RANK.get(before[head], 0)


def read_rules(net_file, additional=(), programs=None):
    """The rules of each signal, from its last loaded program or the one that `programs` names."""
    net = sumolib.net.readNet(str(net_file), withPedestrianConnections=True)
    paths = defaultdict(list)
    for edge in net.getEdges():
        for c in (c for group in edge.getOutgoing().values() for c in group):
            if c.getTLSID() and c.getTLLinkIndex() >= 0:
                on_foot = "crossing" in (c.getTo().getFunction(), edge.getFunction())
                paths[c.getTLSID()].append(
                    Path(c.getTLLinkIndex(), c, c.getJunctionIndex(), on_foot)
                )
    logics = {}
    for file in (net_file, *additional):
        for logic in ElementTree.parse(sumolib.openz(str(file))).iter("tlLogic"):
            wanted = (programs or {}).get(logic.get("id"), logic.get("programID"))
            if logic.find("phase") is not None and logic.get("programID") == wanted:
                logics[logic.get("id")] = logic
    return {name: _rules(logics[name], paths[name]) for name in logics if paths[name]}


def _rules(logic, paths):
    crossing = [
        (a, b)
        for a, b in itertools.permutations(paths, 2)
        if a.head != b.head and min(a.index, b.index) >= 0
        if a.connection.getJunction() is b.connection.getJunction()
        if a.connection.getJunction().areFoes(a.index, b.index)
    ]
    heads = {path.head for path in paths}
    rules = Rules(
        OwnProgram(logic),
        foes={(a.head, b.head) for a, b in crossing},
        on_foot=heads - {path.head for path in paths if not path.on_foot},
        heads=heads,
        oncoming={(a.head, b.head) for a, b in crossing if _yields_to_oncoming(a, b)},
        series=_series([path for path in paths if not path.on_foot]),
    )
    phases = logic.findall("phase")
    states = [phase.get("state") for phase in phases]
    if logic.get("type") == "NEMA":
        pairs = (pair for side in nema_sides(logic) for pair in itertools.product(*side))
        states = [merged(phase.get("state") for phase in pair) for pair in pairs]
        for phase, head in itertools.product(phases, heads - rules.on_foot):
            if phase.get("state")[head] == "G":
                rules.yellow_s[head] = float(phase.get("yellow"))
                rules.clear_s[head] = rules.yellow_s[head] + float(phase.get("red"))
    else:
        durations = [min(float(phase.get("duration")), 300) for phase in phases]
        times = itertools.accumulate([0, *durations * 3])
        timeline = list(zip(times, states * 3, strict=False))
        for head in heads:
            endings = list(_endings(timeline, head, heads))
            rules.yellow_s[head] = min((yellow for _, yellow, _ in endings), default=0)
            rules.clear_s[head] = min((s for *_, s in endings if s is not None), default=0)
    rules.together = {((a, s[a]), (b, s[b])) for s in states for a, b in rules.foes}
    return rules


def _yields_to_oncoming(turn, other):
    """Whether a turn yields to through traffic from the opposite side."""
    goes_straight = [path.connection.getDirection() == "s" for path in (turn, other)]
    if turn.on_foot or other.on_foot or goes_straight != [False, True]:
        return False
    apart = abs((_bearing(turn) - _bearing(other) + 180) % 360 - 180)
    node = turn.connection.getJunction()
    return apart >= _ONCOMING_DEGREES and node.forbids(other.connection, turn.connection)


def _bearing(path):
    """The direction in which a path's traffic reaches its stop line, in degrees."""
    (x0, y0), (x1, y1) = path.connection.getFromLane().getShape()[-2:]
    return math.degrees(math.atan2(y1 - y0, x1 - x0))


def _series(paths):
    found = {}
    for path in paths:
        for head, distance_m in _next_heads(path):
            if head != path.head:
                found[path.head, head] = min(found.get((path.head, head), math.inf), distance_m)
    return found


def _next_heads(path):
    """The heads of the same signal that a path's vehicles meet next, each with its distance."""
    if path.connection.getTLLinkIndex2() >= 0:
        yield path.connection.getTLLinkIndex2(), 0
    lanes = [(path.connection.getToLane(), 0)]
    for lane, before_m in lanes:
        if (reached_m := before_m + max(lane.getLength(), 1)) > SERIES_M:
            continue
        for connection in lane.getOutgoing():
            if connection.getTo().getFunction():  # The way of pedestrians.
                continue
            if connection.getTLSID() and connection.getTLLinkIndex() >= 0:
                if connection.getTLSID() == path.connection.getTLSID():
                    yield connection.getTLLinkIndex(), reached_m
            elif connection.getDirection() not in "tT":  # A U-turn leaves the signal first.
                lanes.append((connection.getToLane(), reached_m))


def _endings(timeline, head, heads):
    """For each end of a green: its time, its yellow, and the time until another head gets green.

    That last is None where others run on and end first, since the red is then no clearance.
    """
    changes = [
        (time, state, {before[h] + state[h] for h in heads})
        for (_, before), (time, state) in itertools.pairwise(timeline)
    ]
    for index, (time, state, _) in enumerate(changes):
        if timeline[index][1][head] not in GREEN or state[head] in GREEN:
            continue
        red = next((t for t, s, _ in changes[index:] if s[head] not in "yY"), None)
        clear_s = None
        for later, _, moves in changes[index:]:
            if moves & _GAINS or (later > time and moves & {"Gy", "gy"} and red and later > red):
                clear_s = later - time if moves & _GAINS else None
                break
        if red is not None:
            yield time, red - time, clear_s


@dataclass
class SignalAudit:
    """One signal's record against its rules. Each check is a method that yields its faults."""

    rules: Rules
    timeline: list
    floor_s: float
    step_s: float

    def conflict(self):
        for time, state in self.timeline:
            for a, b in self.rules.foes:
                both = state[a] in GREEN and state[b] in GREEN
                if both and self.rules.conflict(a, state[a], b, state[b]):
                    yield f"{time}: heads {a} and {b} are green together in {state}"

    def yellow(self):
        """Every green of vehicles ends in a yellow: 3 s where the program has none."""
        for head in self.rules.heads - self.rules.on_foot:
            for time, yellow_s in self._yellows(head):
                if self._short(yellow_s, self.rules.yellow_s.get(head) or 3):
                    yield f"{time}: head {head} had {yellow_s:g} s of yellow"

    def clearance(self):
        """No head at all gains green until every ended one has had its time to clear."""
        for head in self.rules.heads:
            least_s = max(self.rules.clear_s.get(head, 0), 3 if head in self.rules.on_foot else 0)
            for time, yellow_s, clear_s in _endings(self.timeline, head, self.rules.heads):
                needed_s = max(least_s, yellow_s)
                if clear_s is not None and self._short(clear_s, needed_s):
                    yield f"{time}: head {head} had {clear_s:g} s to clear, not {needed_s:g}"

    def floor(self):
        """No green is shorter than `safety.min_green_s`."""
        for head in self.rules.heads:
            for green, start, end in spells(self.timeline, head):
                if green and self._short(end - start, self.floor_s):
                    yield f"{start}: head {head} had {end - start:g} s of green"

    def min_green(self):
        """No green or walk is shorter than its own minimum. The first may predate the record."""
        for head in self.rules.heads:
            needed_s = self.rules.min_green_s(head, self.floor_s)
            for green, start, end in spells(self.timeline, head)[1:]:
                if not green or self._is_rest_of_a_phase(head, start, end):
                    continue
                if self._short(end - start, needed_s):
                    yield f"{start}: head {head} had {end - start:g} s of green, not {needed_s:g}"

    def yellow_trap(self):
        """Oncoming traffic does not keep its green past the yellow of a permitted turn."""
        for turn, oncoming in self.rules.oncoming:
            ends = self._times(_ends(oncoming))
            for time, before, after in self._changes:
                if before[turn] + after[turn] != "gy" or after[oncoming] not in GREEN:
                    continue
                red = self._next(time, lambda _, state, turn=turn: state[turn] != "y")
                end = next((end for end in ends if end > time), math.inf)
                if end > red and not self.rules.has_trap(turn, oncoming):
                    yield f"{time}: head {turn} is in a yellow trap, since {oncoming} stays green"

    def arrow(self):
        """An arrow keeps the yellow that its program gives it, and no yellow is cut."""
        for head in self.rules.heads - self.rules.on_foot:
            for time, before, after in self._changes:
                direct = before[head] + after[head] == "Gg"
                if direct and not self.rules.drops_arrow(head, before, after):
                    yield f"{time}: head {head} lost its arrow with no yellow, {before} to {after}"
            needed_s = self.rules.own_yellow_s(head)
            for time, yellow_s in self._yellows(head):
                if self._short(yellow_s, needed_s):
                    yield f"{time}: head {head} had {yellow_s:g} s of yellow, not {needed_s:g}"

    def lag(self):
        """The second of two heads in series stays green after the first has ended."""
        for (first, second), needed_s in self.rules.lags_s.items():
            for time in self._times(_ends(first)):
                lag_s = self._next(time, lambda _, state, h=second: state[h] not in GREEN) - time
                if self._short(lag_s, needed_s):
                    yield f"{time}: head {second} lagged {first} by {lag_s:g} s, not {needed_s:g}"

    def intergreen(self):
        """A head gains green no sooner after a foe has lost it than in the program."""
        heads = self.rules.heads
        gains = {head: [c for c in self._changes if _gains(head)(*c[1:])] for head in heads}
        losses = {head: [c for c in self._changes if _loses(head)(*c[1:])] for head in heads}
        for (a, b), needed_s in self.rules.intergreens_s.items():
            for end, before, _ in losses[a]:
                again = next((time for time, *_ in gains[a] if time >= end), math.inf)
                for start, _, after in gains[b]:
                    soon = end <= start <= again and self._short(start - end, needed_s)
                    if soon and self.rules.conflict(a, before[a], b, after[b]):
                        gap = f"{start - end:g} s after {a} ended"
                        yield f"{start}: head {b} began {gap}, not {needed_s:g}"

    @cached_property
    def _changes(self):
        pairs = itertools.pairwise(self.timeline)
        return [(time, before, after) for (_, before), (time, after) in pairs]

    def _times(self, event):
        return [time for time, before, after in self._changes if event(before, after)]

    def _next(self, time, event):
        """When an event first comes, from `time` on. It is infinite if the record ends before."""
        index = bisect.bisect_left(self._changes, time, key=lambda change: change[0])
        return next((t for t, *change in self._changes[index:] if event(*change)), math.inf)

    def _yellows(self, head):
        for time in self._times(_ends(head)):
            yield time, self._next(time, lambda _, state: state[head] not in "yY") - time

    def _is_rest_of_a_phase(self, head, start, end):
        """In NEMA, a turn with an arrow is permitted for what is left of its through phase."""
        letters = {phase.get("state")[head] for phase in self.rules.program.nema_phases}
        if not letters >= {"G", "g"}:
            return False
        return all(state[head] == "g" for time, state in self.timeline if start <= time < end)

    def _short(self, shown_s, needed_s):
        """States change only at SUMO's steps, so a time may fall short by less than one."""
        return needed_s - shown_s > max(self.step_s - 1e-6, 1e-6)


def faults(rules, timeline, min_green_s=5, *, checks=BASIC, step_s=0):
    """What is unsafe in a list of (time, state), which has an entry for each change."""
    audit = SignalAudit(rules, timeline, min_green_s, step_s)
    return [f"{check}: {fault}" for check in checks for fault in getattr(audit, check)()]


def spells(timeline, head):
    """Each finished spell of a head: whether it was green, its start and its end."""
    runs = itertools.groupby(timeline, key=lambda entry: entry[1][head] in GREEN)
    starts = [(green, next(entries)[0]) for green, entries in runs]
    return [(green, start, end) for (green, start), (_, end) in itertools.pairwise(starts)]


def timelines(run):
    """SUMO's record of a run's states, by signal."""
    found = defaultdict(list)
    for time, signal, state in run.signals.itertuples(index=False):
        found[signal].append((time, state))
    return found
