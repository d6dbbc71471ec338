"""A trained policy as a controller."""

import inspect
import math
from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, TypeAlias

from phasepath.bridge.plugins.contracts import Controller
from phasepath.bridge.signals.signal import Signal
from phasepath.configs.values import PositiveCount
from phasepath.envs.agent import (
    Agent,
    AgentRules,
    Mask,
    Observation,
    Sizes,
    as_action,
    name_of,
)
from phasepath.envs.observations import phase_observation
from phasepath.envs.spaces import padding_from
from phasepath.errors import InputError, PluginError, unknown
from phasepath.signals.groups import ROUNDING_S

Policy: TypeAlias = Any
"""A function of an observation and a mask, or a model with a method `predict`."""
_Act: TypeAlias = Callable[[Observation, Mask], Any]


class PolicyController(Controller):
    """The base class of controllers that follow a policy which was trained in an environment.

    Subclass it and define `act`. It observes, masks, pads and decides exactly as the environments
    do, so give it the `decision_s`, `observe` and `pad` that the policy was trained with. In
    Python, an environment's method `controller` does all that for you.
    """

    decision_s: PositiveCount = 5
    """The seconds from one decision to the next."""

    pad: ClassVar[Any] = None
    """The environment's `padding`, as a pair of an observation's shape and a number of actions."""

    _agent: Agent | None = None

    def observe(self, signal: Signal) -> Any:
        """Make the observation. By default, this is `phase_observation`.

        Args:
            signal: The signal that this instance controls.
        """
        return phase_observation(signal)

    @abstractmethod
    def act(self, observation: Observation, mask: Mask) -> int:
        """Choose an action. This is called every `decision_s` seconds.

        Args:
            observation: What `observe` returned, padded and as 32-bit floats.
            mask: For each action, 1 if it can take effect before the next decision.

        Returns:
            The index of a phase.
        """

    def decide(self, signal: Signal) -> int:
        """Ask the policy if a decision is due, and otherwise repeat its last request."""
        if self._agent is None:  # Not in `start`, which subclasses need for loading a model.
            self._agent, self._begin_s, self._step = self._agent_of(signal), signal.time, -1
        agent = self._agent
        step = math.floor(signal.time - self._begin_s + ROUNDING_S) // self.decision_s
        if step > self._step:
            self._step = step
            answer = self.act(agent.observation(), agent.mask())
            action = as_action(answer, agent.actions)
            if action is None:
                raise PluginError(
                    f'The policy of {name_of(type(self))} returned {answer!r:.60} at signal "'
                    f'{signal.id}", time {signal.time:g} s. It must be a whole number from 0 to '
                    f"{agent.actions - 1}."
                )
            agent.take(action)
        return agent.request

    def _agent_of(self, signal: Signal) -> Agent:
        padding = None if self.pad is None else padding_from(self.pad)
        # A function and not the method, of which the agent would copy the whole controller.
        return Agent(signal, AgentRules(self.decision_s, _method_of(self), padding))


class _EnvPolicyController(PolicyController):
    """The base of the classes that `controller_class` makes, which set these three names."""

    _policy: ClassVar[_Act | Mapping[str, _Act]]
    _observation: ClassVar[Callable[[Signal], Any]]
    _padding: ClassVar[Sizes | None]

    def act(self, observation: Observation, mask: Mask) -> int:
        action: int = self._act(observation, mask)
        return action

    def _agent_of(self, signal: Signal) -> Agent:
        policy = type(self)._policy
        if isinstance(policy, Mapping) and signal.id not in policy:
            raise InputError(unknown("policy for the signal", signal.id, policy))
        self._act = policy[signal.id] if isinstance(policy, Mapping) else policy
        return Agent(signal, AgentRules(self.decision_s, type(self)._observation, self._padding))


class _Prediction:
    """The best action of a model that has Stable-Baselines3's method `predict`."""

    def __init__(self, model: Any) -> None:
        # An algorithm also holds its environment, buffers and log files, and its `policy` does not.
        self._model = model.policy if hasattr(getattr(model, "policy", None), "predict") else model
        self._takes = frozenset(inspect.signature(self._model.predict).parameters)

    def __call__(self, observation: Observation, mask: Mask) -> Any:
        options = {"deterministic": True, "action_masks": mask}
        taken = {key: value for key, value in options.items() if key in self._takes}
        answer = self._model.predict(observation, **taken)
        return answer[0] if isinstance(answer, tuple) else answer


def controller_class(
    policy: Policy | Mapping[str, Policy], rules: AgentRules, name: str
) -> type[PolicyController]:
    """Make a controller that holds a policy, or one for each signal.

    The policy is part of the class and not a parameter. So it is not copied for each signal or
    written into the manifest, and two policies in one study have their own names.
    """
    if isinstance(policy, Mapping):
        act: object = {signal: _as_function(own) for signal, own in policy.items()}
    else:
        act = _as_function(policy)
    members = {
        "__module__": "__main__",  # Such a class is sent to workers whole, as a notebook's is.
        "decision_s": rules.decision_s,
        "_policy": act,
        "_observation": rules.observation,
        "_padding": rules.padding,
    }
    return type(name, (_EnvPolicyController,), members)


def _as_function(policy: Policy) -> _Act:
    if hasattr(policy, "predict"):
        return _Prediction(policy)
    try:
        inspect.signature(policy).bind(None, None)
    except TypeError:
        raise InputError(
            f"policy: {name_of(policy)} must take two arguments, the observation and the mask, or "
            "have a method `predict`."
        ) from None
    function: _Act = policy
    return function


def _method_of(controller: PolicyController) -> Callable[[Signal], Any]:
    def observe(signal: Signal) -> Any:
        return controller.observe(signal)

    return observe
