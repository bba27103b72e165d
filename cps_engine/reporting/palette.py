"""Colours, from Okabe and Ito's and Paul Tol's schemes for colour-blind readers."""

from collections.abc import Sequence

from cps_engine.stratum import Stratum

INK, GREY, PALE, GRID = "#222222", "#777777", "#BBBBBB", "#E8E8E8"
ACCENT = "#004488"  # for whatever is not a stratum
EVERYONE = "#444444"
# Below and above a cut. These depend on g alone, so a moving threshold keeps its colours.
SIDES = {
    "mean": ("#0072B2", "#E69F00"),
    "range": ("#009E73", "#AA3377"),
    "total_variation": ("#44AA99", "#882255"),
    "slope": ("#6699CC", "#D55E00"),
    "change": ("#004488", "#997700"),
    "curvature": ("#117733", "#CC79A7"),
}
SERIES = ("#332288", "#CC6677", "#33BBEE", "#999933", "#663333", "#EE7733", "#225555", "#AA4499")


def series(place: int) -> str:
    return SERIES[place % len(SERIES)]


def of_stratum(stratum: Stratum | None, saved: Sequence[Stratum | None]) -> str:
    """One side of a plain cut has its g's colour; any other stratum that of its place."""
    if stratum is None:
        return EVERYONE
    others = [s for s in dict.fromkeys([*saved, stratum]) if s is not None]
    if not _is_side(stratum):
        return series([s for s in others if not _is_side(s)].index(stratum))
    twins = [s for s in dict.fromkeys(saved) if s and _is_side(s) and _side(s) == _side(stratum)]
    if stratum in twins[1:]:  # two cuts of one g in one panel: count back from the series' end
        return series(-1 - others.index(stratum))
    return _side(stratum)


def _is_side(stratum: Stratum) -> bool:
    one_bound = (stratum.lower is None) != (stratum.upper is None)
    return one_bound and isinstance(stratum.g, str) and not stratum.name and not stratum.also


def _side(stratum: Stratum) -> str:
    return SIDES[str(stratum.g)][stratum.upper is None]
