"""Adaptive routing: hyperpaths on history alone."""

from phasepath import Traffic
from phasepath.arrays import FloatArray
from phasepath.configs.values import PositivePreRunCount
from phasepath.routing.dtr.link_times import BinnedTimes, PastTimes
from phasepath.routing.hyperpaths import Problem
from phasepath.routing.hyperpaths.router import HyperpathRouter
from phasepath.routing.red_waits import red_waits


class Ar(HyperpathRouter):
    """Hyperpaths on the link times of pre-runs and the wait at red, with no live data."""

    pre_runs: PositivePreRunCount = 2
    """The number of pre-runs from which link times are learnt."""

    def start(self, traffic: Traffic) -> None:
        super().start(traffic)
        pre_runs = traffic.history(self.pre_runs)
        self._reds = red_waits(traffic, pre_runs)
        self._past = PastTimes(traffic.graph(), pre_runs, self._reds, traffic.time)

    def problem(self, times_s: FloatArray, traffic: Traffic) -> Problem:
        graph, red_s = traffic.graph(), self._reds.wait_s(times_s, self.step_s)
        return Problem(
            graph.from_link,
            graph.to_link,
            *self.link_times(times_s).outcomes(),
            wait_s=graph.turn_s + red_s,
            step_s=self.step_s,
            memory_mb=self.memory_mb,
        )

    def link_times(self, times_s: FloatArray) -> BinnedTimes:
        """The distribution of each link's time, for vehicles that enter it at these times."""
        return self._past.at(times_s)
