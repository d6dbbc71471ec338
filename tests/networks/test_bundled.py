import gzip
import math
import re
from collections import defaultdict
from xml.etree import ElementTree

import pytest

from phasepath.configs.loader import load_experiment
from phasepath.networks.demand import write_demand
from phasepath.networks.roads import read_network
from phasepath.networks.streets import build_streets
from phasepath.networks.turns import ShortestPaths, turn_graph
from tests.plans import programs, simulate
from tests.scenarios import shared


def cycles(name):
    return {s: sum(d for d, _ in phases) for s, phases in programs(build_streets(name)).items()}


@pytest.mark.parametrize("name", ["pasadena", "state-college", "grid10x3"])
def test_the_start_of_each_experiment_runs_without_a_warning(tmp_path, name):
    experiment = load_experiment(name)
    assert (experiment.simulation.begin_s, experiment.simulation.teleport_s) == (0, -1)
    net, path = build_streets(name), tmp_path / "demand.rou.xml"
    write_demand(
        experiment.demand, read_network(net), seed=1, begin_s=0, end_s=60, path=path, where=str
    )
    trips, said = simulate(tmp_path, net, "--end", "1200", "--time-to-teleport", "-1")
    assert len(trips) == path.read_text().count("<vehicle ") > 30
    assert not said.strip()


def test_pasadena_is_as_its_paper_describes():
    network, cycle = read_network(build_streets("pasadena")), cycles("pasadena")
    assert set(network.signals) == {str(n) for n in range(1, 21)} - {"4"}
    assert network.junctions["4"].kind == "priority_stop"
    assert set(cycle.values()) == {60, 80}
    assert {cycle[str(n)] for n in (6, *range(11, 21))} == {80}
    assert {"15-5", "7-17"} <= network.links.keys()
    assert not {"5-15", "17-7"} & network.links.keys()
    # Without signals the trip must be quicker than the paper's best of 212 s with them.
    graph = turn_graph(network)
    assert 120 < ShortestPaths(graph).to("20-E20").cost[graph.link_index["2-3"]] < 212


def test_grid10x3_has_the_timings_and_links_of_its_paper():
    net = build_streets("grid10x3")
    durations = {signal: [d for d, _ in phases] for signal, phases in programs(net).items()}
    assert len(durations) == 30
    assert durations["13"] == [31, 5, 6, 5, 31, 5, 6, 5]
    assert durations["1"] == durations["28"] == [31, 5, 6, 5, 31, 5]
    assert durations["12"] == [31, 3, 31, 3]
    links = read_network(net).links
    assert len({frozenset((link.start, link.end)) for link in links.values()}) == 47
    assert {"12-15", "19-18", "15-16"} <= links.keys()


def test_state_college_lies_on_the_map():
    with gzip.open(shared("state_college") / "state_college.osm.xml.gz") as file:
        osm = ElementTree.parse(file)
    places, signals, streets = {}, [], defaultdict(set)
    for node in osm.iter("node"):
        east = (float(node.get("lon")) + 77.86) * 111_320 * math.cos(math.radians(40.795))
        places[node.get("id")] = east, (float(node.get("lat")) - 40.795) * 111_050
        if node.find("tag[@v='traffic_signals'][@k='highway']") is not None:
            signals.append(places[node.get("id")])
    for way in osm.iter("way"):
        tags = {tag.get("k"): tag.get("v") for tag in way.iter("tag")}
        if "highway" in tags and "name" in tags:
            words = re.sub("^(North|South|East|West) ", "", tags["name"]).split()
            streets["".join(words[:-1])].update(nd.get("ref") for nd in way.iter("nd"))
    network = read_network(build_streets("state-college"))
    ends = re.compile(r"_([NESW]|end2?|\w+Ramp)$")
    named = [junction for junction in network.junctions.values() if not ends.search(junction.id)]
    assert len(named) > 195
    for junction in named:
        one, other = (streets[name] for name in junction.id.split("_"))
        gaps = [math.dist(junction.position, places[node]) for node in one & other]
        assert min(gaps, default=math.inf) < 30, junction.id
    for signal in network.signals:
        assert min(math.dist(network.junctions[signal].position, s) for s in signals) < 30, signal
