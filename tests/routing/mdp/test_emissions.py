from xml.etree import ElementTree

import numpy as np
import pytest

from phasepath import InputError
from phasepath.routing.mdp.emissions import POLLUTANTS, engine
from tests.runs import plain_trips, scenario

SPEED_MPS = np.array([13.89])


def test_a_stop_costs_what_it_does_in_plain_sumo(tmp_path):
    kind = '<vType id="t" sigma="0" speedDev="0" accel="2" decel="4"/>'
    trip = '<trip id="{}" depart="{}" type="t" from="left0A0" to="A0right0" departSpeed="max">{}'
    trip += "</trip>"
    stop = '<stop lane="left0A0_0" endPos="150" duration="20"/>'
    routes = kind + trip.format("passes", 0, "") + trip.format("stops", 40, stop)
    green = '<phase duration="99" state="rrrGGgrrrGGg"/>'
    program = f'<tlLogic id="A0" type="static" programID="own">{green}</tlLogic>'
    config = scenario(tmp_path, routes, additional=program, step_length=0.1)
    trips = plain_trips(config, tmp_path, "--device.emissions.probability=1")
    rates, length_m = (
        engine("passenger", None, 2, 4),
        np.array([float(trips["stops"]["routeLength"])]),
    )
    priced = {
        "passes": rates.stage(length_m, SPEED_MPS, SPEED_MPS, SPEED_MPS)[0],
        "stops": rates.stage(length_m, SPEED_MPS, 0 * SPEED_MPS, SPEED_MPS)[0] + 20 * rates.idle,
    }
    for record in ElementTree.parse(tmp_path / "plain.xml").iter("tripinfo"):
        names = ("fuel", "CO2", "CO", "HC", "NOx")
        measured = [float(record[0].get(f"{name}_abs")) / 1000 for name in names]
        assert priced.pop(record.get("id")) == pytest.approx(measured, rel=0.03)
    assert not priced


def test_each_vehicle_class_has_its_own_engine():
    fuel = POLLUTANTS.index("fuel_g")
    assert engine("bus").idle[fuel] > 1.5 * engine().idle[fuel]
    assert not engine("bicycle").cruising.any()


def test_an_unknown_emission_class_is_named():
    with pytest.raises(InputError, match='emission class "HBEFA4/PC_petrol_Euro-44"'):
        engine(emission_class="HBEFA4/PC_petrol_Euro-44")
