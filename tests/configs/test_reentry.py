import pytest

import phasepath
from phasepath.bridge.plugins.registry import load_class
from phasepath.configs.loader import load_experiment

SCRIPT = """
import phasepath

class Mine(phasepath.Controller):
    def decide(self, signal):
        return 0

phasepath.{}("intersection", end=1)
"""


@pytest.mark.parametrize("command", ["run", "compare", "optimize"])
def test_a_plugins_file_that_starts_an_experiment_is_told_how_not_to(
    command, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(SCRIPT.format(command))
    with pytest.raises(phasepath.InputError, match='if __name__ == "__main__"'):
        load_class(phasepath.Controller, "mine.py:Mine")
    assert not (tmp_path / "results").exists()
    assert load_experiment("intersection").scenario.streets == "intersection"
