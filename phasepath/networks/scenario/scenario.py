"""The files and options that SUMO is given for an experiment."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from phasepath.networks.scenario.options import catalogue

_SUMO_SEED = 23423


@dataclass(frozen=True)
class Scenario:
    """The network, route and additional files, and the options, that SUMO is given for a run."""

    net: Path
    routes: tuple[Path, ...] = ()
    additional: tuple[Path, ...] = ()
    options: Mapping[str, str] = field(default_factory=dict)
    """SUMO's options by their long names, but for those that name files to read."""
    inputs: Mapping[str, tuple[Path, ...]] = field(default_factory=dict)
    """The files of other options, such as `load-state`."""

    @property
    def files(self) -> tuple[Path, ...]:
        others = (path for paths in self.inputs.values() for path in paths if path.is_file())
        return (self.net, *self.routes, *self.additional, *others)

    @property
    def seed(self) -> int:
        return int(self.options.get("seed", _SUMO_SEED))

    @property
    def begin_s(self) -> float:
        return float(self.options.get("begin", 0))

    @property
    def end_s(self) -> float | None:
        end_s = float(self.options.get("end", -1))
        return end_s if end_s >= 0 else None

    @property
    def step_s(self) -> float:
        return float(self.options.get("step-length", 1))

    @property
    def teleport_s(self) -> float:
        return float(self.options.get("time-to-teleport", 300))

    def with_routes(self, path: Path) -> "Scenario":
        """This scenario with one more route file."""
        return replace(self, routes=(*self.routes, path))

    def without_outputs(self) -> "Scenario":
        """This scenario without the options that ask SUMO for output files."""
        kept = {k: v for k, v in self.options.items() if not catalogue().is_output(k)}
        return replace(self, options=kept)
