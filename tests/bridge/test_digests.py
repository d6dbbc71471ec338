import numpy as np
import pytest

from phasepath.bridge.digests import Digest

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
