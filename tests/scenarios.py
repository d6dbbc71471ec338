"""Real scenarios for the tests: SUMO's own, and the public ones where they lie beside us."""

from pathlib import Path

import pytest

from phasepath.installation import sumo_home

SHARED = Path(__file__).parents[2] / "shared" / "scenarios"
GAMES = sumo_home() / "tools" / "game"


def shared(name):
    """A file or folder of the public scenarios. The test is skipped without them."""
    if not (SHARED / name).exists():
        pytest.skip(f"the public scenario {name} is absent")
    return SHARED / name


def sumocfg(name):
    """The .sumocfg of one of SUMO's games or of a public scenario."""
    game = GAMES / f"{name}.sumocfg"
    return game if game.exists() else next(shared(name).glob("*.sumocfg"))
