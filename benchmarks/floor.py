"""Where the CPU time of a run goes, and the part of it that no tuning of our Python can remove.

    python benchmarks/floor.py SCENARIOS [--side N] [--city-s T]

Each case runs in a process of its own, in which the functions below are timed. Every figure is a
multiple of that run's time inside SUMO. The floor is the sum of the parts that are compiled code or
other packages' imports. The city's set-up and results are left out, because its run is short.
"""

import argparse
import collections
import importlib
import json
import pkgutil
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

SUMO, READING, SEARCH = "Inside SUMO", "Reading vehicles from libsumo", "The compiled search"
LIBRARIES, OTHER = "Loading libraries and kernels", "Set-up and the rest"
FLOOR = SUMO, READING, SEARCH, LIBRARIES
_FUNCTIONS = {
    "bridge.backend:Backend._timed": SUMO,
    "bridge.sensing.snapshot:read_each": READING,
    "bridge.sensing.reports:read_each": READING,
    "bridge.sensing.snapshot:WatchedLanes.snapshot": READING,
    "controllers.predictive.team:plan": SEARCH,
    "compiling:_QuickCache.load_overload": LIBRARIES,
    "bridge.sensing.lazy:lazy.__get__": "Sensors",
    "bridge.sensing.sensors:Sensors.updated": "Sensors",
    "bridge.signals.batch_driver:BatchDriver.ask": "The controller's Python",
    "bridge.signals.control:Control.step": "Heads and guards",
    "bridge.signals.control:Control.check_lights": "Heads and guards",
    "bridge.logs.recorder:Recorder.step": "Logs",
    "bridge.simulation:Simulation._finish": "Logs",
}
PARTS = list(dict.fromkeys([*FLOOR, *_FUNCTIONS.values(), OTHER]))


class Stopwatch:
    """Charges CPU time to the part of the innermost timed function."""

    def __init__(self) -> None:
        self.spent_s = collections.defaultdict[str, float](float)
        self._part, self._last_s = OTHER, time.thread_time()

    def switch_to(self, part: str) -> str:
        """Return the part that was running."""
        before, now_s = self._part, time.thread_time()
        self.spent_s[before] += now_s - self._last_s
        self._part, self._last_s = part, now_s
        return before

    def timed(self, function: Callable[..., Any], part: str) -> Callable[..., Any]:
        def call(*arguments: object) -> Any:
            before = self.switch_to(part)
            result = function(*arguments)
            self.switch_to(before)
            return result

        return call


def measured(target: str, controller: str, duration_s: int, skipped_s: int) -> dict[str, float]:
    """The seconds of each part. With `skipped_s`, only the steps after that time count."""
    watch = Stopwatch()
    for library in "numpy", "numba", "pydantic", "libsumo":
        watch.timed(importlib.import_module, LIBRARIES)(library)
    for place, part in _FUNCTIONS.items():
        module, _, path = f"phasepath.{place}".partition(":")
        owner_name, _, name = path.rpartition(".")
        owner = pkgutil.resolve_name(f"{module}:{owner_name}")
        setattr(owner, name, watch.timed(getattr(owner, name), part))
    import phasepath

    flags = {"controller": controller, "seed": 1, "duration": duration_s, "force": True}
    with phasepath.simulate(target, out="run", **flags) as run:
        while not run.done:
            run.step()
            if run.time - run.begin_s == skipped_s:
                watch.spent_s.clear()
        steps_s = dict(watch.spent_s)
    watch.switch_to(OTHER)
    return steps_s if skipped_s else watch.spent_s


def main() -> None:
    from speed import city_experiment, copied, cost

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", type=Path)
    parser.add_argument("--side", type=int, default=60, help="signals along the city's side")
    parser.add_argument("--city-s", type=int, default=120)
    given, columns = parser.parse_args(), {}
    with tempfile.TemporaryDirectory() as folder:
        scratch = Path(folder)
        cologne8, acosta = (
            copied(given.scenarios / name, scratch) for name in ("cologne8", "bologna_acosta")
        )
        city = city_experiment(scratch, given.side, given.city_s)
        command = sys.executable, Path(__file__).resolve(), "--measure"
        cost(*command, cologne8, "predictive", 30, 0, cwd=scratch)  # Compiles the kernels.
        for name, *case in (
            ("cologne8, predictive", cologne8, "predictive", 3600, 0),
            ("Acosta, max_pressure", acosta, "max_pressure", 3600, 0),
            ("Acosta, predictive", acosta, "predictive", 3600, 0),
            ("City, predictive", city, "predictive", given.city_s, given.city_s // 2),
        ):
            spent_s = json.loads(cost(*command, *case, cwd=scratch).printed)
            columns[name] = {part: spent_s.get(part, 0) / spent_s[SUMO] for part in PARTS}
    print("| |", " | ".join(columns), "|")
    for name, parts in (*((part, [part]) for part in PARTS), ("Floor", FLOOR), ("In all", PARTS)):
        sums = (sum(column[part] for part in parts) for column in columns.values())
        print(f"| {name} |", " | ".join(f"{value:.2f}" for value in sums), "|")


if __name__ == "__main__":
    if sys.argv[1:2] == ["--measure"]:
        print(json.dumps(measured(*sys.argv[2:4], *map(int, sys.argv[4:]))))
    else:
        main()
