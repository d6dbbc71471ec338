"""The rules of a change of phase, each on a program that is worked on paper."""

import pytest

from tests.programs import paper_layout

TWO = "Gr:20 yr:4 rr:2 rG:20 ry:3 rr:1"
# Heads: an outer stop line, the inner one after it, and the cross street.
TRAILING = "GGr:25 yGr:3 rGr:8 ryr:3 rrG:20 rry:3"
# Heads: north through, north left, south through, south left, and the cross street.
LEADING = "GGrrr:9 Gyrrr:3 GgGgr:30 yyyyr:3 rrrrG:20 rrrry:3"
ONCOMING = {"oncoming": {1: [2], 3: [0]}, "foes": [(1, 2), (0, 3), (0, 4), (1, 4), (2, 4), (3, 4)]}


def shown(layout, old, new):
    return " ".join(f"{state}:{s:g}" for state, s in layout.changes[old][new].steps)


@pytest.mark.parametrize(
    ("program", "series_m", "change"),
    [
        (TRAILING, 120, "yGr:3 rGr:8 ryr:3"),
        (TRAILING.replace("rGr:8", "rGr:8:4"), 120, "yGr:3 rGr:4 ryr:3"),
        (TRAILING.replace("rGr:8", "rGr:30"), 35, "yGr:3 rGr:4 ryr:3"),
        (TRAILING.replace("rGr:8", "rGr:30"), 120, "yyr:3"),
        (TRAILING, None, "yyr:3"),
    ],
    ids=["trailing", "at its minDur", "long and near", "long and far", "on another path"],
)
def test_a_later_stop_line_outlasts_the_one_before_it(program, series_m, change):
    layout = paper_layout(program, series_m={(0, 1): series_m} if series_m else {})
    assert shown(layout, 0, 1) == change


def test_a_near_stop_line_keeps_its_lag_when_its_own_phase_is_skipped():
    layout = paper_layout("GGrr:20 yGrr:3 rGGr:20 ryyr:3 rrrG:20 rrry:3", series_m={(0, 1): 25})
    assert shown(layout, 0, 1) == "yGrr:3"
    assert shown(layout, 0, 2) == "yGrr:3 rGrr:3 ryrr:3"


def test_a_turn_trails_the_oncoming_traffic_as_in_its_program():
    layout = paper_layout(
        TRAILING.replace("GG", "Gg").replace("yG", "yg").replace("rGr", "rgr"), oncoming={1: [0]}
    )
    assert shown(layout, 0, 1) == "ygr:3 rgr:8 ryr:3"


def test_lags_that_form_a_circle_are_given_up():
    layout = paper_layout(TRAILING, series_m={(0, 1): 30})
    layout.rules.lags_s[1, 0] = 2
    assert shown(layout, 0, 1) == "yyr:3"


def test_oncoming_traffic_stops_too_where_a_turn_would_be_trapped():
    # The southern left turn gives way to head 0, which is green in both phases.
    assert shown(paper_layout(LEADING, **ONCOMING), 1, 0) == "ygyyr:3 rgrrr:2"


def test_a_trap_that_the_program_has_is_left_as_it_is():
    lagging = "GgGgr:30 Ggyyr:3 GGrrr:9 yyrrr:3 rrrrG:20 rrrry:3"
    assert shown(paper_layout(lagging, **ONCOMING), 0, 1) == "Ggyyr:3"


@pytest.mark.parametrize(
    ("program", "change"),
    [
        (LEADING, "Gyrrr:3"),
        (f"{LEADING} {LEADING.replace('Gyrrr', 'Ggrrr')}", "Gyrrr:3"),
        (LEADING.replace("Gyrrr", "Ggrrr"), "Ggrrr:3"),
    ],
    ids=["by yellow", "both ways", "directly"],
)
def test_an_arrow_goes_without_a_yellow_only_if_its_program_never_gives_one(program, change):
    assert shown(paper_layout(program, **ONCOMING), 0, 1) == change


def test_a_skipped_phase_does_not_take_its_all_red_with_it():
    # Head 0 conflicts with head 2, but the program always runs head 1 in between.
    layout = paper_layout("Grr:20 yrr:3 rGr:9 ryr:3 rrr:4 rrG:20 rry:3", foes=[(0, 2), (1, 2)])
    assert (shown(layout, 0, 1), shown(layout, 0, 2)) == ("yrr:3", "yrr:3 rrr:4")


@pytest.mark.parametrize(
    ("step_s", "change"),
    [(0.1, "Gr:0.4 yr:4.3 rr:1.3"), (0.4, "yr:4.4 rr:1.6"), (1, "yr:5 rr:2")],
)
def test_fractions_are_rounded_up_to_the_step_and_the_green_fills_the_second(step_s, change):
    layout = paper_layout("Gr:20 yr:4.3 rr:1.3 rG:20 ry:3", step_s=step_s)
    assert shown(layout, 0, 1) == change


def test_a_phases_yellow_and_all_red_go_before_the_signals_and_those_before_the_programs():
    layout = paper_layout(TWO, yellow_s=5, phases={1: {"yellow_s": 6, "all_red_s": 0}})
    assert (shown(layout, 0, 1), shown(layout, 1, 0)) == ("yr:5 rr:2", "ry:6")


@pytest.mark.parametrize(
    ("program", "limits", "least_s"),
    [
        ("Gr:40:25 yr:3 rG:20:2 ry:3", {}, [25, 5]),
        ("Gr:40:25 yr:3 rG:20:2 ry:3", {"min_green_s": 8}, [25, 8]),
        ("Gr:40:25 yr:3 rG:20:2 ry:3", {"own_minimums": False}, [5, 5]),
        ("Gr:40:25 yr:3 rG:20 ry:3 Gr:40:12 yr:3 rG:20 ry:3", {}, [12, 5]),
        ("Ggr:40:25 ygr:3 rGr:9:6 ryr:3 rrG:9 rry:3", {}, [25, 6, 5]),
        ("GGr:9:6 Gyr:3:3 GrG:30:14 yry:3", {}, [14, 6, 14]),
        ("Gr:20:3 Gr:12:12 yr:3 rG:20 ry:3 Gr:9:9", {}, [24, 5]),
    ],
    ids=["own", "floor", "off", "the shortest green", "arrow", "the largest step", "equal steps"],
)
def test_each_head_has_its_programs_minimum_green(program, limits, least_s):
    assert list(paper_layout(program, **limits).rules.min_green_s.values()) == least_s


@pytest.mark.parametrize(("walk", "least_s"), [("12", 12), ("15", 15), ("16", 7), ("40:22", 22)])
def test_a_crossing_has_its_programs_walk(walk, least_s):
    layout = paper_layout(f"GGr:{walk} Grr:5 yrr:3 rrG:20 rry:3", crossing_m={1: 9})
    assert layout.rules.min_green_s[1] == least_s


def test_a_walk_keeps_its_lead_over_the_turn_that_crosses_it():
    # Heads: the cross street, the turn, and the crossing.
    program = "Grr:20 yrr:3 rrr:2 rrG:6 rgG:9 rgr:5 ryr:3"
    layout = paper_layout(program, foes=[(0, 1), (0, 2), (1, 2)], crossing_m={2: 6})
    assert shown(layout, 0, 1) == "yrr:3 rrr:2 rrG:6"


# Head 0 needs 9 s to clear, and head 1 only 3 s. Head 2 is the cross street.
UNEVEN = "GGr:20 yGr:3 rGr:3 ryr:3 rrG:20 rry:3"


@pytest.mark.parametrize(
    ("geometry", "change"),
    [
        ({"foes": [(0, 2), (1, 2)]}, "yGr:3 rGr:3 ryr:3"),
        ({"foes": [(0, 2), (1, 2)], "series_m": {(1, 0): 30}}, "yyr:3 rrr:6"),
        ({"foes": [(0, 2), (1, 2), (0, 1)]}, "yyr:3 rrr:6"),
    ],
    ids=["free", "it feeds the other", "they cross"],
)
def test_a_head_keeps_its_green_while_a_slower_one_clears(geometry, change):
    assert shown(paper_layout(UNEVEN, **geometry), 0, 1) == change


def test_a_green_that_starts_long_after_the_first_conflicting_one_sets_no_intergreen():
    # The groups start one by one, and no step before the last is long enough to be a stage.
    program = "Grrrr:20 yrrrr:3 rrrrr:2 rGrrr:3 rGGrr:3 rGGGr:3 rGGGG:20 ryyyy:3"
    layout = paper_layout(program, foes=[(0, head) for head in range(1, 5)])
    assert layout.rules.intergreens[0].red_before_s == {1: 2, 2: 5, 3: 5, 4: 5}
