"""An audit of shown signal states. It reads the network with sumolib, not with phasepath."""

import itertools
from collections import defaultdict
from dataclasses import dataclass
from xml.etree import ElementTree

import sumolib

GREEN = "Gg"
_GAINS = {old + new for old in "ryYus" for new in GREEN} | {"gG"}


@dataclass
class RouteRules:
    foes: set
    on_foot: set
    heads: set
    together: set
    """The pairs of (head, letter) that the program shows at one time."""
    yellow_s: dict
    clear_s: dict
    """From the end of a head's green until the program turns anything else green."""


def read_rules(net_file, additional=(), programs=None):
    """The rules of each signal, from its last loaded program or the one that `programs` names."""
    net = sumolib.net.readNet(str(net_file), withPedestrianConnections=True)
    paths = defaultdict(list)
    for edge in net.getEdges():
        for c in (c for group in edge.getOutgoing().values() for c in group):
            if c.getTLSID() and c.getTLLinkIndex() >= 0:
                on_foot = "crossing" in (c.getTo().getFunction(), edge.getFunction())
                path = c.getTLLinkIndex(), c.getJunction(), c.getJunctionIndex(), on_foot
                paths[c.getTLSID()].append(path)
    logics = {}
    for file in (net_file, *additional):
        for logic in ElementTree.parse(sumolib.openz(str(file))).iter("tlLogic"):
            wanted = (programs or {}).get(logic.get("id"), logic.get("programID"))
            if logic.find("phase") is not None and logic.get("programID") == wanted:
                logics[logic.get("id")] = logic
    return {name: _rules(logics[name], paths[name]) for name in logics if paths[name]}


def _rules(logic, paths):
    foes = {
        (a, b)
        for (a, node, i, _), (b, other, j, _) in itertools.permutations(paths, 2)
        if node is other and a != b and min(i, j) >= 0 and node.areFoes(i, j)
    }
    heads = {head for head, *_ in paths}
    on_foot = heads - {head for head, *_, walked in paths if not walked}
    phases = logic.findall("phase")
    states = [phase.get("state") for phase in phases]
    yellow_s, clear_s = {}, {}
    if logic.get("type") == "NEMA":
        states = _ring_pairs(logic)
        for phase, head in itertools.product(phases, heads - on_foot):
            if phase.get("state")[head] == "G":
                yellow_s[head] = float(phase.get("yellow"))
                clear_s[head] = yellow_s[head] + float(phase.get("red"))
    else:
        durations = [min(float(phase.get("duration")), 300) for phase in phases]
        times = itertools.accumulate([0, *durations * 3])
        timeline = list(zip(times, states * 3, strict=False))
        for head in heads:
            endings = list(_endings(timeline, head, heads))
            yellow_s[head] = min((yellow for _, yellow, _ in endings), default=0)
            clear_s[head] = min((clear for *_, clear in endings if clear is not None), default=0)
    together = {((a, s[a]), (b, s[b])) for s in states for a, b in foes}
    return RouteRules(foes, on_foot, heads, together, yellow_s, clear_s)


def _ring_pairs(logic):
    """Every phase of one ring with every phase of the other on the same side of the barriers."""
    given = {p.get("key"): p.get("value").split(",") for p in logic.iter("param")}
    state = {phase.get("name"): phase.get("state") for phase in logic.iter("phase")}
    sides = [
        [[state[n] for n in given[ring][i : i + 2] if n in state] for ring in ("ring1", "ring2")]
        for i in (0, 2)
    ]
    pairs = (pair for side in sides for pair in itertools.product(*filter(None, side)))
    return ["".join(min(x, key="Ggsr".find) for x in zip(*pair, strict=True)) for pair in pairs]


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


def faults(rules, timeline, min_green_s=5):
    """What is unsafe in a list of (time, state), which has an entry for each change."""
    found = []
    for time, state in timeline:
        for a, b in rules.foes:
            if state[a] in GREEN and state[b] in GREEN:
                # Giving way where the program gives priority is no new conflict.
                allowed = itertools.product({state[a], "G"}, {state[b], "G"})
                if not any(((a, x), (b, y)) in rules.together for x, y in allowed):
                    found.append(f"{time}: heads {a} and {b} are green together in {state}")
    for head in rules.heads:
        walks = head in rules.on_foot
        for time, yellow_s, clear_s in _endings(timeline, head, rules.heads):
            if not walks and yellow_s < (rules.yellow_s.get(head) or 3) - 1e-6:
                found.append(f"{time}: head {head} had {yellow_s} s of yellow")
            needed_s = max(rules.clear_s.get(head, 0), yellow_s, 3 * walks)
            if clear_s is not None and clear_s < needed_s - 1e-6:
                found.append(f"{time}: head {head} had {clear_s} s to clear, not {needed_s}")
        for green, start, end in spells(timeline, head):
            if green and end - start < min_green_s - 1e-6:
                found.append(f"{start}: head {head} had {end - start} s of green")
    return found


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
