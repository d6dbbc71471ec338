import pytest

import phasepath


def test_the_folder_is_an_experiment_that_starts(tmp_path):
    folder = phasepath.init_experiment(str(tmp_path / "new" / "mine"))
    assert folder == tmp_path / "new" / "mine"
    assert "6 signals" in " ".join(phasepath.check_experiment(folder))


def test_nothing_is_written_if_one_file_is_in_the_way(tmp_path):
    (tmp_path / "streets.toml").write_text("mine")
    with pytest.raises(phasepath.InputError, match=r"streets\.toml exists"):
        phasepath.init_experiment(tmp_path)
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"streets.toml": "mine"}


def test_a_file_in_place_of_the_folder_gets_a_message(tmp_path):
    (tmp_path / "mine").touch()
    with pytest.raises(phasepath.InputError, match="cannot write to"):
        phasepath.init_experiment(tmp_path / "mine")
