"""The three methods of Yang and Miller-Hooks (2004), on their model of a peak period."""

from typing import Annotated

import numpy as np
from pydantic import Field

from phasepath import InputError, Traffic
from phasepath.arrays import FloatArray
from phasepath.configs.values import Positive, PreRunCount
from phasepath.errors import unknown
from phasepath.routing.advice import Query
from phasepath.routing.hyperpaths import Policy, Problem, evaluate, green_probability
from phasepath.routing.hyperpaths.router import HyperpathRouter
from phasepath.routing.red_waits import has_adaptive_signals, red_waits
from phasepath.signals.phases import lets_go

SpeedShare = Annotated[float, Field(gt=0, le=1)]

# Three outcomes with the first five moments of a normal distribution.
_DEVIATIONS, _CHANCES = np.array([-(3**0.5), 0, 3**0.5]), np.array([1, 4, 1]) / 6


class _Peak(HyperpathRouter):
    """The base of the routers that use the paper's model of a peak period (section 5.1).

    Speeds fall from their limits until the middle of the peak, and then recover.
    """

    spread: Annotated[float, Field(ge=0, le=0.5)] = 0.071
    """A link time's standard deviation, as a share of its mean."""
    peak_s: Positive = 3600
    """The length of the peak, counted from the start of the scenario."""
    slowest: SpeedShare = 1.0
    """Speed in the middle of the peak, as a share of the limit."""
    corridors: tuple[str, ...] = ()
    """The names of streets or ids of links that use `corridor_slowest` in place of `slowest`."""
    corridor_slowest: SpeedShare = 1.0
    """The speed on `corridors` in the middle of the peak, as a share of the limit."""
    pre_runs: PreRunCount = 1
    """The number of pre-runs that measure adaptive signals. None is made if there are none."""

    def start(self, traffic: Traffic) -> None:
        super().start(traffic)
        links = traffic.network.links.values()
        names = {name for link in links for name in (link.id, link.name) if name}
        if missing := set(self.corridors) - names:
            raise InputError(f"corridors: {unknown('street or link', min(missing), names)}")
        on_corridor = [not {link.id, link.name}.isdisjoint(self.corridors) for link in links]
        self._slowest = np.where(on_corridor, self.corridor_slowest, self.slowest)
        self._begin_s = traffic.time
        self._measure(traffic)

    def _measure(self, traffic: Traffic) -> None:
        pre_runs = traffic.history(self.pre_runs if has_adaptive_signals(traffic) else 0)
        self._reds = red_waits(traffic, pre_runs)

    def _problem(
        self,
        times_s: FloatArray,
        traffic: Traffic,
        red_s: FloatArray,
        green: FloatArray | None = None,
    ) -> Problem:
        """The peak's link times, with these waits at red and probabilities of green."""
        graph = traffic.graph()
        depth = (1 - np.abs(2 * (times_s - self._begin_s) / self.peak_s - 1)).clip(0)
        mean_s = graph.link_s / (1 - np.multiply.outer(depth, 1 - self._slowest))
        return Problem(
            graph.from_link,
            graph.to_link,
            np.multiply.outer(mean_s, 1 + self.spread * _DEVIATIONS),
            _CHANCES,
            wait_s=graph.turn_s + red_s,
            green=green,
            step_s=self.step_s,
            memory_mb=self.memory_mb,
        )

    def _with_penalties(self, times_s: FloatArray, traffic: Traffic) -> Problem:
        return self._problem(times_s, traffic, self._reds.wait_s(times_s, self.step_s))


class Elb(_Peak):
    """Hyperpaths of least expected time over random link times, ignoring signals."""

    def problem(self, times_s: FloatArray, traffic: Traffic) -> Problem:
        return self._problem(times_s, traffic, np.zeros(1))

    def expected(
        self, policy: Policy, origin: int, query: Query, traffic: Traffic
    ) -> dict[str, float]:
        """The expected times. `time_s` includes the waits at signals, which the policy ignores."""
        super()._measure(traffic)
        times_s = query.time_s + self.step_s * np.arange(policy.problem.steps)
        priced = evaluate(self._with_penalties(times_s, traffic), policy)
        return {
            "time_s": priced.from_start_s.item(0, origin),
            "time_without_signals_s": policy.from_start_s.item(0, origin),
        }

    def _measure(self, traffic: Traffic) -> None:
        """Do nothing: this router ignores signals, so it needs no pre-runs."""


class Penalty(_Peak):
    """Hyperpaths of least expected time, with the wait at each red as a known penalty."""

    def problem(self, times_s: FloatArray, traffic: Traffic) -> Problem:
        return self._with_penalties(times_s, traffic)


class Arsc(_Peak):
    """Hyperpaths of least expected time, with a probability of green for each turn and time."""

    def problem(self, times_s: FloatArray, traffic: Traffic) -> Problem:
        reds, step_s = self._reds, self.step_s
        green = reds.green_share(times_s, step_s)
        # An adaptive signal is the paper's chain of greens and reds, with the measured share of
        # green and mean wait. In a run, it starts from what the signal shows now.
        turns = np.flatnonzero(reds.adaptive)
        steady = reds.green[turns].clip(0.01, 0.99)
        red_s = reds.mean_wait_s[turns].clip(0.1) / (1 - steady)
        now = steady
        if traffic.time > self._begin_s:
            places = (reds.heads[turn] for turn in turns.tolist())
            now = np.array([lets_go(traffic.signals[s].state, heads) for s, heads in places], float)
        green_s = red_s * steady / (1 - steady)
        green[:, turns] = green_probability(green_s, red_s, now, times_s - times_s[0])
        beyond_s = np.zeros(green.shape)
        beyond_s[-1] = reds.mean_wait_s
        return self._problem(times_s, traffic, beyond_s, green)
