"""Notice rows that add up other rows. Published tables often keep them among the units."""

import pandas as pd

from cps_engine import words
from cps_engine.findings import Finding
from cps_engine.words import quote

_TOTAL = r"(?:sub-?)?totals?\b.*|.*\b(?:sub)?totals?\W*\d*|all (?:states|cities|counties)|world"
_NATION = r"united states(?: of america)?\W*\d*|u\.?s\.?a?\.?|nation(?:al|wide)?"
_OTHER_COUNTRIES = r"canada|mexico|france|germany|japan|china|united kingdom"


def find_totals(frame: pd.DataFrame, unit: str | None) -> pd.Series | None:
    """The cells that name a total: in the column of unit names, or else in any column of text."""
    for name in [unit] if unit else frame.select_dtypes(exclude="number"):
        cells = frame[name].dropna().astype(str)
        labels = pd.Series(cells.unique(), dtype=object)
        plain = labels.str.strip().str.lower()
        # Among countries, the United States is a unit like any other.
        pattern = _TOTAL if plain.str.fullmatch(_OTHER_COUNTRIES).any() else f"{_TOTAL}|{_NATION}"
        found = cells[cells.isin(labels[plain.str.fullmatch(pattern).astype(bool)])]
        if 0 < len(found) <= len(frame) / 3:  # any more, and it is the name of a category
            return found
    return None


def total_rows(totals: pd.Series) -> Finding:
    return Finding(
        "warning",
        "totals",
        f"{quote(totals.name)} names what looks like a total in {words.rows(totals.index)}, such "
        f"as {quote(totals.iloc[0][:40])}.",
        "A total counts its units a second time, and its size can decide the results.",
        "Delete such rows from the table, unless they are units like the others.",
    )
