"""Estimates from diagrams whose shape is known, and regions from densities that are known."""

import math
from dataclasses import dataclass

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from phasepath.analysis.whole_mfd.estimates import estimate, lock_began_s
from phasepath.analysis.whole_mfd.regions import propose_regions


def points(densities, flow, noise=0.0):
    """A run on 10 lane-km, with a point each minute."""
    density = np.asarray(densities, dtype=float)
    flows = flow(density) * (1 + noise * np.random.default_rng(1).standard_normal(len(density)))
    return pd.DataFrame(
        {
            "time_s": 60.0 * np.arange(len(density)),
            "status": np.where(np.arange(len(density)) <= density.argmax(), "loading", "unloading"),
            "density_veh_km_lane": density,
            "flow_veh_h_lane": flows,
            "accumulation_veh": 10 * density,
            "completions_vph": 10 * flows,
        }
    )


def greenshields(density):
    return 40 * density * (1 - density / 100)


def test_the_peak_of_greenshields_is_at_half_the_jam_density():
    found = estimate(points(range(1, 85), greenshields, noise=0.03), lock_s=60.0 * 69)
    assert found.shape == "peak"
    assert found.capacity_veh_h_lane == pytest.approx(40 * 100 / 4, rel=0.03)
    assert found.critical_density_veh_km_lane == pytest.approx(50, rel=0.06)
    assert found.critical_accumulation_veh == pytest.approx(500, rel=0.06)
    assert found.lock_density_veh_km_lane == 70


@pytest.mark.parametrize(
    ("most", "flow", "shape", "capacity"),
    [
        (30, greenshields, "rising", math.nan),
        (80, lambda density: np.minimum(30 * density, 600), "plateau", 600),
        (30, lambda density: 0 * density, "rising", math.nan),
    ],
)
def test_no_peak_is_invented_where_flow_falls_only_with_density(most, flow, shape, capacity):
    found = estimate(points([*range(1, most), *range(most, 0, -2)], flow, 0.04), lock_s=None)
    assert found.shape == shape
    assert found.capacity_veh_h_lane == pytest.approx(capacity, rel=0.05, nan_ok=True)
    assert math.isnan(found.critical_density_veh_km_lane)
    assert math.isnan(found.lock_density_veh_km_lane)


@dataclass
class LockedRun:
    """A side street starves from minute 1, and a block locks from minute 3."""

    network = pd.DataFrame({"time_s": [0.0, 60, 120, 180, 240]})
    links = pd.DataFrame(
        (60.0 * minute, link, count, 60.0)
        for link, counts in {"side": [3, 0, 0, 0, 0], "block": [9, 0, 4, 0, 0]}.items()
        for minute, count in enumerate(counts)
    ).set_axis(["time_s", "link", "count", "waiting_s"], axis=1)

    cycle: int | None = 1
    running: int = 100

    @property
    def summary(self):
        return {"vehicles_running": self.running}

    def has(self, name):
        return True

    def table(self, name):
        return pd.DataFrame({"link": ["block", "side"], "vehicles": 5, "cycle": [self.cycle, None]})


def test_a_lock_begins_when_its_cycle_last_lets_a_vehicle_out():
    assert lock_began_s(LockedRun()) == 180
    assert lock_began_s(LockedRun(), ["side"]) == 60
    assert lock_began_s(LockedRun(), ["elsewhere"]) is None


def test_without_a_cycle_it_is_a_lock_only_if_most_vehicles_are_stuck():
    assert lock_began_s(LockedRun(cycle=None)) is None
    assert lock_began_s(LockedRun(cycle=None, running=15)) == 60


def test_a_sudden_collapse_is_a_peak_and_a_passing_dip_is_not():
    def shape(low, high):
        def flow(density):
            return np.where((low < density) & (density < high), 200, np.minimum(12 * density, 500))

        return estimate(points(range(1, 58), flow), lock_s=None, is_full=True).shape

    assert (shape(50, 99), shape(44, 50)) == ("peak", "plateau")


def grid_links(size, density):
    """Two-way streets between size × size junctions, with noise on the density at each start."""
    rng, graph = np.random.default_rng(2), nx.grid_2d_graph(size, size).to_directed()
    rows = {
        f"{a}>{b}": (str(a), str(b), 0.2, 0.2 * max(density(*a) + rng.normal(0, 4), 0), density(*a))
        for a, b in graph.edges
    }
    return pd.DataFrame(rows.values(), rows, ["start", "end", "lane_km", "vehicles", "planted"])


@pytest.mark.parametrize(
    ("size", "density"),
    [
        (9, lambda x, y: 60 if 2 <= x <= 6 and 3 <= y <= 6 else 15),
        (15, lambda x, y: (80, 45, 10)[x // 5]),
    ],
    ids=["a dense centre", "three bands, too many for the dense solver"],
)
def test_planted_regions_are_found_with_their_number_and_the_densest_first(size, density):
    links = grid_links(size, density)
    planted = [set(own.index) for _, own in links.groupby("planted")][::-1]
    assert list(map(set, propose_regions(links))) == planted


@pytest.mark.parametrize("count", [2, 5])
def test_regions_are_connected_and_as_many_as_asked_even_where_all_is_alike(count):
    links = grid_links(6, lambda x, y: 20)
    regions = propose_regions(links, count)
    assert len(regions) == count
    assert sorted(link for region in regions for link in region) == sorted(links.index)
    streets = nx.Graph(zip(links.start, links.end, strict=True))
    assert all(nx.is_connected(streets.subgraph(links.start[region])) for region in regions)


def test_a_network_with_few_junctions_has_no_regions():
    assert propose_regions(grid_links(2, lambda x, y: 20 * x)) == []
