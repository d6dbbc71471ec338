"""How much faster two workers finish a study of 16 runs than one. It needs two free cores.

python benchmarks/workers.py [END_S]
"""

import filecmp
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from phasepath.workers.pool import free_cores

PHASEPATH = [sys.executable, "-m", "phasepath"]
STUDY = ["compare", "pasadena", "--controller", "native,max_pressure", "--seeds", "8"]
TARGET = 1.7


def seconds(jobs: int, out: Path, flags: list[str]) -> float:
    """The whole command, from its start to its report."""
    started = time.perf_counter()
    command = [*PHASEPATH, *STUDY, *flags, "--jobs", str(jobs), "--out", str(out)]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - started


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
    print(f"tables     {'identical' if same else 'DIFFERENT'}")
    sys.exit(not same)


if __name__ == "__main__":
    main()
