"""A run's own logs: the greens of each turn under a signal, and the waits that follow."""

import math
import os
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from phasepath.arrays import BoolArray, FloatArray, IntArray
from phasepath.capacity import SATURATION_FLOW
from phasepath.errors import InputError
from phasepath.files.states import read_states
from phasepath.files.stored import read_manifest, read_rows
from phasepath.networks.turns import TurnId
from phasepath.routing.signal_delays.delays import Waits, flow_for, per_second, waits
from phasepath.signals.phases import GREEN


@dataclass(frozen=True)
class Light:
    """The heads of one turn, one for each of its connections."""

    signal: str
    heads: tuple[int, ...]

    def shows(self, state: str, letters: str = GREEN) -> bool:
        return any(state[head] in letters for head in self.heads)


@dataclass(frozen=True, eq=False)
class RunLog:
    """A finished run, second by second. Arrays count from `begin_s`."""

    folder: Path
    begin_s: int
    seconds: int
    interval_s: int
    traced: bool
    """Whether it has every vehicle's trajectory."""
    lights: Mapping[TurnId, Light]
    lanes: Mapping[str, int]
    states: Mapping[str, tuple[Sequence[str], IntArray]]
    """For each signal, its distinct states and the one shown in each second."""

    def shows(self, turn: TurnId, letters: str = GREEN) -> BoolArray:
        """For each second, whether any of a turn's heads shows one of these letters."""
        light = self.lights[turn]
        states, shown = self.states[light.signal]
        return np.array([light.shows(state, letters) for state in states])[shown]

    def green(self, turn: TurnId) -> BoolArray:
        """The seconds of green. Going after a stop counts if nothing better comes."""
        green = self.shows(turn)
        return green if green.any() else self.shows(turn, "s")

    def waits(self, arrivals: Mapping[TurnId, FloatArray] | None = None) -> dict[TurnId, Waits]:
        """Each turn's waits, given its arrivals in each second. Without them, red delay alone."""
        if arrivals is None:
            return {turn: waits(self.green(turn), start_s=self.begin_s) for turn in self.lights}
        found, nobody = {}, np.zeros(self.seconds)
        for green, turns, lanes in self._lane_groups():
            shared = sum((arrivals.get(turn, nobody) for turn in turns), nobody) / lanes
            for turn in turns:
                # A busy turn may not have the use of all its group's lanes.
                own = arrivals.get(turn, nobody) / len(self.lights[turn].heads)
                in_lane = max(own, shared, key=np.sum)
                flow = flow_for(green, in_lane, SATURATION_FLOW)
                found[turn] = waits(green, in_lane, start_s=self.begin_s, flow=flow)
        return found

    def counted(self) -> dict[TurnId, FloatArray]:
        """Arrivals from `links.csv`: even over each interval, and split by the turns' capacity."""
        counts: dict[str, FloatArray] = defaultdict(lambda: np.zeros(self.seconds))
        approaches = {approach for approach, _ in self.lights}
        for time_s, link, count in read_rows(self.folder, "links", "time_s", "link", "count"):
            if link in approaches:
                part = counts[link][int(float(time_s)) - self.begin_s :][: self.interval_s]
                part += int(count) / max(len(part), 1)
        capacity = {turn: self.green(turn).sum() * len(x.heads) for turn, x in self.lights.items()}
        total: dict[str, int] = defaultdict(int)
        for (approach, _), own in capacity.items():
            total[approach] += own
        return {
            turn: counts[turn[0]] * own / max(total[turn[0]], 1) for turn, own in capacity.items()
        }

    def observed(self) -> dict[TurnId, FloatArray]:
        """Arrivals from `trajectories.csv`: when each vehicle would have reached the line."""
        geometry = read_rows(self.folder, "geometry", "link", "length_m", "speed_mps")
        roads = {link: (float(length_m), float(speed)) for link, length_m, speed in geometry}
        due: dict[str, tuple[str, float]] = {}
        times_s = defaultdict(list)
        columns = "time_s", "vehicle", "link", "position_m"
        for time_s, vehicle, link, position_m in read_rows(self.folder, "trajectories", *columns):
            before, due_s = due.get(vehicle, ("", 0.0))
            if link != before and link in roads:
                times_s[before, link].append(due_s)
                length_m, speed_mps = roads[link]
                due[vehicle] = link, float(time_s) + (length_m - float(position_m)) / speed_mps
        return {
            turn: per_second(np.array(times_s[turn]), self.begin_s, self.seconds)
            for turn in self.lights
        }

    def _lane_groups(self) -> Iterator[tuple[BoolArray, list[TurnId], int]]:
        """The turns of an approach that have the same greens, and the lanes that they share."""
        approaches = defaultdict(list)
        for turn in self.lights:
            approaches[turn[0]].append(turn)
        for approach, turns in approaches.items():
            groups = defaultdict(list)
            for turn in turns:
                groups[self.green(turn).tobytes()].append(turn)
            for group in groups.values():
                free = max(self.lanes.get(approach, 1) - len(groups) + 1, 1)
                connections = sum(len(self.lights[turn].heads) for turn in group)
                yield self.green(group[0]), group, min(connections, free)


def read_run_log(folder: str | os.PathLike[str]) -> RunLog:
    """Read the signals of a run's folder."""
    folder = Path(folder).expanduser()
    manifest = read_manifest(folder)
    try:
        begin_s, logs = math.floor(manifest["begin_s"]), manifest["config"]["logs"]
        seconds = math.ceil(manifest["ended_s"]) - begin_s
        clock_s = begin_s + np.arange(seconds)
        states = {name: _shown(*own, clock_s) for name, own in read_states(folder).items()}
        heads = defaultdict(list)
        for signal, head, *turn in read_rows(
            folder, "movements", "signal", "head", "approach", "exit"
        ):
            if int(head) >= 0 and signal in states:
                heads[turn[0], turn[1], signal].append(int(head))
        lanes = {link: int(count) for link, count in read_rows(folder, "geometry", "link", "lanes")}
    except InputError:
        raise
    except (KeyError, ValueError, TypeError) as error:
        raise InputError(f"{folder}: its logs are damaged: missing or bad {error}.") from None
    lights = {(a, b): Light(signal, tuple(own)) for (a, b, signal), own in heads.items()}
    traced = logs["trajectories"] is True
    return RunLog(folder, begin_s, seconds, logs["interval_s"], traced, lights, lanes, states)


def _shown(
    times_s: FloatArray, states: Sequence[str], clock_s: IntArray
) -> tuple[Sequence[str], IntArray]:
    """A signal's distinct states, and the number of the one shown in the middle of each second."""
    distinct, number = np.unique(states, return_inverse=True)
    change = np.searchsorted(times_s, clock_s + 0.5, side="right") - 1
    return distinct.tolist(), number.astype(np.min_scalar_type(len(distinct)))[change.clip(0)]
