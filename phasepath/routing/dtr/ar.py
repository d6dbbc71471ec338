"""Adaptive routing: hyperpaths on history alone."""

from pydantic import PositiveInt

from phasepath import Traffic
from phasepath.arrays import FloatArray
from phasepath.routing.dtr.link_times import History
from phasepath.routing.hyperpaths import Problem
from phasepath.routing.lights import read_lights
from phasepath.routing.policies import HyperpathRouter


class Ar(HyperpathRouter):
    """Hyperpaths on the link times of pre-runs and the wait at red, with no live data."""

    pre_runs: PositiveInt = 2

    def start(self, traffic: Traffic) -> None:
        super().start(traffic)
        pre_runs = traffic.history(self.pre_runs)
        self._lights = read_lights(traffic, pre_runs)
        self._history = History(traffic.graph(), pre_runs, self._lights, traffic.time)

    def problem(self, times_s: FloatArray, traffic: Traffic) -> Problem:
        graph, red_s = traffic.graph(), self._lights.wait_s(times_s, self.step_s)
        red_s[-1] = self._lights.mean_wait_s
        return Problem(
            graph.from_link,
            graph.to_link,
            *self._history.at(times_s).outcomes(),
            wait_s=graph.turn_s + red_s,
            step_s=self.step_s,
            memory_mb=self.memory_mb,
        )
