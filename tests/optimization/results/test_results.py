"""The conclusion and the report of a search."""

import json
import re
import shutil

import pandas as pd
import pytest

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


@pytest.mark.parametrize(
    ("program", "side", "lack"),
    [
        ("cycles", "variable cycles", "has the same cycle at every signal"),
        ("left-turns", "left turns managed", "prohibits no turn"),
        ("metering", "uniform metering", "meters no entry"),
    ],
)
def test_a_side_that_makes_no_use_of_what_it_allows_says_so(found, tmp_path, program, side, lack):
    folder = shutil.copytree(found.folder, tmp_path / "out")
    manifest = json.loads((folder / "search.json").read_text().replace('"elitist-ga"', f'"{side}"'))
    manifest["config"]["program"] = program
    manifest["tried"][0]["folder"] = "elitist-ga"
    (folder / "search.json").write_text(json.dumps(manifest))
    found.runs.replace("elitist-ga", side).to_csv(folder / "runs.csv", index=False)
    assert f'The plan of "{side}" {lack}' in phasepath.open_search(folder).conclusion
    sheet = pd.read_csv(folder / "plans/elitist-ga/plan.csv")
    sheet = pd.concat([sheet, sheet.assign(signal="other", cycle_s=7, holds_s="W1-1=3")])
    sheet.to_csv(folder / "plans/elitist-ga/plan.csv", index=False)
    (folder / "plans/elitist-ga/routes.csv").write_text("rule,links\nprohibit,W1-1 1-N1\n")
    assert lack not in phasepath.open_search(folder).conclusion
