import re
from pathlib import Path

import pytest

from phasepath.networks.roads import read_network
from phasepath.networks.streets import build_streets
from tests.plans import build, generate, simulate


def examples(page):
    text = (Path(__file__).parents[2] / "docs" / page).read_text(encoding="utf-8")
    return [pytest.param(block, id="") for block in re.findall(r"```toml\n(.*?)```", text, re.S)]


@pytest.mark.parametrize("plan", examples("street-plans.md") + examples("dual-rings.md"))
def test_each_street_plan_in_the_manual_carries_traffic(tmp_path, plan):
    net = build(tmp_path, plan)
    generate(tmp_path, read_network(net), "random.vehicles = 20", end_s=60)
    assert len(simulate(tmp_path, net, "--end", "600")[0]) == 20


@pytest.mark.parametrize("table", examples("demand.md"))
def test_each_demand_in_the_manual_runs_on_pasadena(tmp_path, table):
    net, text = build_streets("pasadena"), re.sub(r"\[demand\]|demand\.", "", table)
    vehicles = generate(tmp_path, read_network(net), text, end_s=30)
    assert len(simulate(tmp_path, net)[0]) == len(vehicles) > 0
