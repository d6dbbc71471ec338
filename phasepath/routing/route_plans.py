"""The routes that go with a timing plan: prohibited turns, and paths assigned to trips."""

import bisect
import itertools
import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from phasepath.errors import InputError, unknown
from phasepath.files.csv import row_writer
from phasepath.files.rows import Row
from phasepath.files.tables import read_table
from phasepath.files.versions import ROUTE_PLAN_FORMAT
from phasepath.networks.roads import Network
from phasepath.networks.turns import ShortestPaths, Tree, TurnGraph, TurnId
from phasepath.signals.sheet_columns import (
    check_columns,
    check_no_hidden_plans,
    check_version,
    text_in,
    whole_in,
)

COLUMNS = ("rule", "from_s", "links", "share", "format_version")
_RULES = ("prohibit", "assign", "none")

Route = tuple[str, ...]


@dataclass(frozen=True)
class RouteRules:
    """The prohibited turns and assigned paths that apply during one timing plan."""

    prohibited: tuple[TurnId, ...] = ()
    assigned: tuple[tuple[Route, float], ...] = ()
    """Paths, each with its share of the cars between its first link and its last."""

    def __bool__(self) -> bool:
        return bool(self.prohibited or self.assigned)


RoutePlan = tuple[tuple[int, RouteRules], ...]
"""Rules in order, each with the time from which departing vehicles follow them."""


class Detours:
    """Changes routes so that they obey one set of rules.

    `graph` returns the turn graph of a vehicle class.
    """

    def __init__(self, rules: RouteRules, graph: Callable[[str], TurnGraph]) -> None:
        self._graph, self._prohibited = graph, frozenset(rules.prohibited)
        self._assigned: dict[TurnId, list[tuple[Route, float]]] = {}
        for path, share in rules.assigned:
            if self.allows(path):
                self._assigned.setdefault((path[0], path[-1]), []).append((path, share))
        self._paths: dict[str, ShortestPaths] = {}
        self._trees: dict[tuple[str, str], Tree] = {}

    def allows(self, route: Sequence[str]) -> bool:
        return self._prohibited.isdisjoint(itertools.pairwise(route))

    def route(self, vehicle: str, vehicle_class: str, route: Route, settled: int = 1) -> Route:
        """A vehicle's route under the rules.

        Its first `settled` links do not change. If there is no detour, the route keeps its
        prohibited turn.
        """
        paths = self._assigned.get((route[0], route[-1]))
        if paths and vehicle_class == "passenger":
            ends = list(itertools.accumulate(share for _, share in paths))
            drawn = zlib.crc32(vehicle.encode()) / 2**32 * ends[-1]
            path = paths[bisect.bisect(ends, drawn)][0]
            route = path if path[:settled] == route[:settled] else route
        if self.allows(route[settled - 1 :]):
            return route
        detour = self._tree(vehicle_class, route[-1]).route(route[settled - 1])
        return route if detour is None else (*route[: settled - 1], *detour)

    def _tree(self, vehicle_class: str, destination: str) -> Tree:
        if vehicle_class not in self._paths:
            graph = self._graph(vehicle_class)
            cost_s = graph.free_flow_s.copy()
            cost_s[[graph.turn_index[turn] for turn in self._prohibited]] = np.inf
            self._paths[vehicle_class] = ShortestPaths(graph, cost_s)
        if (vehicle_class, destination) not in self._trees:
            self._trees[vehicle_class, destination] = self._paths[vehicle_class].to(destination)
        return self._trees[vehicle_class, destination]


def detours_by_time(
    plan: RoutePlan, graph: Callable[[str], TurnGraph]
) -> Callable[[float], Detours]:
    """A function from a time of departure to the rules that hold. The first hold from the start."""
    detours = [Detours(rules, graph) for _, rules in plan]
    starts_s = [from_s for from_s, _ in plan[1:]]
    return lambda time_s: detours[bisect.bisect(starts_s, time_s)]


def write_route_plan(path: Path, plan: RoutePlan) -> None:
    with row_writer(path, COLUMNS) as write:
        for from_s, rules in plan:
            for turn in rules.prohibited:
                write(("prohibit", from_s, " ".join(turn), None, ROUTE_PLAN_FORMAT.version))
            for route, share in rules.assigned:
                write(("assign", from_s, " ".join(route), share, ROUTE_PLAN_FORMAT.version))
            if not rules:
                write(("none", from_s, "", None, ROUTE_PLAN_FORMAT.version))


def read_route_plan(path: Path, network: Network) -> RoutePlan:
    """A `routes.csv`, checked against the network. An empty `from_s` is that of the row above."""
    sheet = read_table(path, COLUMNS, {*_RULES, *network.links})
    check_version(sheet, ROUTE_PLAN_FORMAT)
    check_columns(sheet, COLUMNS)
    columns = sheet.column("rule"), sheet.column("links")
    turns = {(c.from_link, c.to_link) for c in network.connections}
    found: dict[int, tuple[list[TurnId], list[tuple[Route, float]]]] = {}
    plans: dict[int, list[Row]] = {}
    from_s = 0
    for row in sheet.rows:
        where, rule = sheet.where(row), row.cells[columns[0]].casefold()
        links = tuple(row.cells[columns[1]].split())
        given_s = whole_in(sheet, row, "from_s")
        from_s = from_s if given_s is None else given_s
        prohibited, assigned = found.setdefault(from_s, ([], []))
        plans.setdefault(from_s, []).append(row)
        if rule not in _RULES:
            raise InputError(f"{where}: {unknown('rule', rule, _RULES)}")
        for link in links:
            if link not in network.links:
                raise InputError(f"{where}: {unknown('link', link, network.links)}")
        for one, other in itertools.pairwise(links):
            if (one, other) not in turns:
                raise InputError(f'{where}: there is no turn from "{one}" to "{other}".')
        if rule == "prohibit":
            if len(links) != 2:
                raise InputError(f"{where}: links: give the two links of the turn.")
            prohibited.append((links[0], links[1]))
        elif rule == "assign":
            share = sheet.number(row, sheet.column("share")) if text_in(sheet, row, "share") else 1
            if not links or share <= 0:
                raise InputError(f"{where}: a path needs links, and a share above 0.")
            assigned.append((links, share))
        elif links:
            raise InputError(f'{where}: the rule "none" takes no links.')
        if rule != "assign" and text_in(sheet, row, "share"):
            sheet.note(f'line {row.line}: did not use the share, which only "assign" has.')
    check_no_hidden_plans(sheet, COLUMNS, plans.values())
    plan = tuple((s, RouteRules(tuple(p), tuple(a))) for s, (p, a) in sorted(found.items()))
    return plan or ((0, RouteRules()),)
