"""Reading a dual ring from SUMO's program, and another timing for it from a sheet."""

from dataclasses import replace

import pytest

from phasepath import InputError
from phasepath.signals.programs import Program, Step, read_programs
from phasepath.signals.ring_sheets import read_ring_sheet
from phasepath.signals.ring_signals import ring_signal, ring_signals
from tests.networks.streets.test_ring_programs import PLAN
from tests.plans import build

SHEET = """\
signal,phase,position,split_s,offset_s
1,1,1,20,7
,2,2,50,
,4,1,30,
,5,1,25,
,6,2,45,
,8,1,30,
"""


@pytest.fixture(scope="module")
def signals(tmp_path_factory):
    return ring_signals(read_programs([build(tmp_path_factory.mktemp("ring"), PLAN)]))


def read(folder, signals, text):
    (folder / "timing.csv").write_text(text)
    return read_ring_sheet(folder / "timing.csv", signals)


def test_a_sheet_changes_what_it_states_and_keeps_the_rest(tmp_path, signals):
    ring = read(tmp_path, signals, SHEET)["1"]
    assert (ring.rings, ring.total_s, ring.offset_s) == (("1 2 | 4", "5 6 | 8"), 100, 7)
    assert (ring.coordinated, ring.phases[4].dont_walk_s, ring.phases[1].green_s) == (
        (2, 6),
        16,
        14.5,
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (",6,2,45,", ",6,2,46,", "must reach each barrier together"),
        (",8,1,30,\n", "", "phase 8 has no row"),
        (",8,1,30,", ",3,1,30,", 'line 7: no phase "3"'),
        (",8,1,30,", ",4,1,30,", "phase 4 is in line 4 too"),
        (",8,1,30,", ",8,1,30,9", "9 here and 7 above"),
        (",2,2,50,", ",2,1,50,", "another phase has this position"),
        ("position", "ring", "phase 2 has ring 1 in the network"),
        ("1,1,1,20,7\n,2,2,50", "1,1,1,8,7\n,2,2,62", "phase 1: a split of 8 s is too short"),
        ("1,1,1,20", "9,1,1,20", 'no signal with a dual ring "9"'),
    ],
)
def test_a_sheet_that_no_controller_could_run_is_refused(tmp_path, signals, old, new, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, signals, SHEET.replace(old, new))


def test_an_edited_program_counts_for_more_than_the_sheet_that_it_carries(signals):
    assert (signals["1"].timing.offset_s, signals["1"].timing.coordinated) == (20, (2, 6))
    edited = ring_signal(replace(signals["1"].program, offset_s=50)).timing
    # SUMO's offset is the start of phase 6, and of the turn that lags phase 2.
    assert (edited.offset_s, edited.coordinated, edited.phases[4].walk_s) == (50, (1, 6), 7)


def test_a_type_170_keeps_its_offset_its_detectors_and_its_floating_force_offs():
    times = {"minDur": "5", "maxDur": "25", "yellow": "3", "red": "2"}
    steps = tuple(Step(s, 99, times | {"name": n}) for n, s in (("2", "Gr"), ("4", "rG")))
    rings = {"ring1": "0,4,0,2", "ring2": "0,4,0,2", "coordinatePhases": "2,2"}
    given = {"coordinate-mode": "true", "controllerType": "Type 170", "detector-length": "9"}
    signal = ring_signal(Program("A", "0", "NEMA", 12, steps, rings | given | {"cycleTime": "70"}))
    assert {n: phase.split_s for n, phase in signal.timing.phases.items()} == {2: 40, 4: 30}
    written = signal.retimed(signal.timing)
    assert written.parameters.items() >= (given | {"fixForceOff": "false"}).items()
    assert (written.offset_s, written.parameters["total-cycle-length"]) == (12, "70")
