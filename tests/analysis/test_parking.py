import pytest

import phasepath
from phasepath.analysis.report.parking import parking
from tests.garages import garage, parked, town

NAME = "=007 <b>"


def test_a_study_shows_costs_by_share_and_garages_filling(tmp_path):
    garages = [garage("B0", 10, walk_s={"right0": 0}) | {"name": NAME}, garage("B1", 100, fee=2)]
    study = phasepath.compare(
        town(tmp_path),
        routing=["native", "shortest_path"],
        share=[0.5, 1],
        seeds=1,
        jobs=1,
        report=False,
        settings={"parking.garages": garages, "sweep.metric": "failed_attempts"},
        out=tmp_path / "study",
    )
    (failed,) = study.figure("parking_costs").axes[3].lines
    assert failed.get_xydata().tolist() == [[0, 20], [0.5, 20], [1, 20]]
    lines = study.figure("occupancy").axes[0].lines[:2]
    assert {line.get_gid(): line.get_ydata()[-1] for line in lines} == {NAME: 100, "B1": 20}
    small, large = parking(study).parts[-1].rows[1:3]
    assert (small[:2], small[2].text, small[3]) == ([NAME, "10"], "100.0", "20.0")
    assert large[4] == "2.00"


def test_a_warmup_leaves_out_the_first_drivers_and_others_have_no_section(tmp_path):
    config = town(tmp_path)
    run = parked(config, [garage("B0", 10), garage("B1", 100, fee=2)])
    study = phasepath.open_study(run.folder)
    assert study.runs["mean_fee"][0] == pytest.approx(2 * 20 / 30, abs=0.001)
    late = study.with_options(warmup=100).runs
    assert (late["mean_fee"][0], late["failed_attempts"][0]) == (2, 10)
    plain = parked(config, [], settings={"parking": None}, name="plain")
    assert not parking(phasepath.open_study(plain.folder)).parts
