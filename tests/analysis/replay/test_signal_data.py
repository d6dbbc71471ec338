import pytest

from phasepath.analysis.replay.signal_data import phase_of

PHASES = ("GgrrG", "rrGGG")


@pytest.mark.parametrize(
    ("state", "phase"),
    [("GgrrG", 0), ("rrGGG", 1), ("Ggrrr", 0), ("yyrrG", None), ("rrrrG", None), ("rrrrr", None)],
)
def test_a_state_belongs_to_the_only_phase_that_has_all_its_greens(state, phase):
    assert phase_of(state, PHASES) == phase
