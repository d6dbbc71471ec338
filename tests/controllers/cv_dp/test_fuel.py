import numpy as np
import pytest

from phasepath.controllers.cv_dp.fuel import Prices, cost_rate

MPS_AT_30_MPH = np.array(13.4112)
GALLONS = Prices(fuel_usd_per_gal=1, time_usd_per_h=0)


@pytest.mark.parametrize(
    ("kind", "mpg"),
    # Equation 5 and Table 1, worked out at 30 mph.
    [
        ("ev", 133.5),
        ("hev_70", 63.57),
        ("hev_60", 63.57),
        ("hev_50", 48.38),
        ("sedan", 42.27),
        ("suv", 26.59),
        ("bus", 4.385),
    ],
)
def test_miles_to_the_gallon_at_30_mph(kind, mpg):
    gallons_per_h = 3600 * cost_rate(GALLONS.tariff(kind), MPS_AT_30_MPH)
    assert 30 / gallons_per_h == pytest.approx(mpg, rel=1e-3)


def test_an_hour_of_idling_costs_its_time_and_its_fuel():
    rates = 3600 * cost_rate(Prices().tariff("bus"), np.array([0, 2.19, 2.2]))
    assert rates[:2] == pytest.approx(12 + 3 * 1.184)
    assert rates[2] > 12 + 3 * 2.51


@pytest.mark.parametrize(
    ("type_id", "vehicle_class", "idle_gal_per_h"),
    [
        ("taxi", "passenger", 0.491),
        ("suv", "truck", 0.491),
        ("lorry", "truck", 1.184),
        ("bike", "bicycle", 0),
        ("DEFAULT_VEHTYPE", "passenger", 0.211),
    ],
)
def test_a_type_goes_by_the_config_then_its_id_then_its_class(
    type_id, vehicle_class, idle_gal_per_h
):
    tariff = Prices(1, 0, {"taxi": "suv"}).tariff(type_id, vehicle_class)
    assert 3600 * cost_rate(tariff, np.array(0.0)) == pytest.approx(idle_gal_per_h)
