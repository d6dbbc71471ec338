"""Finding trips that end before their routes do, which a running SUMO does not report."""

from collections.abc import Iterator
from pathlib import Path

from phasepath.files.text import open_bytes
from phasepath.files.xml import stream
from phasepath.networks.scenario.scenario import Scenario


def has_arrival_positions(scenario: Scenario) -> bool:
    """Whether some trip may end anywhere on its last link."""
    return any(_files_with(b"arrivalPos", scenario))


def with_arrival_links(scenario: Scenario) -> frozenset[str]:
    """The vehicles and flows that end at a numbered link of whatever route they have."""
    return frozenset(
        given.get("id", "")
        for file in _files_with(b"arrivalEdge", scenario)
        for _, given in stream(file, {"vehicle", "trip", "flow"})
        if "arrivalEdge" in given
    )


def _files_with(attribute: bytes, scenario: Scenario) -> Iterator[Path]:
    for file in (*scenario.routes, *scenario.additional):
        with open_bytes(file) as lines:  # Without its zeros, UTF-16 reads as ASCII.
            has_it = any(attribute in line.replace(b"\0", b"") for line in lines)
        if has_it:
            yield file
