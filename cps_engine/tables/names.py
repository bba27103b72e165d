"""Give every column a name of its own."""

from collections.abc import Sequence

from cps_engine.tables.wording import quoted_list


def unique_names(written: Sequence[str], positions: Sequence[int], notes: list[str]) -> list[str]:
    """Name blank columns by their position in the file, counted from 0, and number the repeats."""
    stripped = [name.strip() for name in written]
    reserved = set(stripped)
    latest: dict[str, int] = {}
    names: list[str] = []
    blank: list[str] = []
    repeated: list[str] = []
    for given, position in zip(stripped, positions, strict=True):
        name = base = given or f"column {position + 1}"
        while name in latest or (name != given and name in reserved):
            latest[base] = latest.get(base, 1) + 1
            name = f"{base} ({latest[base]})"
        latest.setdefault(name, 1)
        names.append(name)
        if name != given:
            (repeated if given else blank).append(name)
    if blank:
        notes.append(f"Gave names to columns that had none: {quoted_list(blank)}.")
    if repeated:
        notes.append(f"Numbered the repeated column names: {quoted_list(repeated)}.")
    return names
