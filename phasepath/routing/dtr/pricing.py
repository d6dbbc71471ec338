"""The cost of one given route, by which dtr weighs a new route against the present one."""

from phasepath.arrays import FloatArray, IntArray
from phasepath.compiling import compiled


@compiled()
def route_cost_s(
    turns: IntArray,
    to_link: IntArray,
    link_s: FloatArray,
    wait_s: FloatArray,
    cost_s: FloatArray,
    added_s: FloatArray,
    link: int,
    clock_s: float,
    part: float,
    step_s: float,
) -> float:
    """The cost of a sequence of turns at mean times. A turn takes `wait_s` and costs `cost_s`.

    Only the largest `added_s` on the route counts, because vehicles that queue at one stop line are
    spread out when they reach the next.
    """
    total_s, most_added_s, last = 0.0, 0.0, len(link_s) - 1
    for turn in turns:
        driven_s = part * link_s[min(int(clock_s / step_s + 0.5), last), link]
        step = min(int((clock_s + driven_s) / step_s + 0.5), last)
        clock_s += driven_s + wait_s[step, turn]
        total_s += driven_s + cost_s[step, turn]
        most_added_s = max(most_added_s, added_s[turn])
        link, part = to_link[turn], 1.0
    return total_s + most_added_s
