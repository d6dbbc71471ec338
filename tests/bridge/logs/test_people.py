"""The people in vehicles, and their delay."""

import pytest

import phasepath
from tests.runs import CROSSINGS, plain_trips, run_here, scenario

ROUTES = """
<vType id="long" vClass="bus" personCapacity="60"/> <vType id="city" vClass="bus"/>
<trip id="car" depart="0" from="left0A0" to="A0right0"/>
<trip id="coach" type="long" depart="0" from="top0A0" to="A0bottom0"/>
<trip id="city" type="city" depart="0" from="right0A0" to="A0left0"/>
<trip id="counted" type="long" personNumber="7" depart="9" from="right0A0" to="A0left0"/>
<trip id="pool" depart="10" from="bottom0A0" to="A0top0"/>
<person id="a" depart="triggered"><ride from="bottom0A0" to="A0top0" lines="pool"/></person>
<person id="b" depart="triggered"><ride from="bottom0A0" to="A0top0" lines="pool"/></person>
"""


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    return scenario(tmp_path_factory.mktemp("people"), ROUTES, *CROSSINGS, end=150)


def test_the_delay_per_person_weights_plain_sumos_delays_by_the_people(config, tmp_path):
    table = {"bus": 30, "long": 50, "passenger": 1.5, "buss": 1}
    run = run_here(config, tmp_path / "run", settings={"occupancy": table})
    people = {"car": 1.5, "coach": 50, "city": 30, "counted": 7, "pool": 2}
    assert dict(zip(run.trips.vehicle, run.trips.occupancy, strict=True)) == people
    plain = plain_trips(config, tmp_path)
    delays_s = {v: float(t["timeLoss"]) + float(t["departDelay"]) for v, t in plain.items()}
    expected_s = sum(people[v] * delays_s[v] for v in people) / sum(people.values())
    assert run.summary["mean_person_delay_s"] == pytest.approx(expected_s, abs=0.01)
    buses_s = [delays_s[v] for v in ("coach", "city", "counted")]
    assert run.summary["bus_mean_delay_s"] == pytest.approx(sum(buses_s) / 3, abs=0.01)
    assert any("occupancy.buss did nothing" in text and '"bus"' in text for text in run.warnings)

    row = phasepath.open_study(run.folder).with_options(warmup=5).runs.iloc[0]
    late_s = (7 * delays_s["counted"] + 2 * delays_s["pool"]) / 9
    assert row["mean_person_delay_s"] == pytest.approx(late_s, abs=0.01)
    assert (row["bus_vehicles"], row["bus_median_delay_s"]) == (1, delays_s["counted"])
    assert row["bus_mean_throughput_vph"] == pytest.approx(3 / 145 * 3600, abs=0.01)
