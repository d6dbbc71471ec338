"""`parking.csv`, `garages.csv` and `failed_attempts.csv`."""

import csv
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from phasepath.bridge.parking.state import Driver, Parking
from phasepath.bridge.plugins.findings import Findings
from phasepath.bridge.world import World
from phasepath.files.csv import DECIMALS, Cell, unguard
from phasepath.plurals import counted

_COSTS = ("travel_cost", "fee", "search_cost", "walk_cost", "parking_cost", "total_cost")
_GARAGE = ("time_s", "garage", "capacity", "occupied", "failed_attempts", "fee", "search_s")


class _Row(NamedTuple):
    """A row of `parking.csv`."""

    vehicle: str
    status: str
    guided: bool
    due_s: float
    destination: str
    usual_garage: str
    garage: str
    switches: int
    failed_attempts: int
    travel_time_s: float
    parked_s: float | None = None
    occupied: int | None = None
    search_s: float | None = None
    walk_s: float | None = None
    travel_cost: float | None = None
    fee: float | None = None
    search_cost: float | None = None
    walk_cost: float | None = None
    parking_cost: float | None = None
    total_cost: float | None = None


class ParkingLog:
    """Collects the drivers' searches and the garages' occupancy during a run."""

    def __init__(self, world: World, parking: Parking, spaces: int) -> None:
        self._world, self._parking, self._spaces = world, parking, spaces
        self.drivers: dict[str, Driver] = {}
        """All who have set out."""
        self.cut_off = 0
        """How many more had no way to any garage."""
        self._attempts: list[Sequence[Cell]] = []
        self._failed = [0] * len(parking.garages)
        self._states: list[Sequence[Cell]] = []
        self._count_spaces()

    def step(self) -> None:
        if self._world.time_s >= self._counted_s + self._world.experiment.logs.interval_s:
            self._count_spaces()

    def failed(self, vehicle: str, garage: int, next_garage: int | None) -> None:
        garages = self._parking.garages
        onward = "" if next_garage is None else garages[next_garage].name
        self._attempts.append((self._world.time_s, vehicle, garages[garage].name, onward))
        self._failed[garage] += 1

    def findings(self, trips: Path) -> Findings:
        """Travel times come from `trips.csv`, so that the two tables agree."""
        if self._world.time_s == self._counted_s:  # The last count replaces that of this second.
            del self._states[-len(self._failed) :]
        self._count_spaces()
        rows = list(self._rows(trips))
        parked = [row for row in rows if row.status == "parked"]
        without = sum(row.status == "no_space" for row in rows)
        garages = zip(self._parking.garages, self._parking.occupied, strict=True)
        fullest = max(occupied / garage.capacity for garage, occupied in garages)
        summary: dict[str, float | None] = {
            "drivers_parked": len(parked),
            "drivers_searching": len(rows) - len(parked) - without,
            "drivers_without_space": without,
            "failed_attempts": len(self._attempts),
            "garage_switches": sum(row.switches for row in rows),
            "peak_occupancy_pct": round(100 * fullest, DECIMALS),
        }
        for cost in _COSTS:
            total = sum(getattr(row, cost) for row in parked)
            summary[f"mean_{cost}"] = round(total / len(parked), DECIMALS) if parked else None
        tables: dict[str, Sequence[Sequence[Cell]]] = {
            "parking": [_Row._fields, *rows],
            "garages": [_GARAGE, *self._states],
            "failed_attempts": [("time_s", "vehicle", "garage", "next_garage"), *self._attempts],
        }
        return Findings(summary, tables, list(self._warnings(len(rows), len(parked), without)))

    def _count_spaces(self) -> None:
        self._counted_s = time_s = self._world.time_s
        parking = self._parking
        for own, taken, failed in zip(parking.garages, parking.occupied, self._failed, strict=True):
            price = (own.fee(taken), own.search_s(taken)) if taken < own.capacity else (None, None)
            self._states.append((time_s, own.name, own.capacity, taken, failed, *price))

    def _rows(self, trips: Path) -> Iterator[_Row]:
        with trips.open(encoding="utf-8", newline="") as file:
            for trip in csv.DictReader(file):
                if driver := self.drivers.get(unguard(trip["vehicle"])):
                    yield self._row(trip, driver)

    def _row(self, trip: dict[str, str], driver: Driver) -> _Row:
        garages, per_s = self._parking.garages, self._parking.cost_per_s
        garage, found = garages[driver.garage], driver.found
        row = _Row(
            vehicle=unguard(trip["vehicle"]),
            status="searching" if driver.searching else "no_space" if found is None else "parked",
            guided=trip["guided"] == "True",
            due_s=float(trip["due_s"]),
            destination=driver.destination,
            usual_garage=garages[driver.usual].name,
            garage=garage.name,
            switches=driver.switches,
            failed_attempts=len(driver.tried),
            travel_time_s=float(trip["travel_time_s"]),
        )
        if found is None:
            return row
        fee, search_s = garage.fee(found), garage.search_s(found)
        walk_s = float(driver.walk_s[driver.garage])
        parking_cost = fee + per_s * (search_s + walk_s)  # Equation 6.3.
        return row._replace(
            parked_s=driver.parked_s,
            occupied=found,
            search_s=search_s,
            walk_s=walk_s,
            travel_cost=per_s * row.travel_time_s,
            fee=fee,
            search_cost=per_s * search_s,
            walk_cost=per_s * walk_s,
            parking_cost=parking_cost,
            total_cost=parking_cost + per_s * row.travel_time_s,
        )

    def _warnings(self, drivers: int, parked: int, without: int) -> Iterator[str]:
        if drivers > self._spaces:
            yield (
                f"Parking demand is above supply: {counted(drivers, 'driver')} needed a space, and "
                f"the garages had {self._spaces:,} free."
            )
        left_out = "The mean costs leave out such drivers."
        if without:
            yield f"{counted(without, 'driver')} found no space within reach. {left_out}"
        if searching := drivers - parked - without:
            yield f"{counted(searching, 'driver')} had not parked by the end. {left_out}"
        if self.cut_off:
            cut_off = counted(self.cut_off, "driver")
            yield f"{cut_off} had no way to any garage. Such drivers keep their own routes."
        elif not drivers:
            yield (
                "No driver needed a space. A trip does if it ends within parking.max_walk_m of a "
                "garage, or at a place that a garage's walk_s names."
            )
