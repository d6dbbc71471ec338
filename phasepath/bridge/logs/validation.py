"""`validation.csv`: the counts from which the demand was made, beside what SUMO counted."""

import math
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement

from phasepath.bridge.plugins.findings import Findings
from phasepath.bridge.world import World
from phasepath.files.csv import row_writer
from phasepath.files.input_notes import collected_notes
from phasepath.files.xml import stream
from phasepath.networks.demand.count_file import Count, read_counts
from phasepath.networks.demand.count_places import CountPlaces, Place
from phasepath.networks.demand.geh import GOOD_GEH, USUAL_SHARE, geh
from phasepath.networks.roads import Crossing, link_of

_COLUMNS = ("begin_s", "end_s", "junction", "movement", "approach", "exit")
_FIGURES = ("counted", "simulated", "geh")


class ValidationLog:
    """Has SUMO count at the counted places. A turn is counted as it crosses the stop line."""

    def __init__(self, world: World, record: Path) -> None:
        self._world, self.record = world, record
        begin_s = world.scenario.begin_s
        with collected_notes():  # They are made again when the demand is written.
            sources = world.experiment.demand.counts
            self._counts = [c for s in sources for c in read_counts(s, world.network, begin_s)]

    def ask(self, additional: Element) -> None:
        """Add the request for the record to an additional file."""
        begin_s = self._world.scenario.begin_s
        bounds_s = {s - begin_s for c in self._counts for s in (c.begin_s, c.end_s) if s > begin_s}
        for name, kind in (("counts", Place), ("walks", Crossing)):
            places = (count.place for count in self._counts if isinstance(count.place, kind))
            edges = {edge for place in places for edge in self._edges(place)}
            if not edges:
                continue
            SubElement(
                additional,
                "edgeData",
                {"detectPersons": "walk"} if kind is Crossing else {},
                id=f"phasepath-{name}",
                file=str(self.record),
                begin=str(begin_s),
                period=str(max(math.gcd(*map(round, bounds_s)), 1)),
                edges=" ".join(sorted(edges)),
                withInternal="true",
                excludeEmpty="true",
                writeAttributes="entered departed",
            )

    def write(self, folder: Path) -> Findings:
        """Write the table. A period that the run covers in part is cut, with its count."""
        network, places = self._world.network, CountPlaces(self._world.network)
        intervals, values = list(self._intervals()), []
        with row_writer(folder / "validation.csv", (*_COLUMNS, *_FIGURES)) as write:
            for count in filter(None, map(self._within_run, self._counts)):
                place, begin_s, end_s, counted = count
                simulated = value = None
                if edges := self._edges(place):
                    own = (passed for middle_s, passed in intervals if begin_s <= middle_s < end_s)
                    simulated = sum(passed[edge] for passed in own for edge in edges)
                    hours = (end_s - begin_s) / 3600
                    values.append(value := geh(simulated / hours, counted / hours))
                if isinstance(place, Crossing):
                    names = place.junction, places.label(place), place.links[0], ""
                else:
                    names = network.links[place.link].end, places.label(place), *place
                write((float(begin_s), float(end_s), *names, counted, simulated, value))
        if not values:
            return Findings()
        share = sum(value < GOOD_GEH for value in values) / len(values)
        warning = (
            f"Only {share:.0%} of the counts are met with a GEH under {GOOD_GEH}, where "
            f"{USUAL_SHARE:.0%} is the usual test. See validation.csv."
        )
        warnings = [warning] if share < USUAL_SHARE else []
        return Findings({"counts_met_share": round(share, 3)}, warnings=warnings)

    def _edges(self, place: Place | Crossing) -> set[str]:
        """SUMO's edges that a place's vehicles enter. A turn has none without internal lanes."""
        if isinstance(place, Crossing):
            return {place.id} if place.kerbs and not self._world.scenario.is_mesoscopic else set()
        if not place.next_link:
            return {place.link}
        if self._world.scenario.is_mesoscopic:
            return set()
        ways = (c for c in self._world.network.outgoing[place.link] if c.to_link == place.next_link)
        return {link_of(way.via[0].id) for way in ways if way.via}

    def _within_run(self, count: Count) -> Count | None:
        scenario = self._world.scenario
        begin_s = max(count.begin_s, scenario.begin_s)
        end_s = min(count.end_s, math.inf if scenario.end_s is None else scenario.end_s)
        share = (end_s - begin_s) / (count.end_s - count.begin_s)
        return Count(count.place, begin_s, end_s, count.amount * share) if share > 0 else None

    def _intervals(self) -> Iterator[tuple[float, Counter[str]]]:
        """The middle of each interval of the record, and the vehicles that came onto each edge."""
        passed = Counter[str]()
        for tag, given in stream(self.record, {"interval", "edge"}) if self.record.exists() else ():
            if tag == "interval":
                passed = Counter()
                yield (float(given["begin"]) + float(given["end"])) / 2, passed
            else:
                passed[given["id"]] = int(given.get("entered", 0)) + int(given.get("departed", 0))
