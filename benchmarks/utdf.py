"""How closely an imported UTDF file's greens follow the file's own Start and Yield times.

python benchmarks/utdf.py FILE.csv

Every phase is put on maximum recall, and plain SUMO runs the imported network for ten minutes.
A signal with every phase on maximum recall can get a fixed program where an actuated one would end
a green early. So the warnings that are printed are those for the file as it stands.
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from phasepath import import_network

sys.path.append(str(Path(__file__).parents[1]))
from tests.utdf_clock import clock_errors


def main(file: Path) -> None:
    with TemporaryDirectory() as folder:
        errors_s, _ = clock_errors(file, Path(folder))
        imported = import_network(file, Path(folder, "unchanged"))
    off = {node: error_s for node, error_s in errors_s.items() if error_s > 1}
    print(f"{len(errors_s) - len(off)} of {len(errors_s)} signalised nodes are within 1 s.")
    for node, error_s in off.items():
        print(f"  node {node}: {error_s:.1f} s")
    print(*imported.warnings, sep="\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
