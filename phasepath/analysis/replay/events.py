"""The incidents and the lock of a recorded run, with their times and places."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from phasepath.analysis.replay.recording import RecordedRun
from phasepath.analysis.replay.street_map import Box
from phasepath.files.stored import read_rows

_LEAD_S = 20  # A link to a lock leads to this long before it, so that one sees it close.
_MARGIN_M = 150


class ShownIncident(NamedTuple):
    """A blocked point on one lane."""

    begin_s: float
    end_s: float
    x: float
    y: float


class ShownLock(NamedTuple):
    """The gridlock in which a run ended."""

    time_s: float
    """When the last link of its first cycle stopped. Without a cycle, when the first link did."""
    since_s: Mapping[str, float]
    """When each locked link stopped."""
    core: list[str]
    """The links of that cycle, or that one link."""
    link: str
    """The part of a web address that leads to it, after the #."""


def incidents(side: RecordedRun) -> Iterator[ShownIncident]:
    lanes = side.recording.street_map.lanes
    for given in side.run.manifest["config"]["incidents"]:
        for name, lane in lanes.items():
            is_blocked = given["lane"] is None or name == f"{lane.link}_{given['lane']}"
            if lane.link == given["link"] and lane.kind != "sidewalk" and is_blocked:
                position_m = given["position_m"]
                point = lane.point_at(lane.length_m / 2 if position_m is None else position_m)
                yield ShownIncident(given["begin_s"], given["end_s"], *point)


def lock(side: RecordedRun) -> ShownLock | None:
    since_s = side.recording.locked_since_s
    if not since_s:
        return None
    cycles: dict[str, list[str]] = {}
    for link, cycle in read_rows(side.run.folder, "lock", "link", "cycle"):
        if cycle and link in since_s:
            cycles.setdefault(cycle, []).append(link)

    def closed_s(links: list[str]) -> float:
        return max(since_s[link] for link in links)

    core = min(list(cycles.values()) or [[link] for link in since_s], key=closed_s)
    link = f"t={closed_s(core) - _LEAD_S:.0f}"
    lanes = side.recording.street_map.lanes.values()
    if points := [point for lane in lanes if lane.link in core for point in lane.shape]:
        west, south, east, north = Box.around(points)
        span_m = max(east - west, north - south) + _MARGIN_M
        link += f"&x={(west + east) / 2:.0f}&y={(south + north) / 2:.0f}&span={span_m:.0f}"
    return ShownLock(closed_s(core), since_s, core, link)
