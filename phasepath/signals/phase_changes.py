"""A change of phase: the states that take a signal from one set of greens to another."""

import itertools
import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass

from phasepath.signals.groups import ROUNDING_S, GroupRules
from phasepath.signals.intergreens import DEFAULT_YELLOW_S
from phasepath.signals.phases import GREEN, right_of_way

LEAST_RED_S = 2
"""A head that stops and starts again, as to prevent a yellow trap, is red for at least this."""


@dataclass(frozen=True)
class Change:
    """The way from one state to another. Times count from the start of the change."""

    steps: tuple[tuple[str, float], ...]
    """Each of SUMO's states, with its duration. The new state follows the last."""
    length_s: int
    """Whole seconds. If the clearances need a fraction less, the old state lasts that longer."""
    ends_s: Mapping[int, float]
    """When each head that loses its green or its priority does so."""
    starting: frozenset[int]
    """The heads that gain something when the change is over, or by then."""
    leads_s: Mapping[int, float]
    """For each crossing whose walk leads the vehicles, how long before the end it starts."""


def change(
    old: str,
    new: str,
    rules: GroupRules,
    yellow_s: float | None = None,
    all_red_s: float | None = None,
) -> Change:
    """The shortest change between two states that keeps a signal's rules.

    Crossings clear first. Each vehicle head keeps its green for as long as its own clearance and
    its lags allow. No head gains anything before all have cleared, and a walk that must lead
    starts first. `yellow_s` and `all_red_s` take the place of the times in the rules.
    """
    heads = rules.intergreens
    ending = {head for head in heads if right_of_way(new[head]) < right_of_way(old[head])}
    gaining = {head for head in heads if right_of_way(new[head]) > right_of_way(old[head])}
    direct = {
        head
        for head in ending
        if new[head] in GREEN and gaining.isdisjoint(rules.direct_yields.get(head, heads))
        if head in rules.direct_yields
    }
    interrupted = _interrupted(old, new, ending, rules)
    ending, direct = ending | interrupted, direct - interrupted
    leads_s: dict[int, float] = {}
    for (crossing, head), lead_s in rules.leads_s.items():
        if crossing in gaining and head in gaining and old[head] not in GREEN:
            leads_s[crossing] = max(leads_s.get(crossing, 0), lead_s)
    yellows_s, needs_s = {}, {}
    for head in ending:
        intergreen = heads[head].with_times(yellow_s, all_red_s)
        red_s = intergreen.all_red_s(gaining | interrupted)
        if interrupted and not intergreen.on_foot:
            red_s = max(red_s, LEAST_RED_S)
        for crossing, lead_s in leads_s.items():
            red_s = max(red_s, intergreen.all_red_s([crossing]) + lead_s)
        yellows_s[head] = rules.in_steps(intergreen.yellow_s)
        needs_s[head] = yellows_s[head] + rules.in_steps(red_s)
    delays_s = _delays_s(old, {h for h in ending - direct if not heads[h].on_foot}, rules)
    vehicles_s = max(
        (delays_s.get(head, 0) + needs_s[head] for head in ending if not heads[head].on_foot),
        default=0,
    )
    length_s = math.ceil(max([vehicles_s, *needs_s.values(), *leads_s.values()]) - ROUNDING_S)
    driven = sorted(head for head in ending if not heads[head].on_foot)
    together_s = {h: round(length_s - vehicles_s + delays_s.get(h, 0), 3) for h in driven}
    latest_s = {h: round(length_s - needs_s[h], 3) for h in driven}
    ends_s = dict.fromkeys(sorted(ending), 0.0) | _postponed(old, together_s, latest_s, rules)
    letters = {head: [(length_s - lead_s, new[head])] for head, lead_s in leads_s.items()}
    for head, end_s in ends_s.items():
        if head in direct:
            letters[head] = [(end_s, new[head])]
        else:
            letters[head] = [(end_s, "y"), (end_s + yellows_s[head], "r")]
    # A place that controls nothing shows a yellow too, so that the string can be audited alone.
    spare_yellow_s = max([rules.in_steps(DEFAULT_YELLOW_S), *yellows_s.values()])
    for head in set(range(len(old))) - heads.keys():
        if old[head] in GREEN and new[head] not in GREEN:
            letters[head] = [(0, "y"), (spare_yellow_s, "r")]
    restarting = {head for head in ending - direct if new[head] in GREEN}
    steps = _steps(old, letters, length_s)
    return Change(steps, length_s, ends_s, frozenset(gaining | restarting), leads_s)


def with_reds(state: str, heads: Collection[int]) -> str:
    """A state in which some heads are red."""
    return "".join("r" if head in heads else letter for head, letter in enumerate(state))


def _interrupted(old: str, new: str, ending: Collection[int], rules: GroupRules) -> set[int]:
    """The heads that are green in both states, but must stop to prevent a yellow trap."""
    found: set[int] = set()
    turns = [head for head in ending if new[head] not in GREEN]
    for turn in turns:  # The list grows, since a head that stops may trap another.
        if old[turn] != "g":
            continue
        traps = rules.always_stopped or rules.traps
        oncoming = (head for head in traps.get(turn, ()) if old[head] in GREEN)
        for head in sorted(rules.with_groups(oncoming) - found):
            if old[head] in GREEN and new[head] in GREEN:
                found.add(head)
                turns.append(head)
    return found


def _delays_s(old: str, ending: Collection[int], rules: GroupRules) -> dict[int, float]:
    """How long after the first yellows each head's own begins: the longest chain of lags."""
    lags_s = {pair: lag_s for pair, lag_s in rules.lags_s.items() if set(pair).issubset(ending)}
    for turn in ending:
        for through in rules.traps.get(turn, ()) if old[turn] == "g" else ():
            for head in rules.group[turn] if through in ending else ():
                if head in ending:
                    lags_s.setdefault((through, head), 0)
    delays_s = dict.fromkeys(ending, 0.0)
    for _ in range(len(ending) + 1):
        late = [pair for pair, s in lags_s.items() if delays_s[pair[1]] < delays_s[pair[0]] + s]
        if not late:
            return delays_s
        for first, second in late:
            delays_s[second] = max(delays_s[second], delays_s[first] + lags_s[first, second])
    # The lags form a circle, as round a signalised roundabout, and cannot all hold.
    return dict.fromkeys(ending, 0.0)


def _postponed(
    old: str, ends_s: Mapping[int, float], latest_s: Mapping[int, float], rules: GroupRules
) -> dict[int, float]:
    """The ends of greens, each moved as near to its latest time as the heads after it allow.

    Those are the heads of its group, the stop lines that its vehicles meet next, and the
    conflicting heads that have green with it and no better right.
    """
    if ends_s == latest_s:  # As at most signals.
        return dict(ends_s)
    lags_s = {}
    for first, second in itertools.permutations(ends_s, 2):
        has_way = right_of_way(old[first]) >= right_of_way(old[second])
        if second in rules.followers[first] or (has_way and second in rules.foes[first]):
            lag_s = rules.lags_s.get((first, second), 0)
            lags_s[first, second] = min(lag_s, ends_s[second] - ends_s[first])
    later_s = dict(latest_s)
    for _ in later_s:  # A chain of lags has each head once at most.
        for (first, second), lag_s in lags_s.items():
            later_s[first] = min(later_s[first], later_s[second] - lag_s)
    return {head: round(end_s, 3) for head, end_s in later_s.items()}


def _steps(
    old: str, letters: Mapping[int, list[tuple[float, str]]], length_s: int
) -> tuple[tuple[str, float], ...]:
    """The states that result when some heads take new letters at given times."""
    switches = sorted(
        (round(time_s, 3), order, head, letter)
        for head, own in letters.items()
        for order, (time_s, letter) in enumerate(own)
    )
    shown, starts = list(old), {0.0: old}
    for time_s, _, head, letter in switches:
        shown[head] = letter
        starts[time_s] = "".join(shown)
    times_s = [time_s for time_s in starts if time_s < length_s]
    return tuple(
        (starts[start_s], round(end_s - start_s, 3))
        for start_s, end_s in itertools.pairwise([*times_s, length_s])
    )
