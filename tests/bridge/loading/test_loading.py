"""Runs that are loaded by feedback, and the rule that steers them."""

import pytest

import phasepath
from phasepath import InputError
from phasepath.bridge.loading.feedback import LoadFeedback
from phasepath.bridge.loading.loader import lane_km_in_use
from phasepath.bridge.loading.survey import SurveyedTrip
from phasepath.configs.loading import LoadingConfig
from tests.runs import CROSSINGS, flow, grid, run_here, scenario

LOADED = {"loading.enabled": True, "loading.rise_per_min": 20, "logs.emissions": False}


def steered(production, stuck=lambda minute: 0, has_cycle=False, most=10**6, least=0, **config):
    """Each minute's status and accumulation, on 10 lane-km that hold whatever is asked."""
    feedback, minutes = LoadFeedback(LoadingConfig(rise_per_min=1, **config), 10, 60), []
    while not feedback.is_over:
        feedback.advance(60)
        held = min(max(feedback.target, least), most)
        minutes.append((feedback.status, held))
        feedback.end_interval(held, production(held), stuck(len(minutes)), lambda: has_cycle)
    return minutes


def highest(minutes):
    return max(held for _, held in minutes)


def parabola(held):
    return held * (1 - held / 1000)


@pytest.mark.parametrize("fall", [0.3, 0.6])
def test_loading_ends_where_greenshields_flow_has_fallen_as_asked(fall):
    minutes = steered(parabola, fall=fall, longest_s=9000)
    # The mean of five minutes is two minutes behind, which is 40 vehicles at twice the rise.
    assert highest(minutes) == pytest.approx(500 * (1 + fall**0.5) + 40, abs=20)
    assert minutes[-1] == ("unloading", pytest.approx(500 / 4, abs=20))


def test_loading_ends_ten_minutes_after_the_entries_are_full():
    minutes = steered(lambda held: held, most=200)
    assert [status for status, _ in minutes].count("loading") == pytest.approx(20 + 10, abs=1)


@pytest.mark.parametrize(
    "start",
    [
        {"production": lambda held: 60 if held < 15 else parabola(held)},
        {"production": parabola, "least": 150},
    ],
    ids=["a first minute without a red", "more buses than the target"],
)
def test_loading_does_not_end_before_it_has_begun(start):
    assert highest(steered(**start)) > 750


def test_loading_ends_when_its_time_is_up():
    assert highest(steered(lambda held: held, longest_s=600)) == pytest.approx(100)


def test_a_run_over_its_budget_still_passes_its_peak_and_then_ends_soon():
    minutes = steered(parabola, fall=0.6, budget_veh_h=1)
    assert highest(minutes) == pytest.approx(500 * (1 + 0.2**0.5) + 40, abs=20)
    assert [status for status, _ in minutes].count("unloading") == 3


def test_a_cycle_of_stuck_vehicles_cuts_the_unloading_short():
    def unloading(**given):
        return [status for status, _ in steered(parabola, lambda _: 9, **given)].count("unloading")

    assert unloading(has_cycle=True) == 3
    assert unloading(has_cycle=False) > 30


def test_lanes_count_as_far_as_they_are_used(tmp_path):
    network = phasepath.read_network(grid(tmp_path))
    busy, quiet = (SurveyedTrip("", (link,), (link,)) for link in ("left0A0", "right0A0"))
    one_km = network.links["left0A0"].length_m / 1000
    assert lane_km_in_use(network, [busy, quiet]) == pytest.approx(2 * one_km)
    assert lane_km_in_use(network, [busy] * 999 + [quiet]) == pytest.approx(one_km, rel=0.01)


def test_every_form_of_demand_is_drawn_and_public_transport_keeps_its_timetable(tmp_path):
    routes = """
        <route id="south" edges="top0A0 A0bottom0"/>
        <vType id="bus" vClass="bus"/>
        <vehicle id="routed" route="south" depart="100"/>
        <trip id="trip" from="right0A0" to="A0left0" depart="101"/>
        <person id="walker" depart="102"><walk from="left0A0" to="A0right0"/></person>
        <include href="more.rou.xml"/>
    """
    line = 'type="bus" line="7"'
    (tmp_path / "more.rou.xml").write_text(
        f"<routes>{flow('line', 'bottom0A0', 'A0top0', 60, 200, 103, line)}"
        '<vType id="van" length="7"/>'
        + flow("vans", "left0A0", "A0right0", 2, 108, 104, 'type="van"')
        + '<trip id="late" from="left0A0" to="A0top0" depart="300"/></routes>'
    )
    target = scenario(tmp_path, routes, *CROSSINGS, begin=100, end=200, max_depart_delay=1)
    run = run_here(target, tmp_path / "run", settings=LOADED)
    trips = run.trips
    assert list(trips.query("type == 'bus'").due_s) == [103, 163]
    assert len(run.table("persons")) == 1
    drawn = trips.query("type != 'bus'")
    assert drawn.vehicle.str.startswith("phasepath-load.").all()
    assert set(zip(drawn.origin, drawn.type, strict=True)) == {
        ("top0A0", "DEFAULT_VEHTYPE"),
        ("right0A0", "DEFAULT_VEHTYPE"),
        ("left0A0", "van"),
    }
    assert set(drawn.query("status == 'arrived'").destination) == {
        "A0bottom0",
        "A0left0",
        "A0right0",
    }
    loading = run.table("loading")
    assert (loading.offered - loading.turned_away).sum() == len(drawn)
    assert run.network.waiting_to_enter_veh.max() <= 2 * 3 + 1  # One for each lane, and a bus.
    assert run.network.accumulation_veh.max() > 40
    assert (run.summary["teleports"], run.warnings) == (0, [])


def test_a_scenario_with_only_public_transport_is_refused(tmp_path):
    target = scenario(tmp_path, flow("line", "left0A0", "A0right0", 60, more='line="7"'))
    with pytest.raises(InputError, match="no trip to load the network with"):
        run_here(target, tmp_path / "run", settings=LOADED)
