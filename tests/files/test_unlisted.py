import shutil
import tomllib
from pathlib import Path

import pytest

from phasepath.files import kinds
from phasepath.files.own_files import OwnFiles
from phasepath.files.unlisted import Verdict, recognised

ROOT = Path(__file__).parents[2]
RUN = "study/runs/native-seed1-ee7a475758a9"
SAMPLES = {
    RUN: kinds.RUN_FOLDER,
    "study": kinds.STUDY_FOLDER,
    "search": kinds.SEARCH_FOLDER,
    "route": kinds.ROUTE_FOLDER,
    "imported": kinds.IMPORT_FOLDER,
}


def copy_of(sample, tmp_path):
    return shutil.copytree(ROOT / "tests/samples/v1" / sample, tmp_path / "copy")


@pytest.mark.parametrize("sample", SAMPLES)
def test_every_stored_file_is_recognised_and_no_copy_of_one(sample, tmp_path):
    folder = copy_of(sample, tmp_path)
    files = [file for file in folder.rglob("*") if file.is_file() and file.parts[-3] != "runs"]
    for file in files:
        shutil.copyfile(file, file.with_name(f"my_{file.name}"))
    found = dict(recognised(folder, SAMPLES[sample]))
    assert found.keys() == {file.relative_to(folder).as_posix() for file in files}
    assert set(found.values()) == {Verdict.UNSURE if sample == "imported" else Verdict.OURS}


@pytest.mark.parametrize(
    "name", ["trajectories.csv", "report.html", "runs.csv", "figures/mfd.png", "figures/mfd.pdf"]
)
def test_a_name_alone_does_not_make_a_file_ours(name, tmp_path):
    folder = copy_of(RUN, tmp_path)
    (folder / "figures").mkdir()
    (folder / name).write_text("time_s,mine\n")
    assert name not in dict(recognised(folder, kinds.RUN_FOLDER))


def test_an_output_of_the_scenario_is_ours_if_sumo_names_it_in_its_heading(tmp_path):
    folder = copy_of(RUN, tmp_path)
    heading = '<!-- by Eclipse SUMO <summary-output value="/a/.x.partial/asked/own.xml"/> -->'
    for name in ("own.xml", "own-before.xml"):
        (folder / name).write_text(heading)
    (folder / "plain.xml").write_text('<!-- by Eclipse SUMO <fcd-output value="plain.xml"/> -->')
    found = dict(recognised(folder, kinds.RUN_FOLDER))
    assert [found.get(name) for name in ("own.xml", "own-before.xml", "plain.xml")] == [
        *(Verdict.OURS, Verdict.UNSURE, None)
    ]


def test_a_delivered_plan_that_was_edited_by_hand_is_kept(tmp_path):
    folder = copy_of("search", tmp_path)
    edited = (folder / "plan.csv").read_text().replace(",14,", ",16,")
    (folder / "plan.csv").write_text(edited)
    OwnFiles(folder, kinds.SEARCH_FOLDER).remove()
    assert {file.name: file.read_text() for file in folder.iterdir()} == {"plan.kept.csv": edited}


def test_every_log_that_is_promised_has_its_name_reserved():
    promised = tomllib.loads((ROOT / "docs/public.toml").read_text("utf-8"))["run"]
    assert promised.keys() <= {kinds.RUN_FOLDER.marker, *kinds.RUN_FOLDER.outputs}
