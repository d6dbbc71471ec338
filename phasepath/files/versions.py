"""Every format that phasepath stores, with the version that this release writes.

Raise a version when an earlier release would misread the file, and keep reading the old ones.
A file that states no version has version 1. Each version has a sample in `tests/samples`.
"""

from dataclasses import dataclass
from numbers import Real
from pathlib import Path
from typing import Any

from phasepath.errors import InputError


@dataclass(frozen=True)
class Format:
    """The version of a stored format that this release writes."""

    version: int

    def check(self, found: object, where: Path | str = "") -> int:
        """A file's `format_version`, if this release can read it."""
        place = f"{where}: " if where else ""
        number: Any = found if isinstance(found, Real) and not isinstance(found, bool) else 0
        if number < 1 or number % 1 != 0:
            raise InputError(f"{place}format_version must be a whole number from 1.")
        if (version := int(number)) > self.version:
            raise InputError(f"{place}format version {version} needs a newer phasepath.")
        return version


# Files that people write or edit.
EXPERIMENT_FORMAT = Format(1)
STREET_PLAN_FORMAT = Format(1)
TIMING_SHEET_FORMAT = Format(1)
RING_SHEET_FORMAT = Format(1)
ROUTE_PLAN_FORMAT = Format(1)

# Results.
RUN_FORMAT = Format(1)
STUDY_FORMAT = Format(1)
MFD_FORMAT = Format(1)
SEARCH_FORMAT = Format(1)
ADVICE_FORMAT = Format(1)
DELAYS_FORMAT = Format(1)

# Work that is kept to save time. In any other version it is done again.
JOURNAL_FORMAT = Format(1)
PRERUN_FORMAT = Format(1)
