"""`trips.csv` and `persons.csv`, from SUMO's trip records."""

import itertools
from array import array
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from phasepath.bridge.backend import Backend
from phasepath.bridge.logs.people import PeopleLog
from phasepath.bridge.routes.guidance import Guidance
from phasepath.files.csv import Cell, row_writer
from phasepath.files.xml import stream
from phasepath.networks.roads import link_of


class Trip(NamedTuple):
    """A row of `trips.csv`."""

    vehicle: str
    status: str
    type: str
    origin: str
    destination: str
    due_s: float
    depart_s: float | None
    arrival_s: float | None
    travel_time_s: float
    duration_s: float
    time_loss_s: float
    depart_delay_s: float
    delay_s: float
    waiting_s: float
    stops: int
    length_m: float
    fuel_g: float | None
    co2_g: float | None
    guided: bool
    reroutes: int
    vehicle_class: str
    occupancy: float


class PersonTrip(NamedTuple):
    """A row of `persons.csv`."""

    person: str
    status: str
    depart_s: float
    waiting_s: float
    time_loss_s: float | None
    """SUMO works it out only when a walk ends."""


@dataclass
class TripTotals:
    """The counts and sums over all trips that the summary needs."""

    statuses: Counter[str] = field(default_factory=Counter)
    delays_s: "array[float]" = field(default_factory=lambda: array("d"))
    arrivals_s: "array[float]" = field(default_factory=lambda: array("d"))
    sums: Counter[str] = field(default_factory=Counter)
    """By column of `trips.csv`."""
    measured: Counter[str] = field(default_factory=Counter)
    """The number of values in each of those sums."""
    vehicle_classes: Counter[str] = field(default_factory=Counter)
    """The number of vehicles in each class."""
    class_delays_s: defaultdict[str, float] = field(default_factory=lambda: defaultdict(float))
    people: float = 0.0
    people_delay_s: float = 0.0
    without_trajectory: int = 0
    """The vehicles that set out without SUMO's device for floating car data."""
    walkers: int = 0
    walkers_waiting_s: float = 0.0


@dataclass(frozen=True)
class TripRecordFile:
    """A file of SUMO's trip records, and the time at which it was closed."""

    path: Path
    closed_s: float
    waiting: frozenset[str]
    """The vehicles that were then waiting to enter."""
    vehicle_classes: Mapping[str, str]
    """The class of each vehicle type."""

    @classmethod
    def closing(cls, path: Path, sumo: Backend) -> "TripRecordFile":
        """The record of a SUMO that is about to be closed."""
        simulation, types = sumo.api.simulation, sumo.api.vehicletype
        classes = {name: types.getVehicleClass(name) for name in types.getIDList()}
        return cls(path, simulation.getTime(), frozenset(simulation.getPendingVehicles()), classes)

    def class_of(self, given: Mapping[str, str]) -> str:
        """A vehicle's class. One that SUMO has changed gets a type of its own, `type@vehicle`."""
        name = given["vType"]
        while name not in self.vehicle_classes and "@" in name:
            name = name.rpartition("@")[0]
        return self.vehicle_classes.get(name, "")


_SUMMED = ("travel_time_s", "time_loss_s", "depart_delay_s", "stops", "fuel_g", "co2_g", "guided")


def write_trips(
    folder: Path | None,
    run: TripRecordFile,
    persons: Path,
    begin_s: float,
    due_record: TripRecordFile | None,
    horizon_s: float,
    guidance: Guidance,
    people: PeopleLog,
    has_fuel: bool,
) -> TripTotals:
    """Write a row for every vehicle due. Those that did not finish are charged up to the horizon.

    A `due_record` lists everyone who was due, for a run that left some out of its own record.
    Without a folder, only the totals are worked out.
    """
    totals, seen = TripTotals(), set()
    with _writer(folder, "trips.csv", Trip._fields) as write:
        for record in filter(None, (run, due_record)):
            for given in due_vehicles(record, horizon_s):
                if given["id"] in seen:
                    continue
                if due_record:
                    seen.add(given["id"])
                trip = _trip(given, record, horizon_s, guidance, people)
                # A saved state does not hold what a vehicle had burnt before.
                if not has_fuel or (trip.depart_s is not None and trip.depart_s < begin_s):
                    trip = trip._replace(fuel_g=None, co2_g=None)
                write(trip)
                totals.statuses[trip.status] += 1
                totals.delays_s.append(trip.delay_s)
                if trip.arrival_s is not None:
                    totals.arrivals_s.append(trip.arrival_s)
                if trip.depart_s is not None and f"fcd_{trip.vehicle}" not in given["devices"]:
                    totals.without_trajectory += 1
                totals.vehicle_classes[trip.vehicle_class] += 1
                totals.class_delays_s[trip.vehicle_class] += trip.delay_s
                totals.people += trip.occupancy
                totals.people_delay_s += trip.occupancy * trip.delay_s
                for column in _SUMMED:
                    if (value := getattr(trip, column)) is not None:
                        totals.sums[column] += value
                        totals.measured[column] += 1
    _write_persons(folder, persons, totals)
    return totals


def due_vehicles(record: TripRecordFile, horizon_s: float) -> Iterator[dict[str, str]]:
    """SUMO's attributes of each vehicle that counts, in a run and in a trial alike."""
    for given in _trip_records(record.path):
        if _due_s(given, record.closed_s) <= horizon_s and not _is_uncalled(given, record):
            yield given


def status_of(given: dict[str, str]) -> str:
    """How a trip ended, from SUMO's attributes of it."""
    if not _has_set_out(given):
        return "not_inserted"
    if float(given["arrival"]) < 0:
        return "running"
    return "removed" if given.get("vaporized") else "arrived"


def walkers(path: Path) -> Iterator[PersonTrip]:
    """The people who set out on foot. Those who only ride are left out."""
    with path.open("rb") as file:
        if not any(b"<personinfo" in line for line in file):  # Far quicker than parsing it again.
            return
    for person, group in itertools.groupby(_walks(path), lambda w: w[0]):
        own = [walk for _, walk in group]
        waiting_s, lost_s = (
            sum(max(float(walk.get(key, 0)), 0.0) for walk in own)
            for key in ("waitingTime", "timeLoss")
        )
        depart_s = float(own[0]["depart"])
        if float(own[-1]["arrival"]) >= 0:
            yield PersonTrip(person, "arrived", depart_s, waiting_s, lost_s)
        else:
            yield PersonTrip(person, "walking", depart_s, waiting_s, None)


def last_due_s(due_record: TripRecordFile) -> float:
    delays_s = (float(given["departDelay"]) for given in _trip_records(due_record.path))
    return due_record.closed_s - min(delays_s, default=due_record.closed_s)


def _has_set_out(given: dict[str, str]) -> bool:
    """SUMO writes -1 for no departure. In a saved state, a true one can lie before time 0."""
    return float(given["depart"]) >= 0 or float(given["duration"]) > 0


def _due_s(given: dict[str, str], closed_s: float) -> float:
    entered_s = float(given["depart"]) if _has_set_out(given) else closed_s
    return entered_s - float(given["departDelay"])


def _is_uncalled(given: dict[str, str], record: TripRecordFile) -> bool:
    """Whether a vehicle still awaits the rider who triggers it. SUMO lists it as due at time 0."""
    since_zero = not _has_set_out(given) and float(given["departDelay"]) > record.closed_s - 0.01
    return since_zero and given["id"] not in record.waiting


def _trip_records(path: Path) -> Iterator[dict[str, str]]:
    """Each vehicle's attributes, with those of its emissions."""
    trip: dict[str, str] = {}
    for tag, attributes in itertools.chain(stream(path, {"tripinfo", "emissions"}), [("", {})]):
        if tag == "emissions":
            trip |= attributes
            continue
        if trip:
            yield trip
        trip = attributes


def _trip(
    given: dict[str, str],
    record: TripRecordFile,
    horizon_s: float,
    guidance: Guidance,
    people: PeopleLog,
) -> Trip:
    closed_s, has_set_out = record.closed_s, _has_set_out(given)
    depart_delay_s, stood_s = float(given["departDelay"]), 0.0
    due_s = _due_s(given, closed_s)
    status = status_of(given)
    if status == "not_inserted":
        depart_delay_s = horizon_s - due_s
    elif status == "running":
        stood_s = horizon_s - closed_s
    duration_s, time_loss_s = float(given["duration"]) + stood_s, float(given["timeLoss"]) + stood_s
    vehicle_class, recorded_s = record.class_of(given), float(given["duration"])
    return Trip(
        vehicle=given["id"],
        status=status,
        type=given["vType"],
        origin=link_of(given["departLane"]),
        destination=link_of(given["arrivalLane"]),
        due_s=due_s,
        depart_s=float(given["depart"]) if has_set_out else None,
        arrival_s=float(given["arrival"]) if status == "arrived" else None,
        travel_time_s=depart_delay_s + duration_s,
        duration_s=duration_s,
        time_loss_s=time_loss_s,
        depart_delay_s=depart_delay_s,
        delay_s=time_loss_s + depart_delay_s,
        waiting_s=float(given["waitingTime"]) + stood_s,
        stops=int(given["waitingCount"]),
        length_m=max(float(given["routeLength"]), 0.0) if has_set_out else 0.0,
        fuel_g=_grams(given.get("fuel_abs")),
        co2_g=_grams(given.get("CO2_abs")),
        guided=guidance.is_guided(given["id"]),
        reroutes=guidance.reroutes[given["id"]],
        vehicle_class=vehicle_class,
        occupancy=people.in_vehicle(given["id"], given["vType"], vehicle_class, recorded_s),
    )


def _grams(milligrams: str | None) -> float | None:
    return None if milligrams is None else float(milligrams) / 1000


def _writer(
    folder: Path | None, name: str, columns: Sequence[str]
) -> AbstractContextManager[Callable[[Iterable[Cell]], object]]:
    return row_writer(folder / name, columns) if folder else nullcontext(lambda row: None)


def _write_persons(folder: Path | None, path: Path, totals: TripTotals) -> None:
    found = walkers(path)
    first = next(found, None)
    if first is None:
        return
    with _writer(folder, "persons.csv", PersonTrip._fields) as write:
        for walker in itertools.chain([first], found):
            write(walker)
            totals.walkers += 1
            totals.walkers_waiting_s += walker.waiting_s


def _walks(path: Path) -> Iterator[tuple[str, dict[str, str]]]:
    person = ""
    for tag, attributes in stream(path, {"personinfo", "walk"}):
        if tag == "personinfo":
            person = attributes["id"]
        elif float(attributes["depart"]) >= 0:
            yield person, attributes
