"""Approaches in words."""

import numpy as np
import pandas as pd
import pytest

from phasepath.analysis.street_names import approach_names

OPPOSITES = str.maketrans({"N": "S", "S": "N", "E": "W", "W": "E"})


def named(*approaches):
    """Each approach is its street's name and its direction, in degrees from the east."""
    ways = [np.array([np.cos(a), np.sin(a)]) for a in np.radians([a for _, a in approaches])]
    links = pd.DataFrame(
        {
            "name": [name for name, _ in approaches],
            "points": [np.array([-90 * w, -9 * w]) for w in ways],
        },
        [f"k{n}" for n in range(len(ways))],
    )
    return list(approach_names(links, list(links.index)).values())


def letters(name):
    return "".join(
        word[0].upper() for word in ("north", "south", "east", "west") if word in name.lower()
    )


def test_a_street_that_bends_at_the_signal_still_has_opposite_directions():
    assert named(("Elm St", 50), ("Elm St", 215), ("", 110)) == [
        "Elm St eastbound",
        "Elm St westbound",
        "Northbound",
    ]


@pytest.mark.parametrize("turned", range(0, 360, 15))
@pytest.mark.parametrize("crossing", [55, 90])
def test_four_approaches_get_four_directions_in_opposite_pairs(turned, crossing):
    angles = turned + np.array([-8, 188, crossing, crossing + 180])
    one, back, across, across_back = map(letters, named(*(("", angle) for angle in angles)))
    assert len({one, back, across, across_back}) == 4
    assert (back, across_back) == (one.translate(OPPOSITES), across.translate(OPPOSITES))


def test_two_approaches_side_by_side_are_told_apart_by_their_ids():
    assert named(("Elm St", 0), ("Elm St", 3)) == ["Elm St eastbound (k0)", "Elm St eastbound (k1)"]
