"""The tables as an Excel workbook, with a sheet for each and every digit kept."""

import io
import math
from collections.abc import Sequence
from typing import Any

import xlsxwriter

from cps_engine.reporting.escaping import plain, unquoted
from cps_engine.reporting.tables import Sheet


def workbook(sheets: Sequence[Sheet], names: Sequence[str]) -> bytes:
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        bold = book.add_format({"bold": True, "bottom": 1})
        for sheet in sheets:
            page = book.add_worksheet(sheet.key)
            for row, cells in enumerate([sheet.data.columns, *sheet.data.to_numpy(object)]):
                for column, cell in enumerate(cells):
                    _write(page, row, column, cell)
            page.set_row(0, None, bold)
            page.freeze_panes(1, 0)
            page.autofit(420)
        about = book.add_worksheet("about")
        lines = [(s.key, unquoted(s.title, names)) for s in sheets]
        for row, cells in enumerate([("sheet", "holds"), *lines]):
            for column, cell in enumerate(cells):
                _write(about, row, column, cell)
        about.set_row(0, None, bold)
        about.autofit()
    return buffer.getvalue()


def _write(page: Any, row: int, column: int, cell: Any) -> None:
    """Text goes in as a string, so it is never taken for a formula or a link."""
    if not isinstance(cell, str):
        if math.isfinite(cell):
            page.write_number(row, column, cell)
    elif (text := plain(cell)).startswith("<r>"):
        # XlsxWriter would take this for its own rich text, and write it unescaped.
        page.write_rich_string(row, column, text[0], text[1], text[2:])
    else:
        page.write_string(row, column, text)
