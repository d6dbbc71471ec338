"""The part of `phasepath.route` that runs in a worker, since its pre-runs can crash SUMO."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from phasepath.bridge.backend import backend_for
from phasepath.bridge.plugins.failures import plugin_errors
from phasepath.bridge.preruns import pre_runs
from phasepath.bridge.routes.measurements import Measurements
from phasepath.bridge.routes.timing import known_timings
from phasepath.bridge.routes.traffic import Traffic
from phasepath.bridge.setup import Setup, set_up
from phasepath.bridge.signals.control import Control
from phasepath.bridge.world import World
from phasepath.configs.schema import Experiment, SimulationConfig
from phasepath.errors import InputError, unknown
from phasepath.files.input_notes import collected_notes
from phasepath.networks.roads import Network
from phasepath.networks.turns import ShortestPaths, TurnGraph
from phasepath.routing.advice import Advice, Adviser, Query
from phasepath.workers.worker import Progress


def advise(
    experiment: Experiment,
    origin: str,
    destination: str,
    depart_s: float | None,
    vehicle_class: str,
    progress: Progress,
) -> tuple[Query, Advice, Network, list[str]]:
    """Return the router's answer, with the notes on what was passed over in the user's tables."""
    setup = set_up(experiment)
    network, begin_s = setup.network, setup.scenario.begin_s
    with collected_notes() as notes:
        traffic = traffic_at_begin(setup, lambda: progress(None))
    if depart_s is not None and not begin_s <= depart_s < np.inf:
        raise InputError(f"depart: the scenario's clock starts at {begin_s:g} s.")
    classes = {kind for link in network.links.values() for x in link.lanes for kind in x.allows}
    if vehicle_class not in classes:
        raise InputError(unknown("lane for the vehicle class", vehicle_class, classes))
    graph = traffic.graph(vehicle_class)
    query = Query(
        _links(network, graph, origin, "start"),
        _links(network, graph, destination, "end"),
        begin_s if depart_s is None else depart_s,
        vehicle_class,
    )
    if origin == destination and origin in network.junctions:
        raise InputError(f'the trip starts and ends at junction "{origin}".')
    paths, starts = ShortestPaths(graph), [graph.link_index[link] for link in query.origins]
    if not any(np.isfinite(paths.to(end).cost[starts]).any() for end in query.destinations):
        raise InputError(f'a {vehicle_class} has no route from "{origin}" to "{destination}".')
    with plugin_errors(setup.router.plugin, f'from "{origin}" to "{destination}"'):
        router = setup.router.make()
        assert isinstance(router, Adviser)
        router.start(traffic)
        return query, router.advise(query, traffic), network, [*setup.matrix_notes(), *notes]


def traffic_at_begin(setup: Setup, alive: Callable[[], object] = lambda: None) -> Traffic:
    """Build the `Traffic` that a router gets in `start`, without starting a run."""
    experiment = setup.experiment
    backend = backend_for(SimulationConfig(backend=experiment.simulation.backend), Path())
    world = World(experiment, setup.scenario, setup.network, setup.layouts, backend)
    world.alive = alive
    return Traffic(
        world,
        Control(world, setup.controllers).signals,
        Measurements(world),
        timings=partial(known_timings, world, setup),
        pre_runs=partial(pre_runs, setup),
    )


def _links(network: Network, graph: TurnGraph, place: str, side: str) -> tuple[str, ...]:
    """The usable links that start or end (`side`) at a junction, or the link with that id."""
    if place in network.junctions:
        links = [link.id for link in network.links.values() if getattr(link, side) == place]
    elif place in network.links:
        links = [place]
    else:
        raise InputError(unknown("junction or link", place, [*network.junctions, *network.links]))
    return tuple(link for link in links if graph.usable[graph.link_index[link]])
