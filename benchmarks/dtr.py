"""What `dtr` costs with every vehicle guided: the whole run against the time inside SUMO.

    python benchmarks/dtr.py [TARGET]

The target is `grid10x3-incident` by default. Pre-runs and compiled kernels are cached by a start
that is not timed, as they are for all but the first run of a study.
"""

import sys
import tempfile
from pathlib import Path

import phasepath


def main(target: str = "grid10x3-incident", routing: str = "dtr") -> None:
    phasepath.check_experiment(target, routing=routing, share=1)
    with tempfile.TemporaryDirectory() as folder:
        run = phasepath.run(target, routing=routing, share=1, seed=1, out=Path(folder, "run"))
    sumo_s, total_s = run.manifest["sumo_s"], run.manifest["total_s"]
    print(f"{target}: {run.summary['vehicles_guided']:,} vehicles guided")
    print(f"in SUMO {sumo_s:.1f} s, in all {total_s:.1f} s: {total_s / sumo_s:.2f} times")


if __name__ == "__main__":
    main(*sys.argv[1:])
