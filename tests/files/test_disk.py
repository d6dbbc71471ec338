import os
from pathlib import Path

import pytest

from phasepath.errors import DiskError, InputError, RunError
from phasepath.files.disk import check_whole, system_failures, writing_in
from phasepath.installation import run_program

FULL = Path("/dev/full")
needs_full = pytest.mark.skipif(not os.access(FULL, os.W_OK), reason="no device is always full")


@needs_full
def test_a_full_disk_is_named_by_a_folder_that_the_user_knows():
    with pytest.raises(DiskError, match=r"^The disk is full\."), system_failures():
        FULL.write_text("row")
    hidden = Path("results/.run.partial/1f")
    with pytest.raises(DiskError, match=r"^The disk is full at results\."), writing_in(hidden):
        FULL.write_text("row")


@needs_full
def test_what_follows_from_a_full_disk_is_not_blamed_on_the_input(tmp_path, monkeypatch):
    with pytest.raises(InputError), writing_in(tmp_path):
        raise InputError("not valid XML")
    monkeypatch.setattr("tempfile.TemporaryFile", lambda **_: FULL.open("wb"))
    with pytest.raises(DiskError), writing_in(tmp_path):
        raise InputError("not valid XML")
    with pytest.raises(DiskError):
        run_program("sumo", ["--save-template", FULL], cwd=tmp_path, about="options")


def test_a_file_that_sumo_left_cut_short_is_refused(tmp_path):
    (file := tmp_path / "a.xml").write_text("<net>\n  <edge></edge>\n</net>\n")
    check_whole(file, "net")
    for size in (20, 0):
        os.truncate(file, size)
        with pytest.raises(DiskError, match="Is the disk full"):
            check_whole(file, "net")


def test_a_program_that_is_killed_is_no_bad_input(tmp_path, monkeypatch):
    monkeypatch.setattr("phasepath.installation.binary", lambda name: "/bin/sh")
    with pytest.raises(RunError, match=r"map\.osm: netconvert died of SIGKILL"):
        run_program("netconvert", ["-c", "kill -9 $$"], cwd=tmp_path, about="map.osm")
