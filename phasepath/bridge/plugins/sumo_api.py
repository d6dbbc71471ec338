"""SUMO's own API as plugins get it, without the calls that would take the run from the bridge."""

from collections.abc import Callable, Collection
from typing import Any

from phasepath.bridge.backend import Backend
from phasepath.errors import PluginError, unknown

_STEPS = "phasepath steps SUMO itself. Do one second's work in each call of decide or step."
_OWNS = "phasepath starts and ends SUMO itself. Set simulation.end_s or simulation.sumo_options."
_UNCOUNTED = "a vehicle that still waits to enter would be missing from every figure."
_VAPORIZED = 3
_REFUSED = {
    "clearPending": _UNCOUNTED,
    **dict.fromkeys(("simulationStep", "step", "executeMove"), _STEPS),
    **dict.fromkeys(("start", "init", "connect", "switch", "setOrder", "load", "close"), _OWNS),
    "loadState": "it would restart the run. Give SUMO's option load-state in its place.",
    "addStepListener": "a listener works on one backend only. Do its work in decide or step.",
}
_SETS_NO_LIGHT = frozenset({"setParameter", "setPhaseName"})
_SETS_ROUTE = frozenset(
    {"setRoute", "setRouteID", "changeTarget", "rerouteTraveltime", "rerouteEffort"}
    | {"rerouteParkingArea", "replaceStop", "insertStop", "moveToXY"}
)
_SETS_TYPE = frozenset({"setType", "setVehicleClass", "setLength", "setMinGap"})


class RefusedCallError(PluginError):
    """A call of SUMO's API that a plugin may not make."""


class SumoApi:
    """TraCI's domains, such as `vehicle` and `inductionloop`, on either backend.

    Calls that would step or end SUMO, or set a signal that is under a controller, raise a
    `PluginError` that gives the reason.
    """

    def __init__(
        self, backend: Backend, controlled: Collection[str], changed: Callable[[str], None]
    ) -> None:
        """`changed` is called with each vehicle that gets another route or type."""
        self._backend, self._controlled, self._changed = backend, controlled, changed
        self.TraCIException = backend.errors[0]
        """What SUMO raises for a call that it cannot answer."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        if name == "constants":
            from traci import constants

            return constants
        if name in _REFUSED:
            return _refusal(name, _REFUSED[name])
        if not self._backend.running:
            raise RefusedCallError(
                f"sumo.{name} was used while SUMO was not running. A router's start comes before "
                "SUMO's, and its finish after SUMO's end."
            )
        found = _member(self._backend.api, name, "sumo")
        if name in ("simulation", "trafficlight", "vehicle"):
            found = _GuardedDomain(found, name, getattr(self, f"_of_{name}"))
        setattr(self, name, found)  # The next use costs no more than SUMO's own call.
        return found

    def _of_simulation(self, name: str, call: Any) -> Any:
        return _refusal(f"simulation.{name}", _REFUSED[name]) if name in _REFUSED else call

    def _of_trafficlight(self, name: str, call: Any) -> Any:
        if not name.startswith("set") or name in _SETS_NO_LIGHT:
            return call

        def checked(tlsID: str, *arguments: object, **named: object) -> Any:  # noqa: N803
            if tlsID in self._controlled:
                raise RefusedCallError(
                    f'sumo.trafficlight.{name} is refused: signal "{tlsID}" is under a controller, '
                    "whose heads keep it safe. Ask for a phase by its index. To set its states "
                    "yourself, give it the controller native."
                )
            return call(tlsID, *arguments, **named)

        return checked

    def _of_vehicle(self, name: str, call: Any) -> Any:
        if name == "remove":
            return self._remove
        if name not in _SETS_ROUTE | _SETS_TYPE:
            return call

        def noted(vehID: str, *arguments: object, **named: object) -> Any:  # noqa: N803
            answer = call(vehID, *arguments, **named)
            self._changed(vehID)
            return answer

        return noted

    def _remove(self, vehID: str, reason: int = _VAPORIZED) -> None:  # noqa: N803
        """Remove a vehicle at the end of this second, when no sensor looks for it any more."""
        if self._backend.api.vehicle.getDeparture(vehID) < 0:
            raise RefusedCallError(f"sumo.vehicle.remove is refused: {_UNCOUNTED}")
        self._backend.removals[vehID] = reason


class _GuardedDomain:
    """One of TraCI's domains, in which `guard` may put another function in the place of each."""

    def __init__(self, domain: object, name: str, guard: Callable[[str, Any], Any]) -> None:
        self._domain, self._name, self._guard = domain, name, guard

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        found = self._guard(name, _member(self._domain, name, f"sumo.{self._name}"))
        setattr(self, name, found)
        return found

    def __dir__(self) -> list[str]:
        return dir(self._domain)


def _member(owner: object, name: str, title: str) -> Any:
    if name not in _REFUSED and not hasattr(owner, name):
        raise AttributeError(f"{title} has {unknown('member', name, dir(owner))}")
    return getattr(owner, name, None)


def _refusal(name: str, reason: str) -> Callable[..., None]:
    def refuse(*_: object, **__: object) -> None:
        raise RefusedCallError(f"sumo.{name} is refused: {reason}")

    return refuse
