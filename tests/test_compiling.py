import subprocess
import sys
from pathlib import Path

import phasepath
from phasepath.compiling import compiled


def test_a_kernel_that_numba_has_nowhere_to_keep_still_runs():
    cell = {}
    exec("def double(x): return 2 * x", cell)  # Without a file, as with one that is read-only.
    assert compiled()(cell["double"])(21) == 42


def test_no_kernel_insists_on_being_kept():
    files = Path(phasepath.__file__).parent.rglob("*.py")
    assert [f.name for f in files if "cache=True" in f.read_text("utf-8")] == ["compiling.py"]


def test_a_kept_kernel_follows_a_constant_in_the_file_beside_it(tmp_path):
    (tmp_path / "kernel.py").write_text(
        "from constants import GAP\nfrom phasepath.compiling import compiled\n"
        "@compiled()\ndef gap(): return GAP\nprint(gap())"
    )
    for gap in ("2", "30"):
        (tmp_path / "constants.py").write_text(f"GAP = {gap}")
        said = subprocess.check_output([sys.executable, tmp_path / "kernel.py"], text=True)
        assert said.strip() == gap


def test_a_kept_kernel_is_loaded_without_the_compiler(tmp_path):
    (tmp_path / "kernel.py").write_text(
        "import sys\nimport numpy as np\nfrom phasepath.compiling import compiled\n"
        "@compiled()\ndef total(n): return len(np.empty(n))\n"
        "print(total(7), 'numba.np.polynomial.polynomial_functions' in sys.modules)"
    )
    command = [sys.executable, tmp_path / "kernel.py"]
    said = [subprocess.check_output(command, text=True).split() for _ in range(2)]
    assert said == [["7", "True"], ["7", "False"]]
