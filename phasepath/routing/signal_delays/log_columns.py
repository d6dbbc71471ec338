"""Columns of an event log that phasepath does not know, but that tell signals or days apart."""

import re
from collections.abc import Collection

import numpy as np

from phasepath.arrays import BoolArray, IntArray
from phasepath.errors import InputError
from phasepath.files.tables import Sheet

_LIKE_A_DEVICE = re.compile(
    r"(signal|int(ersection)?|loc(ation)?|device|controller|site|node|junction|asset)"
    r"[\W_]*(id|name|no|nr|number)?\W*"
)
_FEWEST_GREENS = 3


def check_one_signal(sheet: Sheet) -> None:
    """Refuse a table without a known column of signals, if another title suggests several."""
    for column, title in enumerate(sheet.header):
        if _LIKE_A_DEVICE.fullmatch(title.casefold()):
            first = sheet.rows[0].cells[column]
            if other := next((row for row in sheet.rows if row.cells[column] != first), None):
                raise InputError(
                    f'{sheet.where(other)}: the column "{title}" seems to name several signals. '
                    "If it does, call it DeviceId. If not, remove it."
                )


def check_not_interleaved(
    sheet: Sheet, columns: Collection[int], changes: IntArray, is_green: BoolArray
) -> None:
    """Refuse a column that sorts one phase's lights into several whole logs of the same hours.

    `changes` are the rows at which that phase's green starts or ends, in order of time.
    """
    for column in columns:
        values, group = np.unique(
            [sheet.rows[n].cells[column] for n in changes], return_inverse=True
        )
        greens = group[is_green]
        switches = np.flatnonzero(np.diff(greens))
        kinds = len(np.unique(greens))
        if len(switches) < max(kinds, len(greens) / 4) or kinds * _FEWEST_GREENS > len(greens):
            continue
        # In a whole log, something ends each green before the next one starts.
        order = np.argsort(group, kind="stable")
        two_greens = is_green[order][1:] & is_green[order][:-1] & (np.diff(group[order]) == 0)
        if two_greens.sum() <= 0.1 * len(greens):
            raise sheet.fault(
                sheet.rows[changes[is_green][switches[0] + 1]],
                column,
                f'seems to be another signal or day than "{values[greens[0]]:.40}", at the same '
                "times. Call the column DeviceId or Date, or split the file.",
            )
