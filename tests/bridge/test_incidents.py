import filecmp
from xml.etree import ElementTree

import pytest

from phasepath import InputError
from tests.runs import flow, run_here, scenario

THROUGH = flow("east", "left0A0", "B0right0", 4, until=200, more='departLane="random"')


def road(folder, routes=THROUGH, **options):
    options = {"end": 500, "time_to_teleport": -1, "tls.all-off": "true"} | options
    return scenario(folder, routes, "--default.lanenumber=2", size=2, **options)


def blocked(config, out, settings=(), backend=None, **incident):
    incident = {"link": "A0B0", "begin_s": 50, "end_s": 150} | incident
    settings = {"incidents": [incident], "logs.trajectories": True, **dict(settings)}
    return run_here(config, out, settings=settings, backend=backend)


def passing_times(run, position_m):
    seen = run.table("trajectories").query("link == 'A0B0' and position_m > @position_m")
    return seen.groupby("vehicle").time_s.min()


def assert_calm(run):
    assert run.summary["vehicles_arrived"] == run.summary["vehicles_due"]
    assert run.summary["collisions"] == run.summary["teleports"] == 0
    assert "emergency" not in (run.folder / "sumo.log").read_text()


@pytest.mark.parametrize(("position_m", "step_s"), [(0, 1), (90, 1), (175, 1), (90, 0.2)])
def test_nobody_passes_a_blocked_link_and_the_wait_counts_as_delay(tmp_path, position_m, step_s):
    config = road(tmp_path, step_length=step_s)
    run = blocked(config, tmp_path / "run", position_m=position_m)
    times_s = passing_times(run, max(position_m, 3))
    assert not times_s.between(55, 149).any()
    assert times_s.between(150, 155).any()
    assert 90 < run.trips.delay_s.max() < 130
    assert run.trips.length_m.max() - run.trips.length_m.min() < 5  # Nobody went round.
    assert_calm(run)


def test_traffic_passes_a_blocked_lane_in_the_other_one(tmp_path):
    loops = "".join(
        f'<instantInductionLoop id="{n}" lane="A0B0_{n}" pos="90" file="loop.xml"/>' for n in (0, 1)
    )
    run = blocked(road(tmp_path, additional=loops), tmp_path / "run", lane=0, position_m=90)
    events = ElementTree.parse(run.folder / "loop.xml").iter("instantOut")
    entered = [(e.get("id"), float(e.get("time"))) for e in events if e.get("state") == "enter"]
    assert {lane for lane, time_s in entered if 55 < time_s < 150} == {"1"}
    assert {lane for lane, time_s in entered if time_s > 150} == {"0", "1"}
    assert run.trips.delay_s.max() < 45
    assert_calm(run)


def test_both_backends_give_the_same_trips(tmp_path):
    config = road(tmp_path, end=170)
    runs = [blocked(config, tmp_path / b, backend=b, lane=1) for b in ("libsumo", "traci")]
    assert filecmp.cmp(*(run.folder / "trips.csv" for run in runs), shallow=False)


def test_a_long_blockage_is_no_gridlock(tmp_path):
    config = road(tmp_path, flow("east", "left0A0", "B0right0", 10, until=60))
    run = blocked(config, tmp_path / "run", {"simulation.gridlock_s": 60}, begin_s=0, end_s=300)
    assert not run.summary["gridlocked"]
    assert_calm(run)


@pytest.mark.parametrize(
    ("incident", "message"),
    [
        ({"link": "A0B9"}, r'incidents\[1\].link: no link "A0B9". Did you mean'),
        ({"lane": 2}, r"incidents\[1\].lane: .* has no lane 2 for vehicles. It has 0, 1"),
        ({"position_m": 900}, r"incidents\[1\].position_m: .* is only"),
        ({"end_s": 40}, r"incidents\[1\]: end_s must be after begin_s"),
        ({"begin_s": 0, "end_s": 10}, "only begins at 20 s"),
    ],
)
def test_a_bad_incident_is_refused(tmp_path, incident, message):
    with pytest.raises(InputError, match=message):
        blocked(road(tmp_path, begin=20), tmp_path / "run", **incident)
