"""What driving costs: time, and fuel for the seven vehicle types of Li and Ban (Table 1)."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Literal

import numpy as np

from phasepath.arrays import FloatArray

FuelType = Literal["ev", "hev_70", "hev_60", "hev_50", "sedan", "suv", "bus", "none"]

IDLE_MPS = 2.2
"""A vehicle slower than this is idling."""
_MPH_PER_MPS = 1 / 0.44704

# a / v + b + c v + d v² gallons a mile at v mph, and e gallons an hour at idle. The paper labels
# them per metre and in m/s, with which a sedan would burn a gallon in 30 m.
_TABLE: Mapping[str, tuple[float, float, float, float, float]] = MappingProxyType(
    {
        "ev": (4.74e-2, 2.66e-3, 6.37e-5, 1.49e-6, 0),
        "hev_70": (1.83e-1, 3.67e-3, 1.27e-4, 2.39e-6, 0),
        "hev_60": (1.83e-1, 3.67e-3, 1.27e-4, 2.39e-6, 0),
        "hev_50": (1.82e-1, 1.51e-3, 5.67e-4, -4.35e-6, 0),
        "sedan": (4.75e-1, -8.50e-3, 5.41e-4, 1.04e-7, 0.211),
        "suv": (7.44e-1, -1.23e-2, 6.78e-4, 5.29e-6, 0.491),
        "bus": (2.51, 3.03e-2, 4.18e-3, -1.26e-5, 1.184),
        "none": (0, 0, 0, 0, 0),
    }
)
_BY_CLASS: Mapping[str, str] = MappingProxyType(
    {"evehicle": "ev", "delivery": "suv", "bicycle": "none", "scooter": "none"}
    | dict.fromkeys(("bus", "coach", "truck", "trailer", "tram"), "bus")
)


@dataclass(frozen=True)
class Prices:
    """The prices of fuel and time, and the fuel model of each vehicle type."""

    fuel_usd_per_gal: float = 3.0
    time_usd_per_h: float = 12.0
    fuel_types: Mapping[str, FuelType] = field(default_factory=dict)
    """The row of the table for a SUMO vehicle type. Others go by their id, then by their class."""

    def tariff(self, type_id: str, vehicle_class: str = "passenger") -> FloatArray:
        """Dollars a second: the coefficients of 1, v, v² and v³ in m/s, then the rate at idle."""
        named = self.fuel_types.get(type_id, type_id)
        row = _TABLE[named if named in _TABLE else _BY_CLASS.get(vehicle_class, "sedan")]
        fuel = self.fuel_usd_per_gal * np.array(row) * _MPH_PER_MPS ** np.array([0, 1, 2, 3, 0])
        tariff: FloatArray = (fuel + self.time_usd_per_h * np.array([1, 0, 0, 0, 1])) / 3600
        return tariff


def cost_rate(tariff: FloatArray, speed_mps: FloatArray) -> FloatArray:
    """Dollars a second at each speed (equations 1 to 5), for one tariff or one for each."""
    a, b, c, d, idle = tariff.T
    moving = a + speed_mps * (b + speed_mps * (c + speed_mps * d))
    rate: FloatArray = np.where(speed_mps < IDLE_MPS, idle, moving)
    return rate
