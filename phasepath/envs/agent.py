"""One signal as a policy sees it. The environments and `PolicyController` share this code."""

import copy
import math
import operator
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from phasepath.bridge.signals.signal import Signal
from phasepath.errors import InputError, PhasepathError, PluginError

Observation: TypeAlias = Any
"""An array of 32-bit floats, or a dictionary of such arrays."""
Mask: TypeAlias = NDArray[np.int8]
Shape: TypeAlias = tuple[int, ...] | dict[str, tuple[int, ...]]
"""The shape of an observation, or of each array in it."""
ObservationFunction: TypeAlias = Callable[[Signal], Any]
RewardFunction: TypeAlias = Callable[[Signal], float]


class Sizes(NamedTuple):
    """The shape of an agent's observations, and the number of its actions."""

    observation: Shape
    actions: int


@dataclass(frozen=True)
class AgentRules:
    """How often a policy decides, what it sees, and the sizes that this is padded to."""

    decision_s: int
    observation: ObservationFunction
    padding: Sizes | None = None


class Agent:
    """Turns a signal into observations and masks, and actions into requests for phases."""

    def __init__(self, signal: Signal, rules: AgentRules) -> None:
        self.signal, self._rules = signal, rules
        self._observe = own_copy(rules.observation)
        self._request: int | None = None
        self._shape: Shape | None = None
        self.actions = rules.padding.actions if rules.padding else len(signal.phases)
        """The number of actions, which padding can make larger than the number of phases."""
        if self.actions < len(signal.phases):
            raise InputError(
                f'pad: signal "{signal.id}" has {len(signal.phases)} phases, but the padding '
                f"allows only {self.actions}."
            )

    def observation(self) -> Observation:
        """Call the observation function, then check, convert and pad what it returns."""
        answer = _called(self._observe, self.signal)
        try:
            if isinstance(answer, Mapping):
                found: Observation = {str(key): _floats(value) for key, value in answer.items()}
            else:
                found = _floats(answer)
        except (TypeError, ValueError):
            need = "It must be an array of finite numbers, or a dictionary of such arrays."
            raise _wrong_answer(self._observe, self.signal, answer, need) from None
        shape = shape_of(found)
        if padding := self._rules.padding:
            if not _fits(shape, padding.observation):
                need = f"Its shape {shape} does not fit into the padding, {padding.observation}."
                raise _wrong_answer(self._observe, self.signal, answer, need)
            return _padded(found, padding.observation)
        self._shape = self._shape or shape
        if shape != self._shape:
            need = f"Its shape is {shape}, but it must stay {self._shape}."
            raise _wrong_answer(self._observe, self.signal, answer, need)
        return found

    def mask(self) -> Mask:
        """1 for the current phase, and for each to which a change can begin within this step."""
        mask = np.zeros(self.actions, np.int8)
        mask[: len(self.signal.phases)] = self.signal.switch_in_s < self._rules.decision_s
        return mask

    def take(self, action: int) -> None:
        """Hold an action until the next. One that exists only as padding keeps the phase."""
        self._request = action if action < len(self.signal.phases) else None

    @property
    def request(self) -> int:
        """The phase to ask the heads for in this second."""
        return self.signal.phase if self._request is None else self._request


def reward_of(function: RewardFunction, signal: Signal) -> float:
    """Call a reward function, and check what it returns."""
    answer = _called(function, signal)
    try:
        if math.isfinite(answer):
            return float(answer)
    except TypeError:
        pass
    raise _wrong_answer(function, signal, answer, "It must be one finite number.")


def as_action(value: Any, count: int) -> int | None:
    """A value as the index of one of `count` actions, or None if it is none."""
    try:
        action = operator.index(value)
    except TypeError:
        return None
    return action if 0 <= action < count and not isinstance(value, bool) else None


def own_copy(function: Callable[[Signal], Any]) -> Callable[[Signal], Any]:
    """A copy for one signal and one run, so that a callable object can keep a state."""
    return copy.deepcopy(function)


def shape_of(observation: Observation) -> Shape:
    if isinstance(observation, dict):
        return {key: array.shape for key, array in observation.items()}
    return tuple(observation.shape)


def name_of(function: object) -> str:
    return str(getattr(function, "__name__", type(function).__name__))


def _floats(value: Any) -> NDArray[np.float32]:
    array = np.array(value, np.float32, ndmin=1)
    if not np.isfinite(array).all():
        raise ValueError
    return array


def _fits(shape: Shape, room: Shape) -> bool:
    if isinstance(shape, dict) and isinstance(room, dict):
        return shape.keys() == room.keys() and all(_fits(shape[key], room[key]) for key in room)
    if isinstance(shape, dict) or isinstance(room, dict):
        return False
    return len(shape) == len(room) and all(map(operator.le, shape, room))


def _padded(observation: Observation, shape: Shape) -> Observation:
    if isinstance(shape, dict):
        return {key: _padded(observation[key], shape[key]) for key in shape}
    padded = np.zeros(shape, np.float32)
    padded[tuple(map(slice, observation.shape))] = observation
    return padded


def _called(function: Callable[[Signal], Any], signal: Signal) -> Any:
    try:
        return function(signal)
    except PhasepathError:
        raise
    except (Exception, SystemExit) as error:
        own_frames = error.__traceback__ and error.__traceback__.tb_next
        told = "".join(traceback.format_exception(type(error), error, own_frames)).rstrip()
        raise PluginError(f"{name_of(function)} failed {_place(signal)}.\n{told}") from error


def _wrong_answer(function: object, signal: Signal, answer: object, need: str) -> PluginError:
    shown = " ".join(repr(answer).split())
    return PluginError(f"{name_of(function)} returned {shown:.60} {_place(signal)}. {need}")


def _place(signal: Signal) -> str:
    return f'at signal "{signal.id}", time {signal.time:g} s'
