"""Dividing a network into compact regions of even density (Ji and Geroliminis 2012).

Normalised cuts divide it into too many parts, neighbours of like density are merged, and the
boundaries are adjusted. The paper divides links. Here junctions are divided, each with the links
that start at it, so that a region's boundary runs through junctions, where signals can gate it.
"""

import math
from collections.abc import Iterator
from typing import TypeAlias

import networkx as nx
import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import eigsh

from phasepath.arrays import FloatArray

Part = frozenset[str]
JunctionGraph: TypeAlias = "nx.Graph[str]"

_MOST_CHOSEN = 4
_FIRST_PARTS = 12
_FEWEST_JUNCTIONS = 4  # Of those where three roads or more meet.
_SMALLEST_SHARE = 0.3  # Of the lane-km that a region would have if all were equal.
_LEAST_SIMILARITY = 0.01  # Without it, one odd junction would be cut off at no cost.
_MOST_DENSE_ROWS = 200


def propose_regions(links: pd.DataFrame, count: int | None = None) -> list[list[str]]:
    """The links of each region, the densest region first. A network that is too small has none.

    `links` has the columns `start`, `end`, `lane_km` and `vehicles`. Without a `count`, it is the
    one from 2 to 4 whose regions are most even within and most unlike their neighbours.
    """
    graph = _junction_graph(links)
    if sum(graph.nodes[name]["is_crossing"] for name in graph) < _FEWEST_JUNCTIONS:
        return []
    parts = _cut(graph)
    counts = [count] if count else range(2, _MOST_CHOSEN + 1)
    found = [_adjusted(graph, _merged(graph, parts, wanted), wanted) for wanted in counts]
    best = min(found, key=lambda regions: _unevenness(graph, regions))
    ordered = sorted(best, key=lambda region: -_moments(graph, region)[1])
    return [list(links.index[links["start"].isin(region)]) for region in ordered]


def _junction_graph(links: pd.DataFrame) -> JunctionGraph:
    """The largest connected piece. Dead ends are left out: their links are entries, with queues."""
    roads = links[(links["lane_km"] > 0) & (links["start"] != links["end"])]
    graph: JunctionGraph = nx.Graph(zip(roads["start"], roads["end"], strict=True))
    totals = roads.groupby("start")[["lane_km", "vehicles"]].sum()
    degrees = dict(graph.degree)
    for name, lane_km, vehicles in totals.itertuples():
        density, is_crossing = vehicles / lane_km, degrees[name] >= 3
        graph.add_node(name, lane_km=lane_km, density=density, is_crossing=is_crossing)
    graph.remove_nodes_from([n for n in degrees if degrees[n] == 1 or n not in totals.index])
    largest = max(_pieces(graph, frozenset(graph)), key=len, default=frozenset())
    graph.remove_nodes_from(set(graph) - largest)
    return graph


def _pieces(graph: JunctionGraph, part: Part) -> list[Part]:
    return sorted(map(frozenset, nx.connected_components(graph.subgraph(part))), key=min)


def _moments(graph: JunctionGraph, part: Part) -> tuple[float, float, float]:
    """The lane-km of some junctions, and the mean and variance of density over those lanes."""
    rows = [(graph.nodes[name]["lane_km"], graph.nodes[name]["density"]) for name in sorted(part)]
    lane_km, density = np.array(rows).T
    mean = np.average(density, weights=lane_km)
    return lane_km.sum(), mean, np.average((density - mean) ** 2, weights=lane_km)


def _scatter(graph: JunctionGraph, *parts: Part) -> float:
    """The sum of squared deviations from each part's mean density."""
    return sum(lane_km * variance for lane_km, _, variance in (_moments(graph, p) for p in parts))


def _cut(graph: JunctionGraph) -> list[Part]:
    """Step 1: cut the least even part in two, until there are more parts than anyone wants."""
    parts = [frozenset(graph)]
    variance = _moments(graph, parts[0])[2] or 1
    while len(parts) < _FIRST_PARTS and (divisible := [part for part in parts if len(part) > 1]):
        worst = max(divisible, key=lambda part: (_scatter(graph, part), len(part)))
        parts.remove(worst)
        half = _normalised_cut(graph, worst, variance)
        parts += [*_pieces(graph, half), *_pieces(graph, worst - half)]
    return parts


def _normalised_cut(graph: JunctionGraph, part: Part, variance: float) -> Part:
    """One side of the cut (Shi and Malik 2000). Neighbours have a similarity of exp(−Δk²/σ²)."""
    names = sorted(part)
    density = np.array([graph.nodes[name]["density"] for name in names])
    one, other = nx.to_scipy_sparse_array(graph, names).nonzero()
    weights = np.exp(-((density[one] - density[other]) ** 2) / variance) + _LEAST_SIMILARITY
    similarity = sparse.csr_array((weights, (one, other)), shape=(len(names),) * 2)
    degree = similarity.sum(axis=1)
    order = np.argsort(_fiedler_vector(similarity, degree), kind="stable")
    # Each junction that joins the first side cuts its ties to later ones, and mends the others.
    mended = sparse.tril(similarity[order][:, order]).sum(axis=1)
    cut = np.cumsum(degree[order] - 2 * mended)[:-1]
    volume = np.cumsum(degree[order])[:-1]
    size = int(np.argmin(cut / volume + cut / (degree.sum() - volume))) + 1
    return frozenset(names[index] for index in order[:size])


def _fiedler_vector(similarity: "sparse.csr_array", degree: FloatArray) -> FloatArray:
    """The second eigenvector of (D − W) y = λ D y."""
    scale = sparse.diags_array(degree**-0.5)
    laplacian = sparse.eye_array(len(degree)) - scale @ similarity @ scale
    if len(degree) <= _MOST_DENSE_ROWS:
        values, vectors = np.linalg.eigh(laplacian.toarray())
    else:
        start = np.linspace(1, 2, len(degree))  # SciPy's own is random.
        values, vectors = eigsh(laplacian.tocsc(), k=2, sigma=-1e-6, v0=start)
    vector: FloatArray = vectors[:, np.argsort(values)[1]] * degree**-0.5
    return vector


def _neighbours(graph: JunctionGraph, parts: list[Part]) -> Iterator[tuple[Part, Part]]:
    """Each pair of parts that a road joins, in both orders."""
    home = {name: number for number, part in enumerate(parts) for name in part}
    pairs = {(home[one], home[other]) for one, other in graph.edges if home[one] != home[other]}
    for one, other in sorted(pairs | {pair[::-1] for pair in pairs}):
        yield parts[one], parts[other]


def _least_lane_km(graph: JunctionGraph, count: int) -> float:
    return _SMALLEST_SHARE * _moments(graph, frozenset(graph))[0] / count


def _merged(graph: JunctionGraph, parts: list[Part], count: int) -> list[Part]:
    """Step 2: merge the neighbours whose mean densities are closest. Small parts go first."""
    least_km = _least_lane_km(graph, count)
    while len(parts) > count:
        moments = {part: _moments(graph, part) for part in parts}
        pairs = list(_neighbours(graph, parts))
        pairs = [pair for pair in pairs if moments[pair[0]][0] < least_km] or pairs
        one, other = min(pairs, key=lambda pair: abs(moments[pair[0]][1] - moments[pair[1]][1]))
        parts = [*(part for part in parts if part not in (one, other)), one | other]
    return parts


def _adjusted(graph: JunctionGraph, parts: list[Part], count: int) -> list[Part]:
    """Step 3: move a junction across a boundary if that evens it out and cuts no more roads."""
    parts, least_km = list(parts), _least_lane_km(graph, count)
    home = {name: number for number, part in enumerate(parts) for name in part}
    has_moved = True
    while has_moved:
        has_moved = False
        for name in sorted(graph):
            own, around = home[name], [home[other] for other in graph[name]]
            for new in sorted(set(around) - {own}):
                if around.count(new) < around.count(own) or len(parts[own]) == 1:
                    continue
                rest, grown = parts[own] - {name}, parts[new] | {name}
                is_better = _scatter(graph, rest, grown) < _scatter(graph, parts[own], parts[new])
                is_large = _moments(graph, rest)[0] >= least_km
                if is_better and is_large and len(_pieces(graph, rest)) == 1:
                    parts[own], parts[new], home[name], has_moved = rest, grown, new, True
                    break
    return parts


def _unevenness(graph: JunctionGraph, parts: list[Part]) -> float:
    """The paper's NS: the mean of 2 Var(A) / min (Var(A) + Var(B) + (mean(A) − mean(B))²).

    B is any neighbour of a region A. Below 1, a region is more like itself than like them.
    """
    moments = {part: _moments(graph, part)[1:] for part in parts}
    nearest = dict.fromkeys(parts, math.inf)
    for one, other in _neighbours(graph, parts):
        (mean, variance), (other_mean, other_variance) = moments[one], moments[other]
        nearest[one] = min(nearest[one], variance + other_variance + (mean - other_mean) ** 2)
    return float(np.mean([2 * moments[p][1] / nearest[p] if nearest[p] else 1 for p in parts]))
