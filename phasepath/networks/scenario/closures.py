"""The links that a scenario's rerouters close for a time."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from phasepath.errors import InputError
from phasepath.files.xml import stream_with_includes
from phasepath.networks.scenario.options import seconds


@dataclass(frozen=True)
class Closure:
    """A link that one of the scenario's rerouters closes for a time."""

    link: str
    begin_s: float
    end_s: float
    allow: frozenset[str]
    disallow: frozenset[str]
    """The classes that are barred. If this and `allow` are empty, SUMO diverts all classes.

    It then does not stop a vehicle that enters the link anyway.
    """

    def bars(self, vehicle_class: str, time_s: float) -> bool:
        if not self.begin_s <= time_s < self.end_s:
            return False
        names = {vehicle_class, "all"}
        if self.allow:
            return names.isdisjoint(self.allow)
        return not self.disallow or not names.isdisjoint(self.disallow)


def read_closures(files: Iterable[Path]) -> Iterator[Closure]:
    """Each `closingReroute` in these additional files, and in those that they include."""
    for file in files:
        interval: dict[str, str] = {}
        for tag, given in stream_with_includes(file, {"interval", "closingReroute"}):
            if tag == "interval":
                interval = given
            else:
                try:
                    closure = _closure(given, interval)
                except (KeyError, ValueError) as error:
                    raise InputError(f"{file}: <{tag}>: missing or bad {error}.") from None
                yield closure


def _closure(given: dict[str, str], interval: dict[str, str]) -> Closure:
    return Closure(
        link=given["id"],
        begin_s=seconds(interval.get("begin", "0")),
        end_s=seconds(interval["end"]) if "end" in interval else math.inf,
        allow=frozenset(given.get("allow", "").split()),
        disallow=frozenset(given.get("disallow", "").split()),
    )
