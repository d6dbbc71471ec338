"""The controller's parameters, and its two ways of being asked: for one signal, or for all."""

from collections.abc import Sequence
from typing import Self

from numpy.typing import ArrayLike

from phasepath import Controller, Signal, SignalBatch
from phasepath.controllers.predictive.signal_model import SignalModel
from phasepath.controllers.predictive.team import Team


class Predictive(Controller):
    """Each second, search the coming phase sequences for the least predicted delay."""

    every_signal: bool = False
    """Also control the signals whose own programs change between phases much faster."""
    weigh_people: bool = False
    """Minimise the delay of people and not of vehicles, which gives priority to full buses."""

    def takes_over(self, signal: Signal) -> bool:
        if self.every_signal or not signal.has_slow_changes:
            return True
        signal.warn(
            "its program switches the signal groups one by one, faster than changes of whole "
            "phases can, so predictive leaves it to that program. Set controller.every_signal = "
            "true to control it."
        )
        return False

    def start(self, signal: Signal) -> None:
        self._model, self._alone = SignalModel(signal, self.weigh_people), SignalBatch([signal])
        self._team: Team | None = None

    def decide(self, signal: Signal) -> int:
        if not signal.can_switch:
            return signal.phase
        self._team = self._team or Team([self._model])
        with self._model.holding(signal.held):
            return int(self._team.decide([self._model], self._alone)[0])

    @classmethod
    def start_all(cls, controllers: Sequence[Self], signals: SignalBatch) -> None:
        team = Team([peer._model for peer in controllers])
        for peer in controllers:
            peer._team = team

    @classmethod
    def decide_all(cls, controllers: Sequence[Self], signals: SignalBatch) -> ArrayLike:
        team = controllers[0]._team
        if team is None or any(peer._team is not team for peer in controllers):
            return super().decide_all(controllers, signals)  # They were not started together.
        return team.decide([peer._model for peer in controllers], signals)
