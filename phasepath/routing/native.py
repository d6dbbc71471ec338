"""The baseline: routes as the scenario has them."""

from typing import ClassVar

from phasepath import Router, Traffic, Vehicle


class NativeRouter(Router):
    """The scenario's own routes. No vehicle is guided."""

    guides: ClassVar[bool] = False

    def route(self, vehicle: Vehicle, traffic: Traffic) -> None:
        return None
