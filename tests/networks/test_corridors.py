"""Finding the main corridor, and the way back."""

import itertools

import numpy as np

import phasepath
from phasepath.networks.corridors import CorridorLink, corridor_of, main_road, opposite
from phasepath.networks.streets import build_streets


def links_between(places, *roads):
    """Each road is a string of junctions, in one direction."""
    return {
        a + b: CorridorLink(
            a,
            b,
            "",
            float(np.hypot(*np.subtract(places[a], places[b]))),
            np.array([places[a], places[b]], dtype=float),
        )
        for road in roads
        for a, b in itertools.pairwise(road)
    }


def test_pasadenas_corridor_is_del_mar_in_both_directions():
    network = phasepath.read_network(build_streets("pasadena"))
    del_mar = {name for name, link in network.links.items() if link.name == "Del Mar Blvd"}
    assert set(corridor_of(network)) == del_mar


def test_the_way_back_is_across_the_median_and_not_on_the_next_street():
    rows = {"abc": 0, "def": 25, "ghi": 120}
    places = {name: (200 * n, y) for row, y in rows.items() for n, name in enumerate(row)}
    links = links_between(places, "abc", "fed", "ihg", "beh", "cf", "da")
    assert main_road(links, {"ab": 5, "bc": 5, "be": 7}) == ["ab", "bc"]
    assert main_road(links, {"ab": 5, "bc": 5, "be": 7}, through=["be"]) == ["be", "eh"]
    assert opposite(links, ["ab", "bc"]) == ["fe", "ed"]
    assert opposite(links, ["be", "eh"]) == []
    assert opposite(links_between(places, "ab", "fd"), ["ab"]) == ["fd"]


def test_a_ring_road_is_followed_once():
    turns = np.linspace(0, 2 * np.pi, 12, endpoint=False)
    places = dict(
        zip("abcdefghijkl", 300 * np.column_stack([np.cos(turns), np.sin(turns)]), strict=True)
    )
    links = links_between(places, "abcdefghijkla")
    assert sorted(main_road(links, dict.fromkeys(links, 1))) == sorted(links)
