import numpy as np
import pytest

from phasepath.errors import InputError
from phasepath.files.versions import Format


@pytest.mark.parametrize("found", [1, 2, 2.0, np.int64(2)])
def test_this_version_and_earlier_ones_are_read(found):
    assert Format(2).check(found) == found


def test_a_later_version_is_refused_with_the_files_name():
    with pytest.raises(InputError, match="plan: format version 3 needs a newer phasepath"):
        Format(2).check(3, "plan")


@pytest.mark.parametrize("found", [None, "1", 0, -1, 1.5, True, float("nan"), float("inf"), [1]])
def test_a_damaged_version_is_not_taken_for_a_later_one(found):
    with pytest.raises(InputError, match="must be a whole number"):
        Format(2).check(found)
