"""The files and options that SUMO is given for an experiment."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

from phasepath.networks.scenario.options import is_true, option_classes, seconds

_SUMO_SEED = 23423
# After these times, as after `time-to-teleport`, SUMO sets a stuck vehicle moving.
_OTHER_RELEASES = (
    "ignore-junction-blocker",
    "time-to-teleport.bidi",
    "time-to-teleport.disconnected",
    "time-to-teleport.highways",
    "time-to-teleport.railsignal-deadlock",
)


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
    variables: Mapping[str, str] = field(default_factory=dict)
    """The environment variables that went into `options`."""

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

    @property
    def release_s(self) -> float:
        """The longest wait after which SUMO sets a stuck vehicle moving, or 0 if it never does."""
        others = (seconds(self.options.get(name, "0")) for name in _OTHER_RELEASES)
        return max(0, self.teleport_s, *others)

    @property
    def is_mesoscopic(self) -> bool:
        return is_true(self.options.get("mesosim"))

    def with_routes(self, path: Path) -> "Scenario":
        """This scenario with one more route file."""
        return replace(self, routes=(*self.routes, path))

    def without_outputs(self) -> "Scenario":
        """This scenario without the options that ask SUMO for output files, or shape them."""
        quiet = self.without(option_classes()["outputs"] | option_classes()["output_settings"])
        if "vehroute-output" in self.options:  # SUMO's vehroute device fails without it.
            return replace(quiet, options={**quiet.options, "vehroute-output": "NUL"})
        return quiet

    def without(self, names: Collection[str]) -> "Scenario":
        """This scenario with SUMO's defaults for some options."""
        return replace(
            self,
            options={name: value for name, value in self.options.items() if name not in names},
            inputs={name: paths for name, paths in self.inputs.items() if name not in names},
        )
