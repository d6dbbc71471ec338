"""How much faster two workers finish a study of 16 runs than one. It needs two free cores.

python benchmarks/workers.py [END_S]
"""

import filecmp
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from phasepath.experiments.pool import free_cores
from phasepath.installation import binary, sumo_home

PHASEPATH = [sys.executable, "-m", "phasepath"]
STUDY = ["compare", "pasadena", "--controller", "native,max_pressure", "--seeds", "8"]
TARGET = 1.7


def seconds(jobs: int, out: Path, flags: list[str]) -> float:
    """The whole command, from its start to its report."""
    started = time.perf_counter()
    command = [*PHASEPATH, *STUDY, *flags, "--jobs", str(jobs), "--out", str(out)]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - started


def ceiling() -> float:
    """The same ratio for two plain SUMO processes. Cores that share a chip fall short of 2."""
    game = sumo_home() / "tools" / "game" / "A10KW"
    command = [binary("sumo"), "-n", game / "osm.net.xml", "-r", game / "osm.passenger.rou.xml"]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    took_s = {1: 0.0, 2: 0.0}
    for at_once in (1, 2) * 4:
        started = time.perf_counter()
        for process in [subprocess.Popen(command, **quiet) for _ in range(at_once)]:
            process.wait()
        took_s[at_once] += time.perf_counter() - started
    return 2 * took_s[1] / took_s[2]


def main() -> None:
    if free_cores() < 2:
        sys.exit("This benchmark needs two cores.")
    flags = ["--end", sys.argv[1]] if sys.argv[1:] else []
    # This builds the network, which the first study would otherwise pay for.
    subprocess.run([*PHASEPATH, "check", "pasadena"], check=True, stdout=subprocess.DEVNULL)
    with tempfile.TemporaryDirectory() as scratch:
        one, two = Path(scratch, "one"), Path(scratch, "two")
        one_s, two_s = seconds(1, one, flags), seconds(2, two, flags)
        same = all(filecmp.cmp(f, two / f.name, shallow=False) for f in one.glob("*.csv"))
    print(f"1 worker   {one_s:6.1f} s\n2 workers  {two_s:6.1f} s")
    print(f"ratio      {one_s / two_s:6.2f} (target {TARGET})")
    print(f"plain sumo {ceiling():6.2f}")
    print(f"tables     {'identical' if same else 'DIFFERENT'}")
    sys.exit(not same)


if __name__ == "__main__":
    main()
