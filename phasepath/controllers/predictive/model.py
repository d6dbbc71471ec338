"""The tables that the compiled parts of the controller share."""

from typing import Any, NamedTuple, cast

from numba import njit
from numba.extending import register_jitable

from phasepath.arrays import FloatArray, IntArray
from phasepath.compiling import Function, compiled

# What a phase gives a movement or a crossing.
RED, PERMITTED, PROTECTED = range(3)

# The columns of a forecast's entries. An entry is a vehicle, a fraction of one that is expected,
# or the people at a kerb.
READY = 0
"""When it could cross if nothing held it. This never falls along a lane."""
COUNT = 1
WEIGHT = 2
HEADWAY = 3
"""The time for which it keeps the next one back."""
SPEED = 4
"""As a share of the limit: how much it has to lose by stopping."""
TURNING = 5
"""The part of its count that gives way to oncoming traffic."""

# The columns of `ArrivalForecast.lanes`.
TURN = 0
"""The movement that gives way."""
BAYS = 1
"""How many of its vehicles can wait inside the junction."""
INSIDE = 2
HELD_S = 3
"""How long the first vehicle is expected to stay stuck, for no reason that the model sees."""
HELD_RIGHT = 4
"""A better right than this frees it at once."""


class JunctionModel(NamedTuple):
    """A signal's phases and changes. Its streams are the movements, then the crossings."""

    rights: IntArray
    """Phases × streams."""
    conflicts: IntArray
    change_s: IntArray
    lost_s: FloatArray
    """Phases × phases: the green that a change costs the vehicles, with their start-up."""
    least_green_s: IntArray
    """Phases × phases: the least green of the second, after the first."""
    changing: IntArray
    """Phases × phases × seconds × streams: the rights during a change, and last those after it."""
    horizon_s: int


class ArrivalForecast(NamedTuple):
    """Who is coming, in the order of each lane. Each crossing is a lane too."""

    entries: FloatArray
    stream: IntArray
    """Of each entry."""
    first: IntArray
    """Lane i has the entries from `first[i]` up to `first[i + 1]`."""
    lanes: FloatArray
    blocked: FloatArray
    """For each movement, the weight of the vehicles that its full exit holds up."""


def kernel(function: Function) -> Function:
    """Compile a function, and keep the result on disk."""
    return compiled(fastmath=True, error_model="numpy")(function)


def callee(function: Function) -> Function:
    """Compile a function for kernels to call. In Python it stays the plain function that it is.

    That spares compiling the code which converts its arguments from Python.
    """
    options: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast(Function, register_jitable(fastmath=True, error_model="numpy", **options)(function))


def inlined(function: Function) -> Function:
    """Put a function's code into its one caller. Each level of callees is optimised once more."""
    return cast(Function, njit(inline="always")(function))


def inner_kernel(function: Function) -> Function:
    """Compile a function into its callers. It makes no arrays, so need not count references.

    A call would copy every table's header, which costs several times the work.
    """
    options: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    decorate = njit(fastmath=True, forceinline=True, error_model="numpy", **options)
    return cast(Function, decorate(function))
