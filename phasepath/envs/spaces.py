"""The sizes of observations and actions, their padding, and their Gymnasium spaces."""

import operator
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
from gymnasium import spaces

from phasepath.envs.agent import ObservationFunction, Shape, Sizes
from phasepath.envs.observations import lane_observation, phase_observation
from phasepath.errors import InputError


def largest(sizes: Collection[Sizes]) -> Sizes:
    """The least sizes that hold those of every signal."""
    shapes: list[Any] = [own.observation for own in sizes]
    if len({repr(_structure(shape)) for shape in shapes}) > 1:
        raise InputError(
            "pad: the observations of all signals need the same keys and the same number of "
            f"axes, but their shapes are {', '.join(dict.fromkeys(map(str, shapes)))}."
        )
    if isinstance(shapes[0], dict):
        shape: Shape = {key: _longest([own[key] for own in shapes]) for key in shapes[0]}
    else:
        shape = _longest(shapes)
    return Sizes(shape, max(own.actions for own in sizes))


def padding_from(pair: Any) -> Sizes:
    """Read a user's pair of an observation's shape and a number of actions."""
    try:
        shape, actions = pair
        if isinstance(shape, Mapping):
            return Sizes({key: _axes(own) for key, own in shape.items()}, operator.index(actions))
        return Sizes(_axes(shape), operator.index(actions))
    except (TypeError, ValueError):
        raise InputError(
            f"pad: {pair!r:.60} is not a pair of an observation's shape and a number of actions, "
            "such as (74, 8)."
        ) from None


def observation_space(shape: Shape, function: ObservationFunction) -> spaces.Space[Any]:
    """The space of a function's observations. Only the bounds of the built-in ones are known."""
    if isinstance(shape, dict):
        return spaces.Dict({key: observation_space(own, function) for key, own in shape.items()})
    if function in (phase_observation, lane_observation):
        return spaces.Box(0, 1, shape, np.float32)
    return spaces.Box(-np.inf, np.inf, shape, np.float32)


def _structure(shape: Shape) -> object:
    if isinstance(shape, dict):
        return sorted((key, len(own)) for key, own in shape.items())
    return len(shape)


def _longest(shapes: list[tuple[int, ...]]) -> tuple[int, ...]:
    return tuple(map(max, zip(*shapes, strict=True)))


def _axes(shape: Any) -> tuple[int, ...]:
    return tuple(map(operator.index, np.atleast_1d(shape)))
