"""The benchmark of controllers on many networks: its verdicts, and the runs that it keeps."""

import importlib
from pathlib import Path

import pytest


@pytest.fixture
def module(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[1] / "benchmarks")
    return importlib.import_module


def verdicts(module, locked=(), **delays_s):
    tables = module("network_tables")
    runs = {
        controller: {
            seed: {"mean_delay_s": delay_s, "gridlocked": (controller, seed) in locked}
            for seed, delay_s in enumerate(values, 1)
        }
        for controller, values in delays_s.items()
    }
    return list(tables.verdicts(tables.CaseResults("case", runs)))


def test_a_lock_counts_only_on_a_seed_on_which_the_own_programs_have_none(module):
    locked = ("native", 1), ("actuated", 1), ("actuated", 3)
    found = verdicts(module, locked, native=[9, 9, 9], actuated=[9, 9, 9])
    assert found == ["`actuated` locks on seed 3, and the own programs do not."]


def test_a_loss_counts_if_its_paired_interval_is_above_zero(module):
    # Differences of 2, 3 and 4 s have the interval 3 ± 4.303 / √3. Those of 1, 2 and 3 s reach 0.
    found = verdicts(module, native=[10, 50, 90], actuated=[11, 51, 91], predictive=[12, 53, 94])
    assert found == ["`predictive` is worse than `native` by 3.0 s (95% interval 0.5 to 5.5)."]


def test_finished_runs_are_kept_unless_they_are_asked_for_again(module, tmp_path, capsys):
    def runs_done(*more):
        arguments = [str(tmp_path / "absent"), f"--out={tmp_path}", "--seeds=1", "--loads=usual"]
        arguments += ["--networks=crossings,cologne1", "--controllers=native,actuated", "--jobs=1"]
        assert module("networks").main([*arguments, "--set=simulation.end_s=90", *more]) == 0
        said = capsys.readouterr()
        assert "cologne1 is skipped" in said.err
        assert said.out.count("| crossings, usual |") == 2  # For vehicles and for pedestrians.
        return [name for name in ("native", "actuated") if f"{name}-seed1" in said.err]

    assert runs_done() == ["native", "actuated"]
    assert runs_done("--rebuild") == []
    assert runs_done("--redo=actuated") == ["actuated"]
    assert runs_done("--set=safety.min_green_s=8") == ["actuated"]
