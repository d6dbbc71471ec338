import pytest

from phasepath.errors import InputError
from phasepath.files.csv import row_writer
from phasepath.files.states import read_states
from phasepath.files.stored import read_manifest


def test_states_come_back_by_signal_with_their_ids_unguarded(tmp_path):
    with row_writer(tmp_path / "signals.csv", ("time_s", "signal", "state")) as write:
        for row in [(0, "=a", "Gr"), (0, "007", "rG"), (30.5, "=a", "yr")]:
            write(row)
    found = {name: (list(times_s), own) for name, (times_s, own) in read_states(tmp_path).items()}
    assert found == {"=a": ([0, 30.5], ["Gr", "yr"]), "007": ([0], ["rG"])}


@pytest.mark.parametrize(
    ("read", "name", "text", "message"),
    [
        (read_states, "other.csv", "", "has no signals.csv"),
        (read_states, "signals.csv", "time_s,signal\n", 'no column "state"'),
        (read_states, "signals.csv", "time_s,signal,state\n0,a", "line 2 is damaged"),
        (read_manifest, "other.json", "{}", "not the folder of a finished run"),
        (read_manifest, "manifest.json", '{"format_ver', "damaged"),
        (read_manifest, "manifest.json", '{"format_version": 2}', "needs a newer phasepath"),
    ],
)
def test_a_damaged_folder_gets_a_message(tmp_path, read, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=message):
        read(tmp_path)
