"""The greens that plain SUMO shows for an imported UTDF file, against the file's own times.

The file is read here with the csv module alone.
"""

import csv
import subprocess
from collections import defaultdict
from itertools import pairwise
from xml.etree import ElementTree

import sumolib

from phasepath import import_network
from phasepath.installation import sumo_home


def records(path):
    """Section, node and record, to the cells by column."""
    found, section, header = defaultdict(dict), "", []
    with path.open(newline="", encoding="utf-8") as file:
        for row in filter(any, csv.reader(file)):
            if row[0].startswith("["):
                section, header = row[0], []
            elif row[0] == "RECORDNAME":
                header = row
            elif header[1:2] == ["INTID"]:
                cells = {k: cell for k, cell in zip(header[2:], row[2:], strict=False) if cell}
                found[section, row[1]][row[0]] = cells
    return found


def with_every_phase_called(path, copy):
    """Write a copy of a file in which each phase is on maximum recall."""
    with path.open(newline="", encoding="utf-8") as file, copy.open("w", newline="") as out:
        for row in csv.reader(file):
            is_recall = row[:1] == ["Recall"]
            csv.writer(out).writerow(row[:2] + [c and "3" for c in row[2:]] if is_recall else row)
    return copy


def clock_errors(path, folder, step_s=0.5, end_s=600):
    """Import a file. For each signal, return the worst error of a green's start or end, in s.

    A movement is checked in each phase that protects it, where no other phase runs on from that.
    """
    folder.mkdir(parents=True, exist_ok=True)
    done = import_network(with_every_phase_called(path, folder / "called.csv"), folder / "net")
    shown, file = _shown(done.folder / "network.net.xml", folder, step_s, end_s), records(path)
    net, errors = sumolib.net.readNet(str(done.folder / "network.net.xml")), {}
    for (section, controller), plan in list(file.items()):
        if section != "[Timeplans]":
            continue
        cycle_s = float(plan["Cycle Length"]["DATA"])
        nodes = {plan.get(f"Node {n}", {}).get("DATA", "0") for n in range(8)} - {"0"}
        for node in nodes or {controller}:
            found = _errors(
                file["[Lanes]", node], file["[Phases]", controller], net, node, shown[node], cycle_s
            )
            errors[node] = max(found, default=float("inf"))
    return errors, done


def _errors(lanes, phases, net, node, timeline, cycle_s):
    def apart_s(one, other):
        return abs((one - other + cycle_s / 2) % cycle_s - cycle_s / 2)

    for column, start in lanes["Up Node"].items():
        own = [f"D{lanes[k][column]}" for k in lanes if k[:-1] == "Phase" and column in lanes[k]]
        head = _head(net, start, node, lanes["Dest Node"][column])
        if head is None or not own or not all(d in phases["Start"] for d in own):
            continue
        times = {k: [float(phases[k][d]) for d in own] for k in ("Start", "Yield", "End")}
        is_permitted_too = any(column in lanes[k] for k in lanes if k.startswith("PermPhase"))
        if is_permitted_too and "L" not in column:  # It may have priority in both kinds of phase.
            continue
        letters = "G" if is_permitted_too else "Gg"
        # SUMO's controller needs a cycle to get into step.
        changes = [
            (time_s, after[head] in letters)
            for (_, before), (time_s, after) in pairwise(timeline)
            if (before[head] in letters) != (after[head] in letters) and time_s > 1.5 * cycle_s
        ]
        for start_s, yield_s, end_s in zip(*times.values(), strict=True):
            for due_s, begins, joint_s, others in (
                (start_s, True, start_s, times["End"]),
                (yield_s, False, end_s, times["Start"]),
            ):
                if all(apart_s(joint_s, other_s) > 0.2 for other_s in others):
                    seen = [apart_s(time_s, due_s) for time_s, b in changes if b == begins]
                    near = [error_s for error_s in seen if error_s < 8]
                    yield max(near) if near else min(seen, default=float("inf"))


def _head(net, start, node, end):
    for edge in net.getNode(node).getIncoming():
        if edge.getID().partition(".")[0] == f"{start}-{node}":
            for to, connections in edge.getOutgoing().items():
                if to.getID() == f"{node}-{end}":
                    return connections[0].getTLLinkIndex()
    return None


def _shown(net, folder, step_s, end_s):
    (folder / "states.add.xml").write_text(
        '<additional><timedEvent type="SaveTLSSwitchStates" dest="states.xml"/></additional>'
    )
    options = ["-n", net, "-a", folder / "states.add.xml", "--step-length", step_s, "-e", end_s]
    subprocess.run(
        [sumo_home() / "bin" / "sumo", *map(str, options)], check=True, capture_output=True
    )
    shown = defaultdict(list)
    for state in ElementTree.parse(folder / "states.xml").iter("tlsState"):
        shown[state.get("id")].append((float(state.get("time")), state.get("state")))
    return shown
