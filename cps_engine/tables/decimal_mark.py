"""Decide whether `1,234` is about one or about a thousand, or ask."""

from collections.abc import Sequence

import pyarrow.compute as pc

from cps_engine.tables.grid import TextColumn
from cps_engine.tables.numerals import (
    ANY_NUMBER,
    MISSING_MARK,
    TWO_READINGS,
    Evidence,
    Mask,
    matches,
    matches_among,
)
from cps_engine.tables.table import AmbiguousFile
from cps_engine.tables.wording import quoted


def weigh(column: TextColumn) -> Evidence:
    """What a column says about the decimal mark. One that is mostly words says nothing."""
    sample = column.cells.filter(pc.not_equal(column.cells, ""))[:500]
    numbers, marks = matches(sample, ANY_NUMBER), matches(sample, MISSING_MARK)
    if numbers.sum() < (~numbers & ~marks).sum():
        return Evidence()
    return Evidence.of(column.cells.filter(~column.stored))


def choose_decimal(
    columns: Sequence[TextColumn], evidence: Sequence[Evidence], separator: str | None
) -> str:
    """The decimal mark of the columns that do not settle their own."""
    whole_file = Evidence(
        sum(found.point for found in evidence),
        sum(found.comma for found in evidence),
        sum(found.either for found in evidence if not found.decimal),
    )
    if not whole_file.either:
        return "," if whole_file.comma > whole_file.point else "."
    if whole_file.decimal:
        return whole_file.decimal
    if not whole_file.comma and (separator == "," or (whole_file.point and separator != ";")):
        return "."
    if whole_file.comma and not whole_file.point and separator == ";":
        return ","

    for column, found in zip(columns, evidence, strict=True):
        if not found.either or found.decimal:
            continue
        unsure = matches(column.cells, TWO_READINGS) & matches(column.cells, ANY_NUMBER)
        unsure &= ~column.stored
        with_comma = matches_among(column.cells, unsure, ",")
        if not found.comma and (with_comma == unsure).all() and _holds_counts(column, unsure):
            return "."
        # Only where decimal commas are at home is `1.234` in doubt.
        doubtful = unsure if separator == ";" or whole_file.comma else with_comma
        if doubtful.any():
            cell = column.cells[int(doubtful.argmax())].as_py()
            raise AmbiguousFile(
                f"In row {column.rows[doubtful][0] + 1} of {quoted(column.name)}, the "
                f"{'point' if '.' in cell else 'comma'} in {quoted(cell)} could be a decimal mark "
                "or could separate thousands, and the rest of the file does not say which. "
                "Choose the decimal mark.",
                "decimal",
                (".", ","),
            )
    return "."


def _holds_counts(column: TextColumn, unsure: Mask) -> bool:
    """Whether cells such as `5,931` stand among whole numbers such as `829`, and so are whole.

    Decimals written to three places have no whole numbers among them, and decimals with their
    last zeros dropped would not all have three places.
    """
    whole = int(matches(column.cells, r"^[^\d.,]*[1-9]\d\d+[^\d.,]*$").sum())
    return whole >= 2 and whole + int(unsure.sum()) >= 10
