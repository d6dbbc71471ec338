"""`phasepath mfd`, on a lone junction and on a block that locks."""

import shlex
import shutil
import tomllib

import pytest
from scipy import stats
from typer.testing import CliRunner

import phasepath
from phasepath import InputError
from phasepath.cli.main import app
from tests.runs import flow, plain_trips, scenario

QUICK = {"loading.rise_per_min": 12}
# Each stream turns left twice round one block, which locks once their queues meet.
ROUND_THE_BLOCK = "".join(
    f'<flow id="{n}" begin="0" end="20" period="10"><route edges="{edges}"/></flow>'
    for n, edges in enumerate(
        [
            "left0A0 A0B0 B0B1 B1A1 A1left1",
            "bottom1B0 B0B1 B1A1 A1A0 A0bottom0",
            "right1B1 B1A1 A1A0 A0B0 B0right0",
            "top0A1 A1A0 A0B0 B0B1 B1top1",
        ]
    )
)
BLOCK = ["A0B0", "B0B1", "B1A1", "A1A0"]


@pytest.fixture(scope="module")
def block(tmp_path_factory):
    folder = tmp_path_factory.mktemp("block")
    target = scenario(folder, ROUND_THE_BLOCK, size=2)
    given = {"seeds": 2, "region": BLOCK, "settings": QUICK, "jobs": 1, "report": False}
    return phasepath.mfd(target, out=folder / "mfd", **given)


def test_a_lone_junction_has_the_capacity_of_plain_sumo_and_no_peak(tmp_path):
    streams = [("left0A0", "A0right0"), ("bottom0A0", "A0top0")]
    few = "".join(flow(a, a, b, 10, until=30) for a, b in streams)
    given = {"seeds": 1, "settings": QUICK, "jobs": 1, "report": False}
    result = phasepath.mfd(scenario(tmp_path, few, end=30), out=tmp_path / "mfd", **given)
    many = "".join(flow(a, a, b, 1, until=1200, more='departSpeed="max"') for a, b in streams)
    trips = plain_trips(scenario(tmp_path / "plain", many, end=1200), tmp_path / "plain").values()
    vehicle_km = sum(float(t["routeLength"]) for t in trips if float(t["arrival"]) >= 300) / 1000
    lane_km = result.links.lane_km.sum()
    (row,) = result.capacity.to_dict("records")
    assert row["capacity_veh_h_lane"] == pytest.approx(4 * vehicle_km / lane_km, rel=0.1)
    assert result.capacity.filter(regex="critical|lock").isna().all(axis=None)
    assert "has no peak" in result.conclusion
    assert "No more vehicles could get in" in result.conclusion
    assert result.points.accumulation_veh.iloc[-1] < result.points.accumulation_veh.max() / 3
    with pytest.raises(InputError, match="every region lacks a peak"):
        result.gating()


def test_a_block_passes_its_peak_and_locks_and_its_runs_stop_there(block):
    runs = block.runs.query("region == 'region'")
    assert list(runs["shape"]) == ["peak", "peak"]
    assert (runs.critical_density_veh_km_lane < runs.lock_density_veh_km_lane).all()
    # A full lane holds a car of 5 m every 7.5 m.
    assert list(runs.highest_density_veh_km_lane) == pytest.approx([1000 / 7.5] * 2, rel=0.15)
    assert block.points.elapsed_s.max() < 1800
    row = block.statistics.query("region == 'region' and metric == 'capacity_veh_h_lane'").iloc[0]
    values = runs.capacity_veh_h_lane
    interval = stats.t.interval(0.95, 1, values.mean(), stats.sem(values))
    assert (row.low, row.high) == pytest.approx(interval)
    assert "locked in 2 of 2 seeds" in block.conclusion


def test_the_report_is_rebuilt_and_gives_a_command_for_gating(block, tmp_path):
    folder = shutil.copytree(block.folder, tmp_path / "mfd")
    said = CliRunner().invoke(app, ["report", str(folder)], catch_exceptions=False).stdout
    assert {file.stem for file in (folder / "figures").iterdir()} == {"mfd", "loading", "regions"}
    settings = tomllib.loads((folder / "gating.toml").read_text("utf-8"))["controller"]
    critical = block.capacity.set_index("region").critical_accumulation_veh["region"]
    assert settings == block.gating()
    assert (settings["region"], settings["critical_accumulation_veh"]) == (BLOCK, round(critical))
    (command,) = (line for line in said.splitlines() if line.startswith("  phasepath run"))
    words = [*shlex.split(command)[1:], "--end", "20", "--out", str(tmp_path / "gated")]
    assert CliRunner().invoke(app, words).exit_code == 0
    used = phasepath.open_run(tmp_path / "gated").manifest["config"]["controller"]
    assert used.items() >= settings.items()


def test_another_region_needs_no_new_run_and_a_users_file_is_kept(block, tmp_path):
    folder, notes = shutil.copytree(block.folder, tmp_path / "mfd"), []
    (folder / "notes.txt").write_text("mine")
    given = {"seeds": 2, "settings": QUICK, "jobs": 1, "report": False, "notify": notes.append}
    again = phasepath.mfd(block.design.target, regions=2, out=folder, **given)
    assert notes == ["Resuming with 2 of 2 runs done."]
    assert list(again.capacity.region) == ["network", "region 1", "region 2"]
    assert (folder / "notes.txt").read_text() == "mine"
    with pytest.raises(InputError, match=r"has no study\.json, so it is not replaced"):
        phasepath.compare(block.design.target, out=folder, force=True)


def test_a_figure_shows_the_seed_that_is_asked_for(block):
    dots = block.figure(seed=2, region="network").axes[0].lines[0]
    own = block.points.query("region == 'network' and seed == 2 and status == 'loading'")
    assert list(dots.get_ydata()) == list(own.flow_veh_h_lane)
    with pytest.raises(InputError, match='no region "centre"'):
        block.figure(region="centre")
