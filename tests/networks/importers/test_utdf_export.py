"""Writing a timing back into Synchro's file."""

import pytest

from phasepath.networks.importers.utdf import convert_utdf
from phasepath.networks.importers.utdf_export import write_utdf
from phasepath.networks.streets.ring_schema import DualRingConfig
from tests.networks.importers.test_utdf import FILE
from tests.scenarios import shared
from tests.utdf_clock import records


def rings_of(path):
    return [DualRingConfig.model_validate(r) for r in convert_utdf(path, None).plan["dual_rings"]]


def test_a_real_files_own_timing_gives_synchros_own_times(tmp_path):
    source = shared("utdf") / "bullhead.csv"
    assert write_utdf(source, rings_of(source), tmp_path / "same.csv") == []
    before, after = records(source), records(tmp_path / "same.csv")
    changed = {
        name for key in before for name in before[key] if before[key][name] != after[key][name]
    }
    assert changed == {"MaxGreen"}  # Of the phases that wait for the other ring.


@pytest.mark.parametrize(
    ("encoding", "delimiter", "mark"),
    [("utf-8-sig", ",", "."), ("utf-16", "\t", "."), ("cp1252", ";", ",")],
)
def test_a_file_keeps_the_form_in_which_it_was_saved(tmp_path, encoding, delimiter, mark):
    def saved(text):
        text = text.replace("Mill", "Müll").replace(",", delimiter).replace(".", mark)
        return text.replace("\n", "\r\n").encode(encoding)

    (tmp_path / "city.csv").write_bytes(saved(FILE))
    ring = rings_of(tmp_path / "city.csv")[1]
    write_utdf(
        tmp_path / "city.csv", [ring.retimed(ring.barriers, {1: 40, 2: 20})], tmp_path / "new"
    )
    # Phase 1 still yields at the offset of 10.5 s, now after 35 s of green in a cycle of 60 s.
    expected = FILE.replace("Length,2,45", "Length,2,60").replace("Green,2,24,11", "Green,2,35,15")
    expected = expected.replace("31.5", "35.5").replace("26.5", "30.5")
    assert (tmp_path / "new").read_bytes() == saved(expected)


def test_an_order_that_the_file_has_no_record_for_is_named_and_left_out(tmp_path):
    (tmp_path / "city.csv").write_text(text := FILE.replace("BRP,2,111,112\n", ""))
    other = rings_of(tmp_path / "city.csv")[1].retimed([((2, 1),)], {1: 40})
    assert write_utdf(tmp_path / "city.csv", [other], tmp_path / "new") == ["2"]
    assert (tmp_path / "new").read_text() == text


def test_a_ring_with_other_phases_is_named_and_left_out(tmp_path):
    (tmp_path / "city.csv").write_text(FILE)
    other = rings_of(tmp_path / "city.csv")[1].model_copy(update={"at": ("1",)})
    assert write_utdf(tmp_path / "city.csv", [other], tmp_path / "new") == ["1"]
    assert (tmp_path / "new").read_text() == FILE
