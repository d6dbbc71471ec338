"""The virtual probe (section 5.2.2): an imaginary vehicle that drives through a recorded past."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from phasepath.arrays import FloatArray
from phasepath.errors import InputError
from phasepath.routing.mdp.cyclic import Turn
from phasepath.routing.signal_delays.delays import Waits

Choice = Callable[[int, float, int | None], int]
"""A function from a link, a time and a status to a turn, such as `MdpPolicy.turn`."""

_MOST_LAPS = 10


@dataclass(frozen=True, eq=False)
class Probes:
    """The results of virtual probes, with an entry for each.

    Times are NaN for a probe that drove beyond the end of the log, or found no route.
    """

    time_s: FloatArray
    delay_s: FloatArray
    routes: tuple[tuple[int, ...], ...]


def along(turns: Sequence[Turn], route: Sequence[int]) -> Choice:
    """Make a choice of turns that follows a fixed route, for use in `replay`.

    Args:
        turns: The turns of the network.
        route: The indices of the route's links, in order.

    Returns:
        A function from a link, a time and a status to the next turn, or to −1 off the route.

    Raises:
        InputError: If no turn joins two consecutive links of the route.
    """
    numbers = {(turn.from_link, turn.to_link): k for k, turn in enumerate(turns)}
    chosen = {}
    for link, following in itertools.pairwise(route):
        if (link, following) not in numbers:
            raise InputError(f"No turn leads from link {link} to link {following}.")
        chosen[link] = numbers[link, following]
    return lambda link, time_s, status: chosen.get(link, -1)


def replay(
    choose: Choice,
    turns: Sequence[Turn],
    log: Mapping[int, Sequence[Waits]],
    origin: int,
    destination: int | Sequence[int],
    times_s: ArrayLike,
) -> Probes:
    """Send virtual probe vehicles through recorded signal waits, to test a policy.

    A turn that is not in `log` takes its mean delay, and every link takes its mean travel time.

    Args:
        choose: A function from a link, a time and a status to a turn, such as a policy's `turn` or
            the result of `along`.
        turns: The turns of the network.
        log: The recorded waits of each turn under a signal, by the turn's index.
        origin: The link at whose end the probes start.
        destination: The index of a link, or several. A probe ends at the end of any of them.
        times_s: The starting time of each probe, on the log's clock.

    Returns:
        Each probe's `time_s`, `delay_s` and route (`routes`). Times are NaN for a probe that drove
        beyond the log or found no route.
    """
    watched = {turns[k].from_link: stretches for k, stretches in log.items()}
    ends, results, routes = set(np.atleast_1d(destination).tolist()), [], []
    for began_s in np.atleast_1d(np.asarray(times_s, dtype=np.float64)):
        route, time_s, lost_s = [origin], began_s, 0.0
        while route[-1] not in ends and np.isfinite(time_s):
            second = int(np.floor(time_s + 0.5))
            seen = _second(watched.get(route[-1], ()), second)
            k = choose(route[-1], second, seen.status.item() if seen else None)
            if k < 0 or len(route) > _MOST_LAPS * len(turns):
                time_s = np.nan
                break
            if k in log:
                wait = _second(log[k], second)
                delay_s = (wait.red_s + wait.queue_s).item() if wait else np.nan
            else:
                delay_s = turns[k].stage_s[second % turns[k].delays.cycle_s] - turns[k].travel_s
            time_s, lost_s = time_s + delay_s + turns[k].travel_s, lost_s + delay_s
            route.append(turns[k].to_link)
        results.append((time_s - began_s, lost_s if np.isfinite(time_s) else np.nan))
        routes.append(tuple(route))
    total_s, delays_s = np.array(results).reshape(-1, 2).T
    return Probes(total_s, delays_s, tuple(routes))


def _second(stretches: Sequence[Waits], second: int) -> Waits | None:
    found = (w.between(second, second + 1) for w in stretches if w.start_s <= second < w.end_s)
    return next(found, None)
