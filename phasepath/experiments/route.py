"""One trip's policy and its expected cost: `phasepath.route`."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from phasepath.configs.loader import Target
from phasepath.configs.schema import Experiment, RoutingConfig
from phasepath.errors import InputError, located
from phasepath.experiments.run import experiment_of, packed
from phasepath.files.input_notes import note
from phasepath.files.kinds import ROUTE_FOLDER
from phasepath.files.results import written_aside
from phasepath.files.versions import ADVICE_FORMAT
from phasepath.workers.worker import Progress, Worker

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

    from phasepath.networks.roads import Network
    from phasepath.routing.advice import Advice, Query

_USUAL_METHOD = "arsc"


@dataclass(frozen=True, repr=False)
class Route:
    """The routing policy for one trip, with its expected costs. `phasepath.route` returns it.

    A policy is more general than a list of links: the next turn may depend on the time at which the
    driver reaches a junction.
    """

    name: str
    method: str
    origin: str
    destination: str
    query: "Query"
    advice: "Advice"
    network: "Network"

    def __repr__(self) -> str:
        return f"Route({self.title!r}, expected={dict(self.expected)})"

    @property
    def title(self) -> str:
        trip = f"from {self.origin} to {self.destination}, leaving at {self.query.time_s:g} s"
        return f"{self.name}: {self.method} {trip}"

    @property
    def expected(self) -> Mapping[str, float]:
        """The expected costs of the trip by name, such as `time_s`."""
        return self.advice.expected

    @cached_property
    def table(self) -> "DataFrame":
        """The policy as a table: what to do on each link that the trip may reach."""
        import pandas as pd

        return pd.DataFrame(list(self.advice.rows))

    def figure(self) -> "Figure":
        """Draw a map of the links that the trip may use, with the probability of each.

        Returns:
            A Matplotlib figure.
        """
        from phasepath.analysis.policy_map import policy_map

        usage = self.advice.usage
        starts = [link for link in self.query.origins if link in usage]
        ends = [link for link in self.query.destinations if link in usage]
        return policy_map(self.network, usage, starts, ends, self.title)

    def save(self, folder: str | os.PathLike[str], *, force: bool = False) -> Path:
        """Write `policy.csv`, `map.png` and `route.json` into a folder.

        Args:
            folder: The folder to create.
            force: Whether to replace a policy that was saved there before.

        Returns:
            The folder.

        Raises:
            InputError: If the folder is not empty and may not be replaced.
        """
        from phasepath.bridge.logs.manifest import write_json
        from phasepath.files.csv import row_writer

        folder, rows = Path(folder).expanduser(), self.advice.rows
        columns = list(dict.fromkeys(column for row in rows for column in row))
        with written_aside(folder, ROUTE_FOLDER, force=force) as scratch:
            with row_writer(scratch / "policy.csv", columns) as write:
                for row in rows:
                    write(map(row.get, columns))
            self.figure().savefig(scratch / "map.png", dpi=130, bbox_inches="tight")
            about = {k: getattr(self, k) for k in ("name", "method", "origin", "destination")}
            trip = {"depart_s": self.query.time_s, "vehicle_class": self.query.vehicle_class}
            costs = {"expected": {name: float(cost) for name, cost in self.expected.items()}}
            version = {"format_version": ADVICE_FORMAT.version}
            write_json(scratch / ROUTE_FOLDER.marker, {**version, **about, **trip, **costs})
        return folder


def route(
    target: Target,
    origin: str | int,
    destination: str | int,
    *,
    method: Any = None,
    depart: float | None = None,
    vehicle_class: str = "passenger",
    controller: Any = None,
    settings: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
) -> Route:
    """Compute the routing policy for one trip between two junctions or links.

    Args:
        target: The experiment, as for `run`.
        origin: The id of the junction or link at which the trip starts. If a junction and a link
            share the id, it means the junction.
        destination: The id of the junction or link at which the trip ends.
        method: A router that can show its policy, given like the `routing` of `run`. The default is
            the experiment's own router if it can, and otherwise `arsc`. The method keeps those
            parameters of the experiment's router that it has too.
        depart: The departure time in seconds on the scenario's clock. By default, its start.
        vehicle_class: SUMO's class of the vehicle.
        controller: A controller to use in place of the experiment's own.
        settings: Other keys of the experiment to override, such as `{"demand.scale": 1.2}`.
        progress: A function that is called while pre-runs are made, with None as its argument.

    Returns:
        The policy and its expected costs.

    Raises:
        InputError: If a place is unknown, there is no route, or the method has no policy to show.
        RunError: If SUMO or the router fails.
    """
    with Worker() as worker:
        worker.start()
        experiment = _with_method(target, method, controller, settings or {})
        trip = str(origin), str(destination), depart, vehicle_class
        query, advice, network, notes = worker.call(
            "phasepath.experiments.route_job:advise",
            packed(experiment, *trip),
            progress=progress,
            stall_s=experiment.simulation.stall_s,
        )
    about = experiment.origin.name, experiment.routing.label
    for text in notes:
        note(text)
    return Route(*about, trip[0], trip[1], query, advice, network)


def _with_method(
    target: Target, method: Any, controller: Any, settings: Mapping[str, Any]
) -> Experiment:
    from phasepath.bridge.plugins.contracts import Router
    from phasepath.bridge.plugins.parameters import fields
    from phasepath.bridge.plugins.registry import load_class, named
    from phasepath.routing.advice import Adviser

    def router_of(config: RoutingConfig) -> type[Router]:
        with located("method"):
            return load_class(Router, config.name)

    own = experiment_of(target, {"settings": settings if method is None else {}}).routing
    if method is None and not issubclass(router_of(own), Adviser):
        method = _USUAL_METHOD
    flags = {"routing": method, "controller": controller, "settings": settings}
    experiment = experiment_of(target, flags)
    routing, plugin = experiment.routing, router_of(experiment.routing)
    if not issubclass(plugin, Adviser):
        able = [name for name in named(Router) if issubclass(load_class(Router, name), Adviser)]
        raise InputError(
            f'method: router "{routing.label}" has no policy to show. '
            f"Choose from {', '.join(able)}."
        )
    kept = {key: value for key, value in own.parameters.items() if key in fields(plugin)}
    routing = routing.model_copy(update=kept | routing.parameters)
    return experiment.model_copy(update={"routing": routing})
