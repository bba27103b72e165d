"""Read a file of any supported format."""

import io
import os
from pathlib import Path

import pandas as pd

from cps_engine.errors import InputError
from cps_engine.tables.table import Table


def read_table(
    source: str | os.PathLike[str] | bytes,
    *,
    name: str | None = None,
    sheet: str | None = None,
    header_row: int | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Table:
    """Read a plain CSV file."""
    used = {
        "sheet": sheet,
        "header_row": header_row or 1,
        "separator": separator or ",",
        "decimal": decimal or ".",
        "encoding": encoding or "utf-8",
    }
    try:
        data = source if isinstance(source, bytes) else Path(source).read_bytes()
        frame = pd.read_csv(
            io.BytesIO(data),
            sep=used["separator"],
            decimal=used["decimal"],
            encoding=used["encoding"],
            skiprows=(header_row or 1) - 1,
            float_precision="round_trip",
        )
    except (OSError, ValueError) as error:
        raise InputError(f"The file could not be read as a table: {error}") from error
    name = name or ("" if isinstance(source, bytes) else Path(source).name)
    return Table(frame, name=name, options=used)
