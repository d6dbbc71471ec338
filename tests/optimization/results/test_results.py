"""The conclusion and the report of a search."""

import re
import shutil

import phasepath


def test_the_report_shows_convergence_and_both_time_space_diagrams(found):
    page = (found.folder / "report.html").read_text()
    assert page.count("<img ") == 3
    assert found.conclusion.splitlines()[0] in page
    assert phasepath.open_search(found.folder).conclusion == found.conclusion


def test_a_lock_on_one_fresh_seed_is_named(found, tmp_path):
    shutil.copytree(found.folder, tmp_path / "out")
    is_locked = (found.runs.name == "elitist-ga") & (found.runs.seed == 2)
    found.runs.assign(gridlocks=is_locked * 30).to_csv(tmp_path / "out" / "runs.csv", index=False)
    assert "locked up" not in found.conclusion
    assert re.search(r"locked up .*\(seed 2\)", phasepath.open_search(tmp_path / "out").conclusion)
