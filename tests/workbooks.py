"""Excel workbooks for tests."""

import io
import zipfile

from openpyxl import Workbook


def workbook(*edits, **sheets):
    """The bytes of a workbook with these rows in each sheet. An edit takes the workbook."""
    book = Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    for edit in edits:
        edit(book)
    book.save(data := io.BytesIO())
    return data.getvalue()


def with_replaced(data, old, new):
    """A workbook with other XML, for what openpyxl cannot write."""
    with (
        zipfile.ZipFile(io.BytesIO(data)) as source,
        zipfile.ZipFile(out := io.BytesIO(), "w") as to,
    ):
        for name in source.namelist():
            to.writestr(name, source.read(name).replace(old, new))
    assert old == new or out.getvalue().count(new)
    return out.getvalue()
