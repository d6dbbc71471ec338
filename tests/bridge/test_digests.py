import importlib
import sys

import numpy as np
import pytest

from phasepath.bridge.digests import Digest, is_users

CELL = """
import numpy as np
LIMIT, WEIGHTS = 3, np.ones(2)
def score(x): return x * 2
class Base:
    def start(self): return {"a", "b"}
class Mine(Base):
    margin: float = 1.5
    @property
    def size(self): return 10
    def decide(self, queue): return [score(q) > LIMIT for q in queue @ WEIGHTS], Mine
"""


def digest(text):
    names = {"__name__": "__main__"}
    exec(compile(text, f"cell-{len(text)}", "exec"), names)
    return Digest().of(names["Mine"])


def test_a_class_has_the_same_digest_wherever_its_text_stands():
    assert digest(CELL) == digest(f"unused = 1\n\n# moved down\n{CELL}")


@pytest.mark.parametrize(
    ("old", "new"),
    [("> L", ">= L"), ("= 3", "= 4"), ("ones", "zeros"), ("* 2", "* 3"), ("1.5", "2"), ("10", "9")],
)
def test_any_change_to_what_a_class_uses_changes_its_digest(old, new):
    assert digest(CELL.replace(old, new)) != digest(CELL)


def test_large_arrays_are_told_apart_where_their_printed_forms_are_not():
    first, second = np.zeros(5000), np.zeros(5000)
    second[2500] = 1
    assert Digest().of(first) != Digest().of(second)


def test_a_package_that_pip_put_into_any_folder_is_not_the_users(tmp_path, monkeypatch):
    files = "some_library/__init__.py", "some_library/layers.py", "lone_library.py", "my_own.py"
    for file in (tmp_path / name for name in (*files, "some_library-1.0.dist-info/RECORD")):
        file.parent.mkdir(exist_ok=True)
        file.touch()
    file.write_text("".join(f"{name},sha256=x,0\n" for name in files[:3]))
    monkeypatch.syspath_prepend(tmp_path)
    names = "some_library", "some_library.layers", "lone_library", "my_own"
    for name in names:
        monkeypatch.setitem(sys.modules, name, importlib.import_module(name))
    assert [is_users(name) for name in names] == [False, False, False, True]
