import json

import pytest

import phasepath
from phasepath import InputError
from phasepath.configs.loader import load_experiment
from phasepath.experiments.route_job import advise
from tests.runs import cli, flow, scenario


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    return scenario(tmp_path_factory.mktemp("grid"), flow("a", "left0A0", "B1top1", 20), size=2)


def advised(config, method, origin, destination, depart=None, kind="passenger"):
    experiment = load_experiment(config, {"routing": method})
    return advise(experiment, origin, destination, depart, kind, lambda _: None)[1]


def test_the_command_prints_a_policy_and_saves_a_table_and_a_map(config, tmp_path):
    arguments = "route", config, "--from", "left0", "--to", "B1top1", "--out", "trip"
    done = cli(*arguments, cwd=tmp_path)
    about = json.loads((tmp_path / "trip" / "route.json").read_text())
    assert about["method"] == "arsc"
    assert f"Expected time_s  {about['expected']['time_s']:.5g}" in done.stdout
    assert (tmp_path / "trip" / "policy.csv").read_text().splitlines()[1].startswith("left0A0,")
    assert (tmp_path / "trip" / "map.png").read_bytes().startswith(b"\x89PNG")
    again = cli(*arguments, cwd=tmp_path)
    assert (again.returncode, "--force" in again.stderr) == (2, True)


def test_a_method_keeps_the_parameters_that_it_shares_with_the_experiments_router(config, tmp_path):
    file = tmp_path / "peak.toml"
    routing = '[routing]\nname = "arsc"\nslowest = 0.5\npeak_s = 2e6'
    file.write_text(f"[scenario]\nsumocfg = '{config}'\n{routing}")
    found = phasepath.route(file, "left0", "A0", method="elb", depart=1e6)
    length_m = found.network.links["left0A0"].length_m
    assert found.expected["time_s"] == pytest.approx(length_m / (13.89 / 2))
    assert set(found.table.link) == {"left0A0"}


@pytest.mark.parametrize("method", ["elb", "penalty", "arsc", "ar", "dtr"])
def test_every_trip_leaves_its_origin_and_reaches_its_destination(config, method):
    usage = advised(config, method, "left0", "top1").usage
    assert [usage["left0A0"], usage["B1top1"]] == pytest.approx([1, 1])
    assert usage.get("A0B0", 0) + usage.get("A0A1", 0) == pytest.approx(1)


def test_elb_expects_less_than_the_best_policy_takes_and_takes_more(config):
    elb, best = (advised(config, m, "left0", "top1").expected for m in ("elb", "penalty"))
    assert elb["time_without_signals_s"] < best["time_s"] <= elb["time_s"]


@pytest.mark.parametrize(
    ("trip", "message"),
    [
        (("lfet0", "B1"), 'no junction or link "lfet0". Did you mean "left0"'),
        (("A0", "A0"), "starts and ends at"),
        (("A0left0", "B1"), 'a passenger has no route from "A0left0" to "B1"'),
        (("A0", "B1", -5), "clock starts at 0 s"),
        (("A0", "B1", None, "buss"), 'Did you mean "bus"'),
    ],
)
def test_a_bad_trip_is_refused(config, trip, message):
    with pytest.raises(InputError, match=message):
        advised(config, "elb", *trip)


def test_a_router_without_a_policy_is_refused_with_those_that_have_one(config):
    with pytest.raises(InputError, match=r'"native" has no policy to show. Choose from .*arsc'):
        phasepath.route(config, "A0", "B1", method="native")
