"""Departures that SUMO ignores because a route file is not sorted. SUMO does not count them."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from phasepath.errors import InputError
from phasepath.files.xml import stream_with_includes
from phasepath.networks.scenario.options import seconds
from phasepath.networks.scenario.scenario import Scenario

_INTERVAL = frozenset({"interval", "/interval"})  # It gives its times to the flows inside it.
_SINGLES = frozenset({"vehicle", "trip", "person", "container"})
_FLOWS = frozenset({"flow", "personFlow", "containerFlow"})


class Departure(NamedTuple):
    """A vehicle, a person, a container or a flow of them, as a route file lists it."""

    id: str
    first_s: float
    last_s: float
    is_line: bool
    """Whether it is public transport, which may be listed ahead of its time."""


def unsorted_departures(scenario: Scenario, until_s: float) -> list[str]:
    """The ids of those that were due before `until_s` and are listed after a later departure."""
    if seconds(scenario.options.get("route-steps", "200")) <= 0:
        return []  # SUMO reads the files whole, and sorts them itself.
    ignored = []
    for file in scenario.routes:
        latest_s = -math.inf
        for departure in _departures(file, scenario.begin_s):
            if departure.last_s < scenario.begin_s:
                continue
            if departure.first_s < latest_s:
                if departure.first_s < until_s:
                    ignored.append(departure.id)
            elif not departure.is_line:
                latest_s = departure.first_s
    return ignored


def _departures(file: Path, begin_s: float) -> Iterator[Departure]:
    """Those with a time. Others, such as `depart="triggered"`, may stand anywhere."""
    interval: dict[str, str] = {}
    # SUMO has accepted the part of the file that it needed, whatever is wrong with the rest.
    with suppress(InputError):
        for tag, given in stream_with_includes(file, {*_INTERVAL, *_SINGLES, *_FLOWS}):
            if tag in _INTERVAL:
                interval = given
                continue
            try:
                if tag in _SINGLES:
                    first_s = last_s = seconds(given["depart"])
                else:
                    times = interval | given
                    first_s = seconds(times.get("begin", str(begin_s)))
                    last_s = _last_s(times, first_s)
            except (KeyError, ValueError):
                continue
            yield Departure(given.get("id", ""), first_s, last_s, bool(given.get("line")))


def _last_s(flow: Mapping[str, str], first_s: float) -> float:
    """A time after which a flow has no more departures."""
    end_s, count = seconds(flow.get("end", "inf")), int(flow.get("number", 0))
    if count and "end" in flow:
        return end_s - (end_s - first_s) / count
    if count and not flow.get("period", "exp").startswith("exp"):
        return first_s + (count - 1) * seconds(flow["period"])
    return end_s
