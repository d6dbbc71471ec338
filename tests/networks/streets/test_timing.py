import random
from itertools import combinations, pairwise
from xml.etree import ElementTree

import pytest
import sumolib

from phasepath.errors import InputError
from phasepath.networks.roads import read_network
from phasepath.networks.streets import build_streets, bundled_streets
from phasepath.signals.programs import read_programs
from tests.plans import CROSSROADS, build, generate, programs, simulate

TURN_LANES = f"{CROSSROADS}east_west.turn_lane = true\nnorth_south.turn_lane = true\n"


def audit(net, least_all_red_s=1):
    """Check every program against SUMO's own table of conflicts."""
    sumo = sumolib.net.readNet(str(net), withPedestrianConnections=True)
    for signal, phases in programs(net).items():
        node = sumo.getNode(signal)
        heads = {c.getTLLinkIndex(): c for c in node.getConnections() if c.getTLSID()}
        assert sorted(heads) == list(range(len(phases[0][1])))
        foes = [
            (a, b)
            for a, b in combinations(heads, 2)
            if node.areFoes(heads[a].getJunctionIndex(), heads[b].getJunctionIndex())
        ]
        seconds = [state for duration, state in phases for _ in range(int(duration))]
        for a, b in foes:
            assert all(state[a] + state[b] != "GG" for _, state in phases)
            for one, other in (a, b), (b, a):
                for t in range(len(seconds)):
                    if seconds[t - 1][one] == "r" and seconds[t][one] == "G":
                        assert all(seconds[t - 1 - n][other] != "y" for n in range(least_all_red_s))
        for head, connection in heads.items():
            shown = "".join(state[head] for state in seconds) * 2
            assert "ggggg" in shown.lower()
            if connection.getTo().getFunction() != "crossing":
                assert not any(bad in shown.lower() for bad in ("gr", "gyr", "gyyr", "ry"))
                assert "Gg" not in shown


def shown(net, link, direction):
    """What a turn sees through the cycle, as (seconds, letter) with repeats joined."""
    way = next(c for c in read_network(net).outgoing[link] if c.direction == direction)
    runs = []
    for duration, state in programs(net)[way.signal]:
        if runs and runs[-1][1] == state[way.head]:
            duration += runs.pop()[0]
        runs.append((duration, state[way.head]))
    return runs


# A dual-ring program is not a sequence of states: SUMO adds its yellows as it runs.
@pytest.mark.parametrize(
    "name",
    [name for name, file in bundled_streets().items() if b"dual_ring" not in file.read_bytes()],
)
def test_bundled_plans_are_safe(name):
    # The tables of grid10x3's paper have no all-red.
    audit(build_streets(name), least_all_red_s=int(name != "grid10x3"))


@pytest.mark.parametrize("seed", range(8))
def test_derived_plans_are_safe_at_junctions_of_any_shape(tmp_path, seed):
    rng = random.Random(seed)
    flag = lambda: rng.choice(["true", "false"])  # noqa: E731
    spots = [(200, 0), (150, 130), (0, 200), (-140, 150), (-200, 10), (-150, -140), (20, -200)]
    ends = rng.sample(spots, rng.randint(3, 5))
    plan = f"left_hand = {flag()}\nsidewalks = {flag()}\njunctions.c = [0, 0]\n"
    plan += "".join(f"junctions.e{n} = {list(end)}\n" for n, end in enumerate(ends))
    plan += f"[timing]\nprotected_turns = {flag()}\npermitted_turns = {flag()}\n"
    for n in range(len(ends)):
        plan += f"[[streets]]\nthrough = {rng.sample(['c', f'e{n}'], 2)}\n"
        plan += f"lanes = {rng.randint(1, 3)}\none_way = {flag() if n > 1 else 'false'}\n"
        plan += rng.choice(["", "turn_lane = true\n", "pocket_m = 40\n"])
    net = build(tmp_path, plan)
    audit(net)
    vehicles = generate(tmp_path, read_network(net), "random.vehicles = 40", end_s=150)
    trips, said = simulate(tmp_path, net, "--end", "900", "--collision.check-junctions")
    assert len(trips) == len(vehicles)
    assert "collision" not in said


def test_splits_include_a_kinematic_yellow_and_the_all_red(tmp_path):
    # 1 s + v / (2 × 3.05 m/s²) is 4.3 s at 45 mph and 2.8 s at 25 mph.
    plan = "east_west.speed_mph = 45\nnorth_south.speed_mph = 25\n[timing]\nsplits_s = [40, 30]"
    net = build(tmp_path, CROSSROADS + plan)
    assert shown(net, "W1-1", "s") == [(34, "G"), (5, "y"), (31, "r")]
    assert shown(net, "N1-1", "s") == [(40, "r"), (26, "G"), (3, "y"), (1, "r")]


@pytest.mark.parametrize(
    ("keys", "letters"),
    [
        ("", "gyr"),
        ("protected_turns = true", "Gyrgyr"),
        ("protected_turns = true\npermitted_turns = false", "Gyr"),
        ('phases = ["EW", "EW left", "NS"]', "gGyr"),
        ('phases = ["NS", "WB", "EB"]', "rGyr"),
    ],
)
def test_left_turns_are_permitted_protected_or_both(tmp_path, keys, letters):
    net = build(tmp_path, f"{TURN_LANES}[timing]\n{keys}")
    audit(net)
    assert "".join(letter for _, letter in shown(net, "W1-1", "l")) == letters


def test_pedestrians_get_time_to_cross_before_the_cross_street_starts(tmp_path):
    net = build(tmp_path, f"sidewalks = true\n{CROSSROADS}east_west.lanes = 3")
    network, phases = read_network(net), programs(net)["1"]
    seconds = [state for duration, state in phases for _ in range(int(duration))] * 2
    assert len(network.crossings) == 4
    for crossing in network.crossings:
        walk = "".join(state[crossing.heads[0]] for state in seconds)
        end = walk.index("Gr") + 1
        foe = next(
            c.head
            for c in network.connections
            if c.direction == "s" and network.junctions["1"].are_foes(crossing.index, c.index)
        )
        assert [state[foe] for state in seconds[end:]].index("G") >= crossing.length_m / 1.2


@pytest.mark.parametrize("kind", ["static", "coordinated"])
def test_the_first_phase_ends_at_its_place_in_every_cycle(tmp_path, kind):
    timing = f'type = "{kind}"\nsplits_s = [40, 30]\nyellow_s = 3\n'
    signals = "[[signals]]\nat = [1, 2]\noffset_s = [10, 50]"
    net = build(tmp_path, f"[grid]\ncolumns = 2\nrows = 1\n[timing]\n{timing}{signals}")
    generate(tmp_path, read_network(net), "flows.rate_vph = 250", end_s=900)
    record = '<additional><timedEvent type="SaveTLSSwitchStates" dest="states.xml"/></additional>'
    (tmp_path / "record.xml").write_text(record)
    simulate(tmp_path, net, "-a", "record.xml", "--end", "900")
    states = list(ElementTree.parse(tmp_path / "states.xml").iter("tlsState"))
    for signal, offset in ("1", 10), ("2", 50):
        log = [(float(s.get("time")), s.get("phase")) for s in states if s.get("id") == signal]
        yields = [time for time, phase in log if phase == "1" and time > 100]
        assert len(yields) >= 11
        assert {(time - offset) % 70 for time in yields} <= {35, 36}
        side = {end - start for (start, phase), (end, _) in pairwise(log[1:]) if phase == "3"}
        assert max(side) <= 26
        assert (len(side) > 1) == (kind == "coordinated")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('phases = ["EB + NB", "WB", "SB"]', "traffic from .* would cross"),
        ('phases = ["EW"]', "no phase serves the turn from N1-1"),
        ('phases = ["EW", "NS lfet"]', 'Did you mean "NS left"'),
        ("splits_s = [30, 30, 30]", "one for each of the phases"),
        ("splits_s = [30, 30]\ncycle_s = 70", "add up to 60 s"),
        ("splits_s = [30, 8]", "needs at least 10 s"),
        ("cycle_s = 15", "need at least 20 s"),
        ("yellow_s = 1", "greater than or equal to 3"),
    ],
)
def test_an_unsafe_or_impossible_plan_is_refused(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        build(tmp_path, f"{TURN_LANES}[timing]\n{keys}")


def test_a_static_program_states_the_minimum_green_that_its_plan_gives(tmp_path):
    net = build(tmp_path, CROSSROADS + "[timing]\nmin_green_s = 12")
    steps = read_programs([net])["1"].steps
    assert [step.time_s("minDur", 0) for step in steps] == [12, 0, 0, 12, 0, 0]
