"""Where the CPU time of a run goes, and the part of it that no tuning of our Python can remove.

    python benchmarks/floor.py SCENARIOS [--side N] [--city-s T]

Each case runs in a process of its own, whose stack is sampled. Every figure is a multiple of that
run's time inside SUMO. The floor is the sum of the parts that are compiled code or other
packages' imports. The city's set-up and results are left out, because its run is short.
"""

import argparse
import collections
import json
import signal
import sys
import tempfile
import time
from pathlib import Path
from types import FrameType

_SAMPLE_S = 0.002
SUMO, READING, SEARCH = "Inside SUMO", "Reading vehicles from libsumo", "The compiled search"
LIBRARIES, OTHER = "Loading libraries and kernels", "Set-up and the rest"
FLOOR = SUMO, READING, SEARCH, LIBRARIES
# The innermost of these functions decides a sample's part.
_PARTS = {
    "Backend._timed": SUMO,
    "read_each": READING,
    "WatchedLanes.snapshot": READING,
    "_QuickCache.load_overload": LIBRARIES,
    "lazy.__get__": "Sensors",
    "Sensors.listen": "Sensors",
    "Sensors.updated": "Sensors",
    "BatchDriver.ask": "The controller's Python",
    "Control.step": "Heads and guards",
    "Control.check_lights": "Heads and guards",
    "Recorder.step": "Logs",
    "Simulation._finish": "Logs",
}
PARTS = list(dict.fromkeys([*FLOOR, *_PARTS.values(), OTHER]))


def part_of(frame: FrameType | None) -> str:
    if frame and frame.f_code.co_qualname == "Team.decide":  # A kernel has no frame of its own.
        return SEARCH
    while frame:
        code, module = frame.f_code, frame.f_globals.get("__name__", "__main__")
        if code.co_name == "<module>" and module != "__main__":
            return OTHER if module.startswith("phasepath") else LIBRARIES
        if code.co_qualname in _PARTS:
            return _PARTS[code.co_qualname]
        frame = frame.f_back
    return OTHER


def sampled(target: str, controller: str, duration_s: int, skipped_s: int) -> dict[str, float]:
    """The seconds of each part. With `skipped_s`, only the steps after that time count."""
    spent_s, last_s = collections.defaultdict[str, float](float), time.thread_time()

    def sample(_: int, frame: FrameType | None) -> None:
        nonlocal last_s
        spent_s[part_of(frame)] += time.thread_time() - last_s
        last_s = time.thread_time()

    signal.signal(signal.SIGPROF, sample)
    signal.setitimer(signal.ITIMER_PROF, _SAMPLE_S, _SAMPLE_S)
    import phasepath

    flags = {"controller": controller, "seed": 1, "duration": duration_s, "force": True}
    with phasepath.simulate(target, out="run", **flags) as run:
        while not run.done:
            run.step()
            if run.time - run.begin_s == skipped_s:
                spent_s.clear()
        steps_s = dict(spent_s)
    signal.setitimer(signal.ITIMER_PROF, 0)
    return steps_s if skipped_s else spent_s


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
        command = sys.executable, Path(__file__).resolve(), "--sample"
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
    if sys.argv[1:2] == ["--sample"]:
        print(json.dumps(sampled(*sys.argv[2:4], *map(int, sys.argv[4:]))))
    else:
        main()
