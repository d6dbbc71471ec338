"""A replay's data on each signal: lights, phases, queues, decisions and logged values."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from phasepath.analysis.geometry import read_links
from phasepath.analysis.replay.packing import ArrayPack
from phasepath.analysis.replay.recording import RecordedRun
from phasepath.analysis.street_names import approach_names
from phasepath.files.states import read_states
from phasepath.files.stored import read_rows
from phasepath.signals.phases import GREEN, YELLOW

MOST_LOGGED_ROWS = 500_000
WHOLE_NETWORK = ""
"""Stands for the signal in the values that a controller of many signals logs."""


def signal_data(side: RecordedRun, pack: ArrayPack) -> list[dict[str, Any]]:
    recording, decisions = side.recording, _decisions(side)
    approaches = _approach_names(side)
    queues = defaultdict(list)
    series = np.array([frame.queues for frame in recording.frames]).T
    for approach, vehicles in zip(recording.approaches, series, strict=True):
        queues[approach.signal].append({"link": approach.link, "vehicles": pack.add(vehicles, 1)})
    found = []
    for signal, (times_s, shown) in read_states(side.run.folder).items():
        if signal in approaches:
            states = {state: number for number, state in enumerate(dict.fromkeys(shown))}
            found.append(
                {
                    "id": signal,
                    "times": times_s.tolist(),
                    "shown": [states[state] for state in shown],
                    "states": list(states),
                    "phases": _phases(times_s.tolist(), shown, recording.phases.get(signal, ())),
                    "names": list(approaches[signal].items()),
                    "queues": queues[signal],
                    "decisions": decisions[signal],
                }
            )
    return found


def _approach_names(side: RecordedRun) -> dict[str, dict[str, str]]:
    """For each signal on the map, the name of each link that has one of its stop lines."""
    street_map, links = side.recording.street_map, read_links(side.run)
    found: dict[str, set[str]] = defaultdict(set)
    for head in street_map.heads:
        found[head.signal].add(street_map.lanes[head.lane].link)
    roads = set(links.index)
    return {signal: approach_names(links, sorted(own & roads)) for signal, own in found.items()}


def _phases(times_s: list[float], states: list[str], phases: Sequence[str]) -> dict[str, list[Any]]:
    """The times at which the phase changes, and the phase from then on."""
    known = {state: phase_of(state, phases) for state in set(states)}
    shown = [known[state] for state in states]
    changes = [row for row in range(len(shown)) if row == 0 or shown[row] != shown[row - 1]]
    return {"times": [times_s[row] for row in changes], "shown": [shown[row] for row in changes]}


def phase_of(state: str, phases: Sequence[str]) -> int | None:
    """The phase that a state shows, wholly or in part. None during a change between phases."""
    if state in phases:
        return phases.index(state)
    greens = [head for head, letter in enumerate(state) if letter in GREEN]
    fitting = [n for n, phase in enumerate(phases) if all(phase[h] in GREEN for h in greens)]
    is_steady = bool(greens) and set(state).isdisjoint(YELLOW)
    return fitting[0] if is_steady and len(fitting) == 1 else None


def logged_values(side: RecordedRun) -> tuple[list[dict[str, Any]], float | None]:
    """Each series in `plugin_log.csv` as its changes, and the time at which too many were cut."""
    if not side.run.has("plugin_log"):
        return [], None
    on_the_map = {WHOLE_NETWORK, *(head.signal for head in side.recording.street_map.heads)}
    first_s, count, cut_s = side.recording.frames[0].time_s, 0, None
    series: dict[tuple[str, str], dict[str, Any]] = {}
    columns = ("time_s", "signal", "name", "value")
    for time, signal, name, value in read_rows(side.run.folder, "plugin_log", *columns):
        if signal not in on_the_map:
            continue
        if (signal, name) not in series or float(time) <= first_s:
            series[signal, name] = {"signal": signal, "name": name, "times": [], "values": []}
        own = series[signal, name]
        if own["values"][-1:] != [value]:
            if count == MOST_LOGGED_ROWS:
                cut_s = float(time)
                break
            count += bool(own["times"])
            own["times"].append(float(time))
            own["values"].append(value)
    return list(series.values()), cut_s


def _decisions(side: RecordedRun) -> dict[str, dict[str, list[Any]]]:
    """For each signal, the rows of `decisions.csv` that differ from the row before."""
    found: dict[str, dict[str, list[Any]]] = defaultdict(lambda: {"times": [], "rows": []})
    if side.run.has("decisions"):
        columns = ("time_s", "signal", "requested", "shown", "reason")
        for time, signal, *row in read_rows(side.run.folder, "decisions", *columns):
            if found[signal]["rows"][-1:] != [row]:
                found[signal]["times"].append(float(time))
                found[signal]["rows"].append(row)
    return found
