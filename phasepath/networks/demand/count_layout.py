"""Count sheets as counting firms lay them out: with two rows of titles, and rows of totals."""

import re
from dataclasses import replace

from phasepath.files.tables import Sheet, lines_of
from phasepath.networks.demand.count_places import movement_of

_TOTAL = re.compile(r"\b(sub-?)?totals?\b|\bsum\b", re.IGNORECASE)


def with_whole_titles(sheet: Sheet) -> Sheet:
    """Join titles such as Left and Thru to the direction that stands above the first of them."""
    turns = [n for n, title in enumerate(sheet.header) if title and movement_of(f"NB {title}")]
    above = [row.cells[sheet.margin :] for row in sheet.prose if row.line < sheet.header_line]
    groups = next((cells for cells in reversed(above) if any(map(movement_of, cells))), None)
    if not (turns and groups):
        return sheet
    header, group = [], ""
    for column, title in enumerate(sheet.header):
        upper = groups[column] if column < len(groups) else ""
        group = upper or group
        header.append(f"{group} {title}" if title and movement_of(group) else title or upper)
    return replace(sheet, header=tuple(header))


def without_totals(sheet: Sheet) -> Sheet:
    """The sheet without the rows that one of their first two cells calls a total."""
    totals = [row for row in sheet.rows if any(map(_TOTAL.search, row.cells[:2]))]
    if totals:
        sheet.note(f"passed over the totals in {lines_of(totals)}.")
    return replace(sheet, rows=tuple(row for row in sheet.rows if row not in totals))
