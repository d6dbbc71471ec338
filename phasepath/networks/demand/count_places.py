"""Finding the turn or link that a row of counts names: by ids, or by streets and directions."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection, Sequence
from functools import cached_property
from typing import NamedTuple

from phasepath.errors import InputError, unknown
from phasepath.files.cells import known_id
from phasepath.networks.compass import (
    HEADINGS,
    POINTS,
    degrees_off,
    end_degrees,
    heading_of,
    start_degrees,
    turn_letters,
)
from phasepath.networks.pockets import block_ends
from phasepath.networks.roads import Crossing, Network

_WORDS = {
    "northbound": "NB",
    "southbound": "SB",
    "eastbound": "EB",
    "westbound": "WB",
    "left": "L",
    "through": "T",
    "thru": "T",
    "straight": "T",
    "right": "R",
    "uturn": "U",
    "pedestrians": "P",
    "pedestrian": "P",
    "peds": "P",
    "ped": "P",
}
ON_FOOT = "P"
"""Stands in place of a turn, for the pedestrians who cross an approach."""
_MOVEMENT = re.compile(f"({'|'.join(HEADINGS)})([LR]2|[LTRUP]?)")
_BETWEEN_STREETS = re.compile(r"\s+and\s+|\s+at\s+|\s*[&@/]\s*", re.IGNORECASE)
_SHORT_WORDS = {
    "street": "st",
    "avenue": "ave",
    "av": "ave",
    "road": "rd",
    "boulevard": "blvd",
    "drive": "dr",
    "lane": "ln",
    "north": "n",
    "south": "s",
    "east": "e",
    "west": "w",
}
_MOST_DEGREES_OFF = 60
_CLEAR_DEGREES = 10  # Another approach must be this much further from the heading.


class Place(NamedTuple):
    """Where vehicles were counted: on a link, or turning from it into the next."""

    link: str
    next_link: str = ""


class NoSuchPlaceError(InputError):
    """A movement that the junction does not have. Count sheets list these with a 0."""


class NoCrossingError(NoSuchPlaceError):
    """Pedestrians were counted where the network gives them no way across."""


def movement_of(text: str) -> tuple[str, str] | None:
    """The heading and the turn in a title such as "NBL", "Northbound left" or "Peds NB"."""
    short = _shortened(text)
    match = _MOVEMENT.fullmatch(f"{short[1:]}P" if short.startswith(ON_FOOT) else short)
    return (match[1], match[2]) if match else None


def is_on_foot(text: str) -> bool:
    """Whether a cell says "pedestrians", in any of the usual ways."""
    return _shortened(text) == ON_FOOT


def _shortened(text: str) -> str:
    short = re.sub(r"[\W_]+", "", text.casefold())
    for word, letters in _WORDS.items():
        short = short.replace(word, letters)
    return short.upper()


class CountPlaces:
    """Finds places in one network. `where` starts the message of any error.

    With `by_signal`, an id that both a signal and a junction have means the signal.
    """

    def __init__(self, network: Network, *, by_signal: bool = False) -> None:
        self._network, self._by_signal = network, by_signal

    def has_link(self, name: str) -> bool:
        return name in self._network.links

    def on_link(self, link: str, where: str) -> Place:
        return Place(known_id(link, self._network.links, "link", where))

    def between_links(self, start: str, end: str, where: str) -> Place:
        """A turn. A block with bays may be named by its first link."""
        first, last = (known_id(name, self._network.links, "link", where) for name in (start, end))
        for link in (first, *self._in_block[self._ends[first]]):
            if any(c.to_link == last for c in self._network.outgoing[link]):
                return Place(link, last)
        raise NoSuchPlaceError(f'{where}: no turn leads from link "{first}" to "{last}".')

    def between_junctions(self, junction: str, start: str, end: str, where: str) -> Place:
        """A turn, by the junctions before and after it."""
        known = self._network.junctions
        at, before, after = (known_id(n, known, "junction", where) for n in (junction, start, end))
        turns = {
            Place(link, c.to_link)
            for link in self._in_block[before, at]
            for c in self._network.outgoing[link]
            if self._ends[c.to_link] == (at, after)
        }
        return _only(turns, f'turn at "{at}" from "{before}" to "{after}"', where)

    def across(self, junction: str, leg: str, where: str) -> Crossing:
        """The crossing of a link, or of the street between a junction and the next one."""
        if self.has_link(leg):
            return self._crossing(
                [leg], self._junctions(junction, where) if junction else (), where
            )
        at, other = (
            known_id(n, self._network.junctions, "junction", where) for n in (junction, leg)
        )
        return self._crossing([*self._in_block[other, at], *self._in_block[at, other]], [at], where)

    def by_heading(self, junction: str, heading: str, turn: str, where: str) -> Place | Crossing:
        """A turn such as NB and L. With no turn, it is the whole approach."""
        if turn == ON_FOOT:
            nodes = self._junctions(junction, where)
            return self._crossing(
                [k for n in nodes for k in self._leg(n, heading, where)], nodes, where
            )
        places = set()
        for node in self._junctions(junction, where):
            if link := self._approach(node, heading, where):
                turns = {Place(link, to) for to, own in self._turns(link).items() if own == turn}
                places |= turns if turn else {Place(link)}
        return _only(places, f'movement {heading}{turn} at "{junction:.80}"', where)

    def label(self, place: Place | Crossing) -> str:
        """A place in words, such as "Rural Road NBL" or "Rural Road, south crossing"."""
        if isinstance(place, Crossing):
            link = self._network.links[place.links[0]]
            arrives = link.end == place.junction
            degrees = end_degrees(link) + 180 if arrives else start_degrees(link)
            return ", ".join(filter(None, [link.name, f"{POINTS[heading_of(degrees)]} crossing"]))
        link = self._network.links[place.link]
        turn = self._turns(link.id).get(place.next_link, "")
        return f"{link.name} {heading_of(end_degrees(link))}{turn}".strip()

    def _turns(self, link: str) -> dict[str, str]:
        ways = {c.to_link: c.direction for c in self._network.outgoing[link] if c.carries_vehicles}
        return turn_letters(ways)

    def _crossing(self, links: Sequence[str], junctions: Collection[str], where: str) -> Crossing:
        """The crossing of the first of some links that has one. Without junctions, at its end."""
        for link in links:
            at = junctions or [self._network.links[link].end]
            for crossing in self._network.crossings:
                if link in crossing.links and crossing.junction in at and crossing.sidewalks:
                    return crossing
        raise NoCrossingError(f"{where}: the network has no crossing with a signal there.")

    def _leg(self, junction: str, heading: str, where: str) -> list[str]:
        """The link on which traffic with a heading arrives, or else those that leave against it."""
        if not self._network.crossings:
            return []
        if link := self._approach(junction, heading, where):
            return [link]
        leaving = (link for link in self._network.links.values() if link.start == junction)
        off = sorted((degrees_off(start_degrees(k) + 180, heading), k.id) for k in leaving)
        return [link for degrees, link in off if degrees <= _MOST_DEGREES_OFF][:1]

    def _junctions(self, text: str, where: str) -> list[str]:
        """The junction with an id, those of the signal with it, or those where two streets meet."""
        network, streets = self._network, _BETWEEN_STREETS.split(text)
        if text in network.signals and (self._by_signal or text not in network.junctions):
            return sorted({connection.junction for connection in network.signals[text]})
        if text in network.junctions or len(streets) < 2:
            return [known_id(text, network.junctions, "junction", where)]
        meeting = set.intersection(*(self._on_street(street, where) for street in streets))
        if not meeting:
            raise InputError(f'{where}: the streets "{text:.80}" do not meet.')
        return sorted(meeting)

    def _on_street(self, street: str, where: str) -> set[str]:
        """The junctions of each street whose name has these words, as "N Main St" has "Main"."""
        words = _words(street)
        found = [own for name, own in self._streets.items() if words and words <= _words(name)]
        if not found:
            raise InputError(f"{where}: {unknown('street', street[:80], self._streets)}")
        return set.union(*found)

    def _approach(self, junction: str, heading: str, where: str) -> str | None:
        off = sorted(
            (degrees_off(end_degrees(self._network.links[k]), heading), k)
            for k in self._into[junction]
        )
        near = [(degrees, link) for degrees, link in off if degrees <= _MOST_DEGREES_OFF]
        # A side road or a slip lane may run beside the approach that has the signal.
        near = [n for n in near if any(c.signal for c in self._network.outgoing[n[1]])] or near
        if len(near) > 1 and near[1][0] - near[0][0] < _CLEAR_DEGREES:
            raise InputError(
                f'{where}: {heading} could be link "{near[0][1]}" or "{near[1][1]}". Name the '
                "links in the columns from and to."
            )
        return near[0][1] if near else None

    @cached_property
    def _ends(self) -> dict[str, tuple[str, str]]:
        return block_ends(self._network)

    @cached_property
    def _in_block(self) -> dict[tuple[str, str], list[str]]:
        found = defaultdict(list)
        for link, ends in self._ends.items():
            found[ends].append(link)
        return found

    @cached_property
    def _into(self) -> dict[str, list[str]]:
        found = defaultdict(list)
        for link in self._network.links.values():
            if link.allows("passenger"):
                found[link.end].append(link.id)
        return found

    @cached_property
    def _streets(self) -> dict[str, set[str]]:
        found: dict[str, set[str]] = defaultdict(set)
        for link in self._network.links.values():
            if link.name:
                found[link.name] |= {link.start, link.end}
        return dict(found)


def _words(name: str) -> frozenset[str]:
    """The words of a name, without capitals or accents."""
    letters = unicodedata.normalize("NFKD", name.casefold())
    plain = "".join(letter for letter in letters if not unicodedata.combining(letter))
    return frozenset(_SHORT_WORDS.get(word, word) for word in re.findall(r"\w+", plain))


def _only(places: set[Place], what: str, where: str) -> Place:
    if not places:
        raise NoSuchPlaceError(f"{where}: the network has no {what}.")
    if len(places) > 1:
        one, other = (" to ".join(f'"{k}"' for k in place if k) for place in sorted(places)[:2])
        raise InputError(
            f"{where}: the {what} could be {one} or {other}. Name the links in the columns from "
            "and to."
        )
    return next(iter(places))
