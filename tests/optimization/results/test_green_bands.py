"""The width of a green band, against cases that are worked on paper."""

import pandas as pd
import pytest

from phasepath.optimization.results.green_bands import band


@pytest.mark.parametrize(
    ("greens", "expected"),
    [
        ([(60, 20, 40)], (50, 30)),  # Cars that leave from 50 to 80 s arrive from 20 to 50 s.
        ([(60, 35, 40)], (5, 15)),
        ([(60, 52, 8)], (0, 0)),
        ([(30, 25, 12)], (55, 12)),  # A half cycle.
        ([(60, 0, 25), (60, 25, 35)], (50, 30)),  # Always green, in two parts.
        ([(50, 0, 40)], None),
        ([(None, None, None)], None),
    ],
)
def test_the_band_holds_the_cars_that_meet_both_greens(greens, expected):
    rows = [("A", 0, 60, 50, 30), *(("B", 30, *green) for green in greens)]
    stops = pd.DataFrame(rows, columns=["signal", "travel_s", "cycle_s", "start_s", "green_s"])
    found = band(stops)
    assert (found and found[:2]) == (expected and pytest.approx(expected))
