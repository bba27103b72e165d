"""Small phrases for notes and messages."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

_SHOWN = 6


def quoted(text: object) -> str:
    """The user's text in backticks, on one line and short enough for a sentence."""
    line = " ".join(str(text).replace("`", "'").split())
    return f"`{line if len(line) <= 90 else f'{line[:55]}…{line[-30:]}'}`"


def listed(items: Sequence[str], total: int | None = None) -> str:
    """The first few items, as in "a, b and c" or "a, b and 12 more"."""
    shown = list(items[:_SHOWN])
    if hidden := (len(items) if total is None else total) - len(shown):
        shown.append(f"{hidden:,} more")
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def quoted_list(texts: Iterable[object]) -> str:
    every = list(texts)
    return listed([quoted(text) for text in every[:_SHOWN]], len(every))


def rows_named(indices: ArrayLike) -> str:
    """Rows counted from 0, as the user counts them: "row 3", "rows 1–4" or "rows 2 and 9"."""
    numbers = np.atleast_1d(indices) + 1
    if len(numbers) == 1:
        return f"row {numbers[0]}"
    if len(numbers) > 2 and (np.diff(numbers) == 1).all():
        return f"rows {numbers[0]}–{numbers[-1]}"
    return "rows " + listed([str(number) for number in numbers[:_SHOWN]], len(numbers))
