"""From real kinds of program to phases and changes, against cases worked on paper."""

import pytest

from phasepath import InputError
from phasepath.configs.safety import SafetyConfig
from phasepath.signals.geometry import HeadGeometry
from phasepath.signals.groups import group_rules
from phasepath.signals.phase_changes import change
from phasepath.signals.phases import cycle_of, green_phases
from phasepath.signals.programs import Program, Step, read_programs


def program_of(text, kind="actuated"):
    """Each word is STATE:SECONDS, or STATE:SECONDS:NEXT,NEXT."""
    steps = (
        Step(state, float(s), {"next": to[0].replace(",", " ")} if to else {})
        for state, s, *to in (word.split(":") for word in text.split())
    )
    return Program("J", "0", kind, 0, tuple(steps))


def cycle(text, kind="actuated"):
    program = program_of(text, kind)
    return cycle_of(program, range(len(program.steps[0].state)))


def changes(text, foes=(), crossings=None):
    ring = cycle(text)
    phases = green_phases(ring)
    table = {h: frozenset(x for pair in foes if h in pair for x in pair) - {h} for h in ring.heads}
    geometry = HeadGeometry(table, {}, {}, {}, crossings or {})
    rules = group_rules(program_of(text), ring, phases, geometry, SafetyConfig(), 1)
    made = [change(old, new, rules) for old in phases for new in phases if old != new]
    return [" ".join(state for state, s in one.steps for _ in range(int(s))) for one in made]


@pytest.mark.parametrize(
    ("program", "phases"),
    [
        ("Gr:20 Gr:9 yr:3 rr:2 ru:1 rG:20 ry:3", ("Gr", "rG")),
        ("GGr:20 Grr:5 yrr:3 rrG:20 rry:3", ("GGr", "rrG")),
        ("Ggr:20 ygr:3 rGr:6 ryr:3 rrG:20 rry:3", ("Ggr", "rGr", "rrG")),
        ("Grr:20 yrr:3 rGr:2 ryr:3 rrG:20 rry:3", ("Grr", "rGr", "rrG")),
        ("Grr:20 yGr:3 ryr:3 rrG:20 rry:3", ("Grr", "rGr", "rrG")),
        ("Gr:9 yr:3 rG:9 ry:3 Gr:9 yr:3 rG:30 ry:3", ("Gr", "rG")),
    ],
    ids=[
        "repeats",
        "walk clearance",
        "protected turn",
        "short stage",
        "only beside yellow",
        "twice",
    ],
)
def test_phases_are_the_distinct_stages(program, phases):
    assert green_phases(cycle(program)) == phases


def test_a_change_has_the_programs_own_yellow_and_all_red():
    assert changes("Gr:20 yr:4 rr:2 rG:20 ry:2") == ["yr yr yr yr rr rr", "ry ry"]


def test_a_program_without_yellow_gets_three_seconds():
    assert changes("Gr:20 rG:20 rr:1") == ["yr yr yr", "ry ry ry rr"]


def test_a_crossing_clears_before_the_yellow_beside_it():
    shown = changes("GGr:20 Grr:2 yrr:3 rrG:20 rry:3", [(0, 2), (1, 2)], {1: 12.0})
    assert shown[0] == "Grr Grr yrr yrr yrr"


def test_a_turn_gains_priority_only_after_the_oncoming_yellow_and_loses_it_through_yellow():
    assert changes("Gg:20 yg:3 rG:6 ry:3", [(0, 1)]) == ["yg yg yg", "ry ry ry"]


@pytest.mark.parametrize("program", ["Gr:9 G:9", "Gr:9 rX:9"])
def test_a_malformed_state_is_refused(program):
    with pytest.raises(InputError, match='signal "J", program "0": state'):
        cycle(program)


def test_the_active_program_is_the_last_loaded_or_the_one_scheduled(tmp_path):
    logic = '<tlLogic id="J" programID="{}"><phase duration="9" state="G"/></tlLogic>'
    waut = """<WAUT id="w" startProg="a"><wautSwitch time="100" to="b"/></WAUT>
        <wautJunction wautID="w" junctionID="J"/>"""
    plans, schedule = tmp_path / "plans.xml", tmp_path / "schedule.xml"
    plans.write_text(f"<additional>{''.join(map(logic.format, 'abc'))}</additional>")
    schedule.write_text(f'<additional><include href="plans.xml"/>{waut}</additional>')
    assert read_programs([plans])["J"].id == "c"
    assert [read_programs([schedule], begin_s)["J"].id for begin_s in (0, 100)] == ["a", "b"]


@pytest.mark.parametrize(
    "program",
    [
        "Gr:20:2 rG:20:3 yr:4:4 ry:5:5 rr:2:1 rr:1:0",
        "rr:9:2 ry:5:4 Gr:20:5 rG:20:1 rr:1:2 yr:4 rr:2:3",
        "Gr:20:0 yr:4 rr:2 rG:20:3 ry:5 rr:1",
    ],
    ids=["greens listed first", "a start that never returns", "greens that wait for a command"],
)
def test_clearances_follow_the_order_that_next_gives(program):
    one, other = changes(program, foes=[(0, 1)])
    assert one == "yr yr yr yr rr rr"
    assert other == "ry ry ry ry ry rr"


def test_every_branch_is_a_phase_and_a_static_program_takes_the_first():
    program = "Grr:20 yrr:4:2,4 rGr:9 ryr:5:0 rrG:9 rry:6:0"
    order = "Grr yrr rGr ryr Grr yrr rrG rry"
    assert " ".join(step.state for step in cycle(program).steps) == order
    other_way = "Gr:20 yr:4:2,4 rG:9 ry:5:0 rG:30 ry:6:0"
    assert sum(step.duration_s for step in cycle(other_way, "static").steps) == 38
    assert green_phases(cycle(program, "static")) == ("Grr", "rGr", "rrG")


def test_turning_on_red_does_not_make_the_opening_all_red_a_clearance():
    program = "ss:9:2 sy:5:4 Gs:20:5 sG:20:1 ss:1:2 ys:4 ss:2:3"
    assert changes(program, foes=[(0, 1)]) == ["ys ys ys ys rs rs", "sy sy sy sy sy sr"]


@pytest.mark.parametrize(("usual", "called"), ["rG", "sG", "rs"])
def test_a_step_that_only_a_command_reaches_is_kept_if_a_head_needs_it(usual, called):
    program = f"Gr{usual}:20 yr{usual}:3 rG{usual}:20 ry{usual}:3:0 rr{called}:9 rrr:3:0"
    assert green_phases(cycle(program)) == (f"Gr{usual}", f"rG{usual}", f"rr{called}")
