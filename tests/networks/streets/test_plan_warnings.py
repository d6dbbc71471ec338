import pytest

import phasepath
from phasepath.networks.streets import bundled_streets, street_warnings
from tests.plans import CROSSROADS, build
from tests.runs import run_here

TURN_LANES = CROSSROADS + "east_west.turn_lane = true\nnorth_south.turn_lane = true\n"
RING = 'type = "dual_ring"\n'
LEADING = 'phases = ["EW left", "EW", "NS left", "NS"]\n'
LAGGING = 'phases = ["EW", "EW left", "NS", "NS left"]\n'


def warnings_of(folder, text):
    build(folder, text)
    return street_warnings(folder / "plan.toml")


@pytest.mark.parametrize(
    ("timing", "trap"),
    [
        ('phases = ["EW", "WB", "NS"]', '"EW" to "WB"'),
        ('phases = ["SB", "EW", "NS"]', '"NS" to "SB"'),
        ('phases = ["WB", "EW", "NS"]', None),
        ('phases = ["EB left", "WB left", "EW", "WB", "NS"]\npermitted_turns = false', None),
        (LAGGING, None),
        (RING + LEADING, None),
        (RING + 'phases = ["EW left", "EW", "NS", "NS left"]', '"NS" to "NS left"'),
        (RING + LAGGING + "permitted_turns = false", None),
    ],
)
def test_a_permitted_turn_that_ends_before_oncoming_traffic_is_a_trap(tmp_path, timing, trap):
    found = warnings_of(tmp_path, f"{TURN_LANES}[timing]\n{timing}")
    expected = [f'plan.toml: signal "1": a yellow trap from {trap}'] if trap else []
    assert [warning.partition(". A permitted")[0] for warning in found] == expected


@pytest.mark.parametrize(
    ("text", "key"),
    [
        (TURN_LANES + '[timing]\ntype = "actuated"\noffset_s = 9', "timing.offset_s"),
        (f"{TURN_LANES}[timing]\n{RING}{LAGGING}permitted_turns = false\noffset_s = 9", "offset_s"),
        (f"{TURN_LANES}[[signals]]\nat = 1\n{LEADING}protected_turns = true", "signals[1].protec"),
        (CROSSROADS + "[timing]\nprotected_turns = true", "timing.protected_turns"),
        (CROSSROADS + "[timing]\npermitted_turns = false", "timing.permitted_turns"),
        (CROSSROADS + '[control]\ndefault = "stop"\n[timing]\ncycle_s = 70', "timing.cycle_s"),
        (CROSSROADS + "[[signals]]\nat = [1, 1]\noffset_s = [3, 9]", "signals[1].at"),
        (CROSSROADS + "east_west = [{ lanes = 1 }, { lanes = 2 }]", "grid.east_west"),
        ("[grid]\nx_m = [0]\ny_m = [0]\nblock_m = 90", "grid.block_m"),
    ],
)
def test_a_key_without_effect_is_named(tmp_path, text, key):
    (warning,) = warnings_of(tmp_path, text)
    assert key in warning


@pytest.mark.parametrize("name", ["intersection", "grid-deadlock", "pasadena", "springfield"])
def test_bundled_plans_have_no_warnings(name):
    assert street_warnings(bundled_streets()[name]) == []


def test_the_import_warns_and_so_does_a_run_on_a_network_that_was_built_before(tmp_path):
    build(tmp_path, f'{TURN_LANES}[timing]\nphases = ["EW", "WB", "NS"]')
    imported = phasepath.import_network(tmp_path / "plan.toml", tmp_path / "imported")
    assert "yellow trap" in imported.warnings[0]
    assert "yellow trap" in run_here(imported.folder, tmp_path / "run", end=20).warnings[0]
