import pytest

from phasepath.networks.roads import read_network
from phasepath.networks.storage import storage_of
from tests.plans import build
from tests.ring import RING
from tests.runs import grid


def test_potential_sums_the_filled_shares_of_a_cycle_and_nothing_else(tmp_path):
    network = read_network(build(tmp_path, "grid = { columns = 2, rows = 2 }"))
    storage, holds = storage_of(network), network.links["1-2"].length_m / 7.5
    queues = dict(zip([*RING, "W1-1"], [holds * x for x in (0.3, 0.5, 0.7, 1.2, 1)], strict=True))
    found = storage.potential(queues, 0.25)
    assert found.total == pytest.approx(0.3 + 0.5 + 0.7 + 1)
    assert (found.queued_links, [set(cycle) for cycle in found.cycles]) == (5, [set(RING)])
    assert storage.potential(queues, 0.4).total == 0


def test_a_two_way_street_is_no_cycle_even_with_u_turns(tmp_path):
    network = read_network(grid(tmp_path, size=2))
    text = (tmp_path / "grid.net.xml").read_text()
    back = '<connection from="{}" to="{}" fromLane="0" toLane="0" dir="t" state="m"/>'
    turns = back.format("A0B0", "B0A0") + back.format("B0A0", "A0B0")
    (tmp_path / "grid.net.xml").write_text(text.replace("</net>", f"{turns}</net>"))
    with_u_turns = read_network(tmp_path / "grid.net.xml")
    assert len(with_u_turns.connections) == len(network.connections) + 2
    assert not storage_of(with_u_turns).potential({"A0B0": 20, "B0A0": 20}, 0.25).cycles


def test_a_cycle_is_found_across_a_link_too_short_to_queue_on(tmp_path):
    plan = """
        junctions = { a = [0, 0], b = [100, 0], c = [112, 0], d = [200, 0], e = [100, 100] }
        streets = [{ through = ["a", "b", "c", "d", "e", "a"], one_way = true }]
    """
    storage = storage_of(read_network(build(tmp_path, plan)))
    assert len(storage.potential(dict.fromkeys(["a-b", "c-d", "d-e", "e-a"], 9), 0.25).cycles) == 1
