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
"""From a link, a time and a status to a turn, as `MdpPolicy.turn` is."""

_MOST_LAPS = 10


@dataclass(frozen=True, eq=False)
class Probes:
    """An entry for each probe. Times are NaN for one that ran off the log or found no way."""

    time_s: FloatArray
    delay_s: FloatArray
    routes: tuple[tuple[int, ...], ...]


def along(turns: Sequence[Turn], route: Sequence[int]) -> Choice:
    """The choice that keeps to a fixed route of links."""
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
    """Send a probe from the end of `origin` at each time, to the end of any `destination`.

    `log` has the recorded waits of each turn under a signal. Other turns take their mean delay,
    and every link its mean travel time.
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
