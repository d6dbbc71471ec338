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
