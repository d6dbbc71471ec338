"""A run's own logs: the greens of each turn under a signal, and the waits that follow."""

import csv
import json
import math
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from phasepath.arrays import BoolArray, FloatArray, IntArray
from phasepath.errors import InputError
from phasepath.files.csv import unguard
from phasepath.files.runs import MANIFEST
from phasepath.files.versions import RUN_FORMAT
from phasepath.networks.phases import GREEN
from phasepath.routing.mdp.delays import LANE_FLOW, Waits, flow_for, per_second, waits

Way = tuple[str, str]
"""A turn, by the ids of its links."""


@dataclass(frozen=True)
class Light:
    """The heads of one turn, one for each of its connections."""

    signal: str
    heads: tuple[int, ...]

    def shows(self, state: str, letters: str = GREEN) -> bool:
        return any(state[head] in letters for head in self.heads)


@dataclass(frozen=True, eq=False)
class RunLog:
    folder: Path
    begin_s: int
    seconds: int
    interval_s: int
    traced: bool
    """Whether it has every vehicle's trajectory."""
    lights: Mapping[Way, Light]
    lanes: Mapping[str, int]
    states: Mapping[str, tuple[Sequence[str], IntArray]]
    """For each signal, its distinct states and the one shown in each second."""

    def shows(self, way: Way, letters: str = GREEN) -> BoolArray:
        light = self.lights[way]
        states, shown = self.states[light.signal]
        return np.array([light.shows(state, letters) for state in states])[shown]

    def green(self, way: Way) -> BoolArray:
        """Going after a stop counts if nothing better comes."""
        green = self.shows(way)
        return green if green.any() else self.shows(way, "s")

    def waits(self, arrivals: Mapping[Way, FloatArray] | None = None) -> dict[Way, Waits]:
        """Each turn's waits, given its arrivals in each second. Without them, red delay alone."""
        if arrivals is None:
            return {way: waits(self.green(way), start_s=self.begin_s) for way in self.lights}
        found, nobody = {}, np.zeros(self.seconds)
        for green, ways, lanes in self._lane_groups():
            shared = sum((arrivals.get(way, nobody) for way in ways), nobody) / lanes
            for way in ways:
                # A busy turn may not have the use of all its group's lanes.
                own = arrivals.get(way, nobody) / len(self.lights[way].heads)
                in_lane = max(own, shared, key=np.sum)
                flow = flow_for(green, in_lane, LANE_FLOW)
                found[way] = waits(green, in_lane, start_s=self.begin_s, flow=flow)
        return found

    def counted(self) -> dict[Way, FloatArray]:
        """Arrivals from `links.csv`: even over each interval, and split by the turns' capacity."""
        counts: dict[str, FloatArray] = defaultdict(lambda: np.zeros(self.seconds))
        approaches = {approach for approach, _ in self.lights}
        for time_s, link, count in _rows(self.folder, "links", "time_s", "link", "count"):
            if link in approaches:
                part = counts[link][int(float(time_s)) - self.begin_s :][: self.interval_s]
                part += int(count) / max(len(part), 1)
        capacity = {way: self.green(way).sum() * len(x.heads) for way, x in self.lights.items()}
        total: dict[str, int] = defaultdict(int)
        for (approach, _), own in capacity.items():
            total[approach] += own
        return {way: counts[way[0]] * own / max(total[way[0]], 1) for way, own in capacity.items()}

    def observed(self) -> dict[Way, FloatArray]:
        """Arrivals from `trajectories.csv`: when each vehicle would have reached the line."""
        geometry = _rows(self.folder, "geometry", "link", "length_m", "speed_mps")
        roads = {link: (float(length_m), float(speed)) for link, length_m, speed in geometry}
        due: dict[str, tuple[str, float]] = {}
        times_s = defaultdict(list)
        columns = "time_s", "vehicle", "link", "position_m"
        for time_s, vehicle, link, position_m in _rows(self.folder, "trajectories", *columns):
            before, due_s = due.get(vehicle, ("", 0.0))
            if link != before and link in roads:
                times_s[before, link].append(due_s)
                length_m, speed_mps = roads[link]
                due[vehicle] = link, float(time_s) + (length_m - float(position_m)) / speed_mps
        return {
            way: per_second(np.array(times_s[way]), self.begin_s, self.seconds)
            for way in self.lights
        }

    def _lane_groups(self) -> Iterator[tuple[BoolArray, list[Way], int]]:
        """The turns of an approach that have the same greens, and the lanes that they share."""
        approaches = defaultdict(list)
        for way in self.lights:
            approaches[way[0]].append(way)
        for approach, ways in approaches.items():
            groups = defaultdict(list)
            for way in ways:
                groups[self.green(way).tobytes()].append(way)
            for group in groups.values():
                free = max(self.lanes.get(approach, 1) - len(groups) + 1, 1)
                connections = sum(len(self.lights[way].heads) for way in group)
                yield self.green(group[0]), group, min(connections, free)


def read_run_log(folder: str | os.PathLike[str]) -> RunLog:
    """Read the signals of a run's folder."""
    folder = Path(folder).expanduser()
    if not (folder / MANIFEST).is_file():
        raise InputError(f"{folder} is not the folder of a finished run: it has no {MANIFEST}.")
    try:
        manifest = json.loads((folder / MANIFEST).read_text("utf-8"))
        RUN_FORMAT.check(manifest["format_version"], folder)
        begin_s, logs = math.floor(manifest["begin_s"]), manifest["config"]["logs"]
        seconds = math.ceil(manifest["ended_s"]) - begin_s
        changes = _rows(folder, "signals", "signal", "time_s", "state")
        states = _states(changes, begin_s + np.arange(seconds))
        heads = defaultdict(list)
        for signal, head, *way in _rows(folder, "movements", "signal", "head", "approach", "exit"):
            if int(head) >= 0 and signal in states:
                heads[way[0], way[1], signal].append(int(head))
        lanes = {link: int(count) for link, count in _rows(folder, "geometry", "link", "lanes")}
    except InputError:
        raise
    except (KeyError, ValueError, TypeError) as error:
        raise InputError(f"{folder}: its logs are damaged: missing or bad {error}.") from None
    lights = {(a, b): Light(signal, tuple(own)) for (a, b, signal), own in heads.items()}
    traced = logs["trajectories"] is True
    return RunLog(folder, begin_s, seconds, logs["interval_s"], traced, lights, lanes, states)


def _states(
    changes: Iterable[Sequence[str]], clock_s: IntArray
) -> dict[str, tuple[Sequence[str], IntArray]]:
    by_signal = defaultdict(list)
    for signal, time_s, state in changes:
        by_signal[signal].append((float(time_s), state))
    found: dict[str, tuple[Sequence[str], IntArray]] = {}
    for signal, own in by_signal.items():
        states, number = np.unique([state for _, state in own], return_inverse=True)
        shown = np.searchsorted([time_s for time_s, _ in own], clock_s + 0.5, side="right") - 1
        found[signal] = states.tolist(), number[shown.clip(0)]
    return found


def _rows(folder: Path, name: str, *columns: str) -> Iterator[list[str]]:
    path = folder / f"{name}.csv"
    if not path.is_file():
        raise InputError(f"{folder}: this run has no {path.name}.")
    with path.open(encoding="utf-8", newline="") as file:
        reader = csv.reader(file)
        header = next(reader, [])
        if missing := [column for column in columns if column not in header]:
            raise InputError(f'{path}: it has no column "{missing[0]}". Has it been edited?')
        places = list(map(header.index, columns))
        for row in reader:
            if len(row) != len(header):
                raise InputError(f"{path}: line {reader.line_num} is damaged.")
            yield [unguard(row[place]) for place in places]
