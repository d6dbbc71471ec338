"""The `[loading]` table: how `phasepath mfd` fills a network and empties it again."""

from typing import Annotated

from pydantic import Field

from phasepath.configs.values import Positive
from phasepath.files.toml import Table

LEAST_FALL = 0.2
"""The share of its peak that the flow must lose for that to count as a peak."""


class LoadingConfig(Table):
    """Feedback that takes the place of the scenario's own departure times."""

    enabled: bool = False
    """Whether a run is loaded by feedback. `phasepath mfd` turns it on."""
    rise_per_min: Positive | None = None
    """The rise of the target density each minute, in vehicles a km on the lanes in use.

    By default it is from 1.5 in a small network to 4 in a large one, which is slow to simulate.
    """
    fall: Annotated[float, Field(ge=LEAST_FALL, le=0.9)] = 0.3
    """The share of its peak that the flow must lose before the network is unloaded."""
    longest_s: Annotated[Positive, Field(ge=600)] = 5400
    """The longest time for loading. Unloading may take as long again."""
    budget_veh_h: Positive = 1500
    """The vehicle-hours after which a run is cut to the least that shows a peak, to save time."""
