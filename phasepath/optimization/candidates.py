"""A plan for the whole network, as a search tries it."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from phasepath.networks.streets.ring_schema import DualRingConfig
from phasepath.routing.route_plans import RoutePlan, RouteRules
from phasepath.signals.plans import Plan
from phasepath.signals.schedules import Schedule


class Window(NamedTuple):
    """The interval that is being timed. A run starts at the scenario's begin and ends with it."""

    from_s: int
    end_s: float


@dataclass(frozen=True)
class Candidate:
    """A timing plan for the whole network, with any route rules, that a search evaluates.

    A candidate with neither schedules nor rings stands for the existing plan.
    """

    schedules: Mapping[str, Schedule] = field(default_factory=dict)
    routes: RoutePlan = ()
    rings: Mapping[str, DualRingConfig] = field(default_factory=dict)
    """The timing of each signal that stays a dual ring. It holds for the whole run."""

    @property
    def is_new(self) -> bool:
        """Whether it times any signal."""
        return bool(self.schedules or self.rings)

    @cached_property
    def key(self) -> str:
        return hashlib.blake2b(repr(self).encode(), digest_size=8).hexdigest()

    @property
    def plans(self) -> dict[str, Plan]:
        """Each signal's plan in the last interval."""
        return {signal: schedule[-1][1] for signal, schedule in self.schedules.items()}

    @property
    def rules(self) -> RouteRules:
        return self.routes[-1][1] if self.routes else RouteRules()

    def then(
        self, from_s: int, plans: Mapping[str, Plan], rules: RouteRules, begin_s: int
    ) -> "Candidate":
        """Return a copy of this candidate that changes to other plans and rules at `from_s`."""
        schedules = {}
        for signal, plan in plans.items():
            before = self.schedules.get(signal, ())
            is_same = before and before[-1][1] == plan
            schedules[signal] = before if is_same else (*before, (from_s, plan))
        if rules == self.rules:
            return Candidate(schedules, self.routes, self.rings)
        earlier = self.routes
        if not earlier and from_s > begin_s:
            earlier = ((begin_s, RouteRules()),)
        return Candidate(schedules, (*earlier, (from_s, rules)), self.rings)
