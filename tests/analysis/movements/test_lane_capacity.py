"""v/c, against the Highway Capacity Manual's formulas worked on paper."""

import math

import pandas as pd
import pytest

from phasepath.analysis.movements.lane_capacity import ShownLights, volume_to_capacity


def ratios(lanes, volumes, cycle):
    """`lanes` has each head's approach, lane, direction and foes. The cycle runs for an hour."""
    rows = [(head, *own, own[2]) for head, own in enumerate(lanes)]
    table = pd.DataFrame(rows, columns=["head", "approach", "lane", "direction", "foes", "exit"])
    lights, starts_s = (
        ShownLights(),
        [(s + n * 100, state) for n in range(99) for s, state in cycle],
    )
    lights.add(starts_s, 610, 4210)
    return volume_to_capacity(table, volumes, lights)


def test_a_protected_lane_carries_its_saturation_flow_while_it_is_green():
    lanes = [("E", 0, "s", ""), ("E", 1, "s", ""), ("E", 2, "l", "")]
    cycle = [(0, "GGr"), (40, "yyr"), (45, "rrG"), (55, "rry"), (60, "rrr")]
    found = ratios(lanes, {("E", "s"): 720, ("E", "l"): 171}, cycle)
    assert found == pytest.approx({("E", "s"): 720 / (2 * 1800 * 0.4), ("E", "l"): 1})


@pytest.mark.parametrize(
    ("right_vph", "through", "right"), [(153, 780 / 1800, 780 / 1800), (612, 600 / 900, 0.8)]
)
def test_through_drivers_share_a_lane_only_while_it_is_no_busier(right_vph, through, right):
    lanes = [("E", 0, "r", ""), ("E", 0, "s", ""), ("E", 1, "s", "")]
    found = ratios(lanes, {("E", "s"): 600, ("E", "r"): right_vph}, [(0, "GGG"), (50, "rrr")])
    assert found == pytest.approx({("E", "s"): through, ("E", "r"): right}, abs=0.002)


def test_a_permitted_turn_has_the_gaps_after_the_opposing_queue_and_two_sneakers():
    lanes = [("E", 0, "l", "1"), ("W", 0, "s", "0")]
    found = ratios(lanes, {("E", "l"): 100, ("W", "s"): 600}, [(0, "gG"), (50, "yy"), (55, "rr")])
    queue_s = 600 * 50 / (1800 - 600)
    in_gaps_vph = 600 * math.exp(-600 * 4.5 / 3600) / (1 - math.exp(-600 * 2.5 / 3600))
    assert found["E", "l"] == pytest.approx(100 / (in_gaps_vph * (50 - queue_s) / 100 + 2 * 36))


def test_a_turn_on_red_is_blocked_by_the_first_driver_who_goes_straight_on():
    lanes, cycle = [("E", 0, "r", ""), ("E", 0, "s", "")], [(0, "GG"), (20, "sr")]
    found = ratios(lanes, {("E", "r"): 100, ("E", "s"): 100}, cycle)
    assert found["E", "r"] == pytest.approx(100 / 360 + 100 / (306 + 36))


def test_a_movement_that_never_had_green_has_no_ratio():
    found = ratios([("E", 0, "s", ""), ("N", 0, "s", "")], {("E", "s"): 900}, [(0, "Gr")])
    assert found == {("E", "s"): pytest.approx(0.5)}
