"""`trips.csv` and `persons.csv`, from SUMO's trip records."""

import itertools
from array import array
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from phasepath.bridge.routes.guidance import Guidance
from phasepath.files.csv import row_writer
from phasepath.files.xml import stream
from phasepath.networks.roads import link_of


class Trip(NamedTuple):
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
    fuel_g: float
    co2_g: float
    guided: bool
    reroutes: int


class PersonTrip(NamedTuple):
    person: str
    status: str
    depart_s: float
    waiting_s: float
    time_loss_s: float


@dataclass
class TripTotals:
    statuses: Counter[str] = field(default_factory=Counter)
    delays_s: "array[float]" = field(default_factory=lambda: array("d"))
    arrivals_s: "array[float]" = field(default_factory=lambda: array("d"))
    sums: Counter[str] = field(default_factory=Counter)
    """By column of `trips.csv`."""
    walkers: int = 0
    walkers_waiting_s: float = 0.0


@dataclass(frozen=True)
class TripRecordFile:
    """A file of SUMO's trip records, and the time at which it was closed."""

    path: Path
    closed_s: float
    waiting: frozenset[str]
    """The vehicles that were then waiting to enter."""


_SUMMED = ("travel_time_s", "time_loss_s", "depart_delay_s", "stops", "fuel_g", "co2_g", "guided")


def write_trips(
    folder: Path,
    run: TripRecordFile,
    due_record: TripRecordFile | None,
    horizon_s: float,
    guidance: Guidance,
) -> TripTotals:
    """Write a row for every vehicle due. Those that did not finish are charged up to the horizon.

    A `due_record` lists everyone who was due, for a run that left some out of its own record.
    """
    totals, seen = TripTotals(), set()
    with row_writer(folder / "trips.csv", Trip._fields) as write:
        for record in filter(None, (run, due_record)):
            for given in due_vehicles(record, horizon_s):
                if given["id"] in seen:
                    continue
                if due_record:
                    seen.add(given["id"])
                trip = _trip(given, record.closed_s, horizon_s, guidance)
                write(trip)
                totals.statuses[trip.status] += 1
                totals.delays_s.append(trip.delay_s)
                if trip.arrival_s is not None:
                    totals.arrivals_s.append(trip.arrival_s)
                for column in _SUMMED:
                    totals.sums[column] += getattr(trip, column)
    _write_persons(folder, run.path, totals)
    return totals


def due_vehicles(record: TripRecordFile, horizon_s: float) -> Iterator[dict[str, str]]:
    """SUMO's attributes of each vehicle that counts, in a run and in a trial alike."""
    for given in _trip_records(record.path):
        if _due_s(given, record.closed_s) <= horizon_s and not _is_uncalled(given, record):
            yield given


def status_of(given: dict[str, str]) -> str:
    """How a trip ended, from SUMO's attributes of it."""
    if float(given["depart"]) < 0:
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
        status = "arrived" if float(own[-1]["arrival"]) >= 0 else "walking"
        yield PersonTrip(person, status, float(own[0]["depart"]), waiting_s, lost_s)


def last_due_s(due_record: TripRecordFile) -> float:
    delays_s = (float(given["departDelay"]) for given in _trip_records(due_record.path))
    return due_record.closed_s - min(delays_s, default=due_record.closed_s)


def _due_s(given: dict[str, str], closed_s: float) -> float:
    depart_s = float(given["depart"])
    return (closed_s if depart_s < 0 else depart_s) - float(given["departDelay"])


def _is_uncalled(given: dict[str, str], record: TripRecordFile) -> bool:
    """Whether a vehicle still awaits the rider who triggers it. SUMO lists it as due at time 0."""
    since_zero = float(given["depart"]) < 0 and float(given["departDelay"]) > record.closed_s - 0.01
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


def _trip(given: dict[str, str], closed_s: float, horizon_s: float, guidance: Guidance) -> Trip:
    depart_s, arrival_s = float(given["depart"]), float(given["arrival"])
    depart_delay_s, stood_s = float(given["departDelay"]), 0.0
    due_s = _due_s(given, closed_s)
    status = status_of(given)
    if status == "not_inserted":
        depart_delay_s = horizon_s - due_s
    elif status == "running":
        stood_s = horizon_s - closed_s
    duration_s, time_loss_s = float(given["duration"]) + stood_s, float(given["timeLoss"]) + stood_s
    return Trip(
        vehicle=given["id"],
        status=status,
        type=given["vType"],
        origin=link_of(given["departLane"]),
        destination=link_of(given["arrivalLane"]),
        due_s=due_s,
        depart_s=depart_s if depart_s >= 0 else None,
        arrival_s=arrival_s if status == "arrived" else None,
        travel_time_s=depart_delay_s + duration_s,
        duration_s=duration_s,
        time_loss_s=time_loss_s,
        depart_delay_s=depart_delay_s,
        delay_s=time_loss_s + depart_delay_s,
        waiting_s=float(given["waitingTime"]) + stood_s,
        stops=int(given["waitingCount"]),
        length_m=max(float(given["routeLength"]), 0.0) if depart_s >= 0 else 0.0,
        fuel_g=float(given.get("fuel_abs", 0)) / 1000,
        co2_g=float(given.get("CO2_abs", 0)) / 1000,
        guided=guidance.is_guided(given["id"]),
        reroutes=guidance.reroutes[given["id"]],
    )


def _write_persons(folder: Path, path: Path, totals: TripTotals) -> None:
    found = walkers(path)
    first = next(found, None)
    if first is None:
        return
    with row_writer(folder / "persons.csv", PersonTrip._fields) as write:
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
