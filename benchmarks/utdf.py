"""How closely an imported UTDF file's greens follow the file's own Start and Yield times.

python benchmarks/utdf.py FILE.csv

Every phase is put on maximum recall, and plain SUMO runs the imported network for ten minutes.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

sys.path.append(str(Path(__file__).parents[1]))
from tests.utdf_clock import clock_errors


def main(file: Path) -> None:
    with TemporaryDirectory() as folder:
        errors_s, imported = clock_errors(file, Path(folder))
    off = {node: error_s for node, error_s in errors_s.items() if error_s > 1}
    print(f"{len(errors_s) - len(off)} of {len(errors_s)} signalised nodes are within 1 s.")
    for node, error_s in off.items():
        print(f"  node {node}: {error_s:.1f} s")
    print(*imported.warnings, sep="\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
