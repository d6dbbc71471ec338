import re
import tomllib
from pathlib import Path

import pytest

import phasepath
from phasepath.configs.loader import load_experiment
from phasepath.networks.roads import read_network
from phasepath.networks.streets import build_streets
from tests.garages import assert_sound, garage, parked, town
from tests.runs import flow, run_here
from tests.scenarios import shared

PAGE = Path(__file__).parents[3] / "docs" / "parking.md"


def test_failed_attempts_fall_to_zero_as_the_share_grows(tmp_path):
    config, garages = town(tmp_path), [garage("B0", 10, walk_s={"right0": 0}), garage("B1", 100)]
    failed = []
    for share in (0, 0.5, 1):
        run = parked(config, garages, "parking", {"routing.share": share}, name=str(share))
        assert_sound(run)
        assert not run.table("parking").query("not guided").switches.any()
        failed.append(run.summary["failed_attempts"])
    assert failed[0] == 20 > failed[1] >= failed[2] == 0


@pytest.mark.parametrize(("connected", "fails"), [(1, False), (0, True)])
def test_a_garage_is_shunned_that_drivers_ahead_will_fill(tmp_path, connected, fails):
    # The garage is empty until the one guided driver, who is the last, can no longer turn off.
    routes = "".join(
        f'<trip id="{name}" depart="{2 * n}" from="left0A0" to="B0right0" departSpeed="max"/>'
        for n, name in enumerate(["b", "c", "f", "last"])
    )
    garages = [garage("B0", 3, search_s=0, walk_s={"right0": 0}), garage("B1", 9)]
    settings = {"routing.share": 0.2, "routing.update_s": 1, "sensing.share": connected}
    run = parked(town(tmp_path, routes), garages, "parking", settings)
    assert run.trips.query("guided").vehicle.tolist() == ["last"]
    assert run.summary["failed_attempts"] == fails
    assert_sound(run)


@pytest.mark.parametrize(("fee", "inertia", "moved"), [(9, 0, 30), (0, 0, 0), (9, 1e9, 0)])
def test_drivers_weigh_the_fee_against_the_drive_and_the_walk(tmp_path, fee, inertia, moved):
    garages = [garage("B0", 999, fee=fee), garage("B1", 999)]
    run = parked(town(tmp_path), garages, "parking", {"routing.inertia": inertia})
    assert (run.table("parking").garage == "B1").sum() == moved


def test_guided_drivers_use_whichever_entrance_is_open(tmp_path):
    config = town(tmp_path, flow("car", "left0A0", "B1top1", 10, until=400))
    for link, other in (("A0B0", "A1B1"), ("A0A1", "B0B1")):
        incidents = {"incidents": [{"link": link, "begin_s": 0, "end_s": 600}]}
        run = parked(config, [garage("B1", 99)], "parking", incidents, name=link)
        assert set(run.trips.query("due_s > 200").destination) == {other}
        assert_sound(run)


def test_two_garages_end_equally_full_as_in_the_paper(tmp_path):
    tenth = {"demand.scale": 0.1, "demand.od.end_s": 400}
    tenth |= {"parking.garages.1.capacity": 80, "parking.garages.2.capacity": 150}
    native, guided = (
        run_here("parking-two-garages", tmp_path / router, routing=router, settings=tenth)
        for router in ("native", "parking")
    )
    assert (native.summary["failed_attempts"], guided.summary["failed_attempts"]) == (100 - 80, 0)
    last = guided.table("garages").tail(2)
    assert (last.occupied / last.capacity).tolist() == pytest.approx([200 / 230] * 2, abs=0.04)
    assert guided.summary["mean_parking_cost"] < native.summary["mean_parking_cost"]
    assert_sound(native)
    assert_sound(guided)


@pytest.mark.parametrize(("scale", "drivers"), [(1, "5,000"), (0.6, "3,000")])
def test_sioux_falls_has_the_papers_demand_and_supply(tmp_path, scale, drivers):
    garages = load_experiment("parking-sioux-falls").parking.garages
    assert sum(own.capacity for own in garages) == 5500
    settings = {f"parking.garages.{n}.capacity": 1 for n in range(1, 6)} | {"demand.scale": scale}
    with pytest.raises(phasepath.InputError, match=f": {drivers} drivers need a space"):
        run_here("parking-sioux-falls", tmp_path / "run", settings=settings)


def test_sioux_falls_has_the_links_of_the_standard_data():
    text = (shared("sioux_falls") / "SiouxFalls_net.tntp").read_text()
    links = {f"{a}-{b}" for a, b in re.findall(r"(?m)^\t(\d+)\t(\d+)\t", text)}
    assert set(read_network(build_streets("sioux-falls")).links) == links


def test_the_examples_of_the_manual_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, names = PAGE.read_text("utf-8"), {}
    (table,) = re.findall(r"```toml\n(.*?)```", text, re.DOTALL)
    for code in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(code, names)
    settings = tomllib.loads(table)
    run = run_here(
        "pasadena", tmp_path / "run", routing=names["Emptiest"], settings=settings, end=300
    )
    assert run.summary["drivers_parked"] > 0
    assert run.summary["garage_switches"] > 0
    assert_sound(run, finished=False)
