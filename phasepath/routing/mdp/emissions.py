"""Fuel and emissions of a stage, with and without a stop (section 4.3)."""

import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar
from xml.etree.ElementTree import Element, SubElement

import numpy as np
from numpy.typing import ArrayLike

from phasepath.arrays import FloatArray
from phasepath.files.cache import cached
from phasepath.files.xml import write_tree
from phasepath.installation import run_program, sumo_version

POLLUTANTS = ("fuel_g", "co2_g", "co_g", "hc_g", "nox_g")
_COLUMNS = (9, 5, 4, 6, 8)  # Theirs in the output of emissionsDrivingCycle, in mg/s.
_SPEEDS_MPS = np.arange(0, 60.01, 0.1)

Amount = TypeVar("Amount", float, FloatArray)


def segments(
    length: Amount, speed: Amount, accel: float, decel: float
) -> tuple[Amount, Amount, Amount]:
    """Divide a link into the lengths for accelerating, cruising and braking (equation 4.2).

    The vehicle starts and ends at rest. Any consistent units may be used.

    Args:
        length: The length of the link.
        speed: The cruising speed.
        accel: The acceleration.
        decel: The deceleration, as a positive number.

    Returns:
        The three lengths. The cruising length is negative if the link is too short to reach the
        speed.
    """
    first, last = speed**2 / (2 * accel), speed**2 / (2 * decel)
    return first, length - first - last, last


def stage_cost(
    passing: ArrayLike, stopping: ArrayLike, idle: float, stop: FloatArray, delay_s: FloatArray
) -> FloatArray:
    """Compute the expected fuel or emission of a stage (equation 4.4).

    Args:
        passing: The cost of driving the stage without a stop.
        stopping: The cost of driving it with a stop, without the idling.
        idle: The cost of one second of idling.
        stop: The probability of a stop.
        delay_s: The mean delay, over both the vehicles that pass and those that stop.

    Returns:
        The expected cost, in the unit of `passing`.
    """
    moving: FloatArray = np.asarray(passing) * (1 - stop) + np.asarray(stopping) * stop
    return moving + idle * delay_s


@dataclass(frozen=True, eq=False)
class Engine:
    """One kind of vehicle's rates in g/s, as speeds × `POLLUTANTS`."""

    accel_mps2: float
    decel_mps2: float
    speeding_up: FloatArray
    cruising: FloatArray
    braking: FloatArray

    @property
    def idle(self) -> FloatArray:
        return np.asarray(self.cruising[0])

    def stage(
        self,
        length_m: FloatArray,
        before_mps: FloatArray,
        slowest_mps: FloatArray,
        after_mps: FloatArray,
    ) -> FloatArray:
        """Stages × `POLLUTANTS`: slow down, speed up again and drive a length (equation 4.3).

        Each change of speed is charged what it takes beyond cruising over the same distance.
        """
        slowest_mps = np.minimum(slowest_mps, np.minimum(before_mps, after_mps))
        rates = self.accel_mps2, self.decel_mps2
        first_m = (
            segments(length_m, after_mps, *rates)[0] - segments(length_m, slowest_mps, *rates)[0]
        )
        last_m = (
            segments(length_m, before_mps, *rates)[2] - segments(length_m, slowest_mps, *rates)[2]
        )
        total = (
            _ramp(self.braking, slowest_mps, before_mps) / self.decel_mps2
            - self._cruise(last_m, before_mps)
            + _ramp(self.speeding_up, slowest_mps, after_mps) / self.accel_mps2
            + self._cruise(length_m - first_m, after_mps)
        )
        return np.maximum(total, 0)

    def _cruise(self, length_m: FloatArray, speed_mps: FloatArray) -> FloatArray:
        return _at(self.cruising, speed_mps) * (length_m / speed_mps)[:, None]


def engine(
    vehicle_class: str = "passenger",
    emission_class: str | None = None,
    accel_mps2: float = 2.6,
    decel_mps2: float = 4.5,
) -> Engine:
    """Compute a vehicle's fuel and emission rates with SUMO's emission model.

    The rates come from SUMO's `emissionsDrivingCycle`, and are cached.

    Args:
        vehicle_class: SUMO's vehicle class.
        emission_class: SUMO's emission class. By default, that of the vehicle class.
        accel_mps2: The acceleration at which the vehicle speeds up.
        decel_mps2: The deceleration at which it brakes, as a positive number.

    Returns:
        The rates of fuel, CO2, CO, HC and NOx in g/s at each speed, while accelerating, cruising
        and braking.
    """
    speeds = np.tile(_SPEEDS_MPS, 3)
    accels = np.repeat([accel_mps2, 0, -decel_mps2], len(_SPEEDS_MPS))
    rates = emission_rates(speeds, accels, vehicle_class, emission_class)
    return Engine(accel_mps2, decel_mps2, *rates.reshape(3, len(_SPEEDS_MPS), -1))


def emission_rates(
    speed_mps: FloatArray,
    accel_mps2: FloatArray,
    vehicle_class: str = "passenger",
    emission_class: str | None = None,
) -> FloatArray:
    """Points of a speed profile × `POLLUTANTS`, in g/s, from SUMO's emission model."""
    points = enumerate(zip(speed_mps, accel_mps2, strict=True))
    profile = "".join(f"{second};{speed:.4f};{accel:.4f}\n" for second, (speed, accel) in points)

    def price(folder: Path) -> None:
        root = Element("additional")
        chosen = {"emissionClass": emission_class} if emission_class else {}
        SubElement(root, "vType", chosen, id="priced", vClass=vehicle_class)
        write_tree(root, folder / "type.xml")
        (folder / "profile.csv").write_text(profile, encoding="utf-8")
        files = ["-t", "profile.csv", "--additional-files", "type.xml", "-o", "rates.csv"]
        about = f'emission class "{emission_class or vehicle_class}"'
        run_program("emissionsDrivingCycle", [*files, "--vtype", "priced"], cwd=folder, about=about)

    digest = hashlib.sha256(profile.encode()).hexdigest()
    folder = cached(
        "emissions", f"{sumo_version()} {vehicle_class} {emission_class} {digest}", price
    )
    return np.loadtxt(folder / "rates.csv", delimiter=";", usecols=_COLUMNS, ndmin=2) / 1000


def _at(table: FloatArray, speed_mps: FloatArray) -> FloatArray:
    return np.column_stack([np.interp(speed_mps, _SPEEDS_MPS, column) for column in table.T])


def _ramp(rates: FloatArray, low_mps: FloatArray, high_mps: FloatArray) -> FloatArray:
    """The integral of the rates over speed."""
    total = (rates.cumsum(axis=0) - (rates + rates[0]) / 2) * _SPEEDS_MPS[1]
    return _at(total, high_mps) - _at(total, low_mps)
