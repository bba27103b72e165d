"""One line about each column of a table."""

import numpy as np
import pandas as pd

from cps_engine.tables.table import Table

_FIELDS = ["column", "type", "non_missing", "missing", "distinct", "min", "max", "example", "label"]


def describe_columns(table: Table) -> pd.DataFrame:
    """One row per column: its name, type in plain words, counts, range, an example and its label.

    The fields are column, type, non_missing, missing, distinct, min, max, example and label.
    `min` and `max` are NaN for anything but numbers.
    """
    rows = []
    for name, column in table.frame.items():
        present = column.dropna()
        numeric = pd.api.types.is_numeric_dtype(column) and not present.empty
        rows.append(
            [
                name,
                _type_in_words(present),
                len(present),
                len(column) - len(present),
                present.nunique(),
                float(present.min()) if numeric else np.nan,
                float(present.max()) if numeric else np.nan,
                _example(present),
                table.labels.get(str(name), ""),
            ]
        )
    return pd.DataFrame(rows, columns=_FIELDS)


def _type_in_words(present: pd.Series) -> str:
    if present.empty:
        return "empty"
    if isinstance(present.dtype, pd.CategoricalDtype):
        return "category"
    if pd.api.types.is_numeric_dtype(present):
        return "whole number" if (present % 1 == 0).all() else "number"
    return "text"


def _example(present: pd.Series) -> str:
    if present.empty:
        return ""
    first = present.iloc[0]
    return f"{first:.12g}" if isinstance(first, float) else str(first)
