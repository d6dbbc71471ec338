"""The files and options that SUMO is given for an experiment."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path


@dataclass(frozen=True)
class Scenario:
    net: Path
    routes: tuple[Path, ...] = ()
    additional: tuple[Path, ...] = ()
    options: Mapping[str, str] = field(default_factory=dict)
    """Every other SUMO option, by its long name."""
