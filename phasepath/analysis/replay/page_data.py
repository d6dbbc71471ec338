"""The data of a replay's page, in the form that `script/data.js` reads."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from phasepath.analysis.replay import events
from phasepath.analysis.replay.packing import ArrayPack
from phasepath.analysis.replay.recording import HEADING, SPEED, USER, RecordedRun, Recording, X, Y
from phasepath.analysis.replay.signal_data import logged_values, signal_data
from phasepath.analysis.replay.street_map import StreetMap
from phasepath.analysis.replay.totals import running_totals
from phasepath.arrays import FloatArray
from phasepath.files.stored import read_rows

_FASTEST_DMPS = 1000  # A vehicle that moves faster than this was teleported, and does not glide.
_TRIP_COLUMNS = (
    *("status", "type", "vehicle_class", "guided", "reroutes"),
    *("depart_s", "arrival_s", "delay_s", "stops"),
)


def page_data(sides: Sequence[RecordedRun], pack: ArrayPack) -> dict[str, Any]:
    """Everything but the long arrays, which go into `pack`. Sides on one network share a map."""
    longest = max((side.recording.frames for side in sides), key=lambda frames: frames[-1].time_s)
    times_s = np.array([frame.time_s for frame in longest])
    maps = [side.recording.street_map for side in sides]
    firsts = sorted({maps.index(street_map) for street_map in maps})
    return {
        "times": times_s.tolist(),
        "maps": [_map(maps[first]) for first in firsts],
        "sides": [
            {"map": firsts.index(maps.index(street_map)), **_side(side, times_s, pack)}
            for side, street_map in zip(sides, maps, strict=True)
        ],
    }


def _map(street_map: StreetMap) -> dict[str, Any]:
    numbers = {lane: number for number, lane in enumerate(street_map.lanes)}
    return {
        "bounds": street_map.bounds,
        "left_hand": street_map.is_left_hand,
        "lanes": [
            {"link": lane.link, "kind": lane.kind, "width": lane.width_m, "shape": lane.shape}
            for lane in street_map.lanes.values()
        ],
        "names": list(street_map.names.items()),
        "junctions": street_map.junctions,
        "heads": [{**head._asdict(), "lane": numbers[head.lane]} for head in street_map.heads],
    }


def _side(side: RecordedRun, times_s: FloatArray, pack: ArrayPack) -> dict[str, Any]:
    recording, totals, lock = side.recording, running_totals(side, times_s), events.lock(side)
    logged, cut_s = logged_values(side)
    tracks = _tracks(recording, pack)
    return {
        "label": side.label,
        "step": recording.step_s,
        "times": [frame.time_s for frame in recording.frames],
        "totals": {name: values.round(2).tolist() for name, values in totals._asdict().items()},
        "users": _users(side, set(tracks["user"])),
        "tracks": tracks,
        "signals": signal_data(side, pack),
        "logged": logged,
        "logged_until": cut_s,
        "incidents": [incident._asdict() for incident in events.incidents(side)],
        "lock": lock and lock._asdict() | {"since_s": list(lock.since_s.items())},
    }


def _tracks(recording: Recording, pack: ArrayPack) -> dict[str, Any]:
    """The frames, sorted into tracks. A track is one road user's unbroken series of positions."""
    frames = recording.frames
    rows = np.concatenate([frame.rows for frame in frames])
    frame = np.repeat(np.arange(len(frames), dtype=np.int32), [len(f.rows) for f in frames])
    order = np.argsort(rows[:, USER], kind="stable")
    rows, frame = rows[order], frame[order]
    elapsed_s = np.diff(np.array([f.time_s for f in frames])[frame])
    has_jumped = np.hypot(np.diff(rows[:, X]), np.diff(rows[:, Y])) > _FASTEST_DMPS * elapsed_s
    is_start = np.ones(len(rows), dtype=bool)
    is_start[1:] = (np.diff(rows[:, USER]) != 0) | (np.diff(frame) != 1) | has_jumped
    starts = np.flatnonzero(is_start)
    return {
        "user": rows[starts, USER].tolist(),
        "frame": frame[starts].tolist(),
        "start": [*starts.tolist(), len(rows)],
        "x": pack.add(rows[:, X], 2),
        "y": pack.add(rows[:, Y], 2),
        "heading": pack.add(rows[:, HEADING], 1),
        "speed": pack.add(rows[:, SPEED], 1),
    }


def _users(side: RecordedRun, shown: set[int]) -> list[dict[str, Any] | None]:
    rows = read_rows(side.run.folder, "trips", "vehicle", *_TRIP_COLUMNS)
    trips = {vehicle: dict(zip(_TRIP_COLUMNS, row, strict=True)) for vehicle, *row in rows}
    found: list[dict[str, Any] | None] = [None] * len(side.recording.users)
    for number in shown:
        user = side.recording.users[number]
        found[number] = {
            "id": user.id,
            "walks": user.is_pedestrian,
            "length": user.length_m,
            "width": user.width_m,
            "routes": user.routes,
            "trip": None if user.is_pedestrian else trips.get(user.id),
        }
    return found
