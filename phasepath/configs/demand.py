"""The `[demand]` table of an experiment."""

from pydantic import PositiveFloat

from phasepath.files.toml import Table


class DemandConfig(Table):
    """Traffic to generate, beside any that the scenario's route files hold."""

    scale: PositiveFloat = 1.0
