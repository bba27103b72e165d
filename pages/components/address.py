"""The URL holds all of a session's state: the ids of a draft and a run on disk, and the view.

Nothing that matters lives in Streamlit's session state, which a refresh clears.
"""

import math
from collections.abc import Iterable, Sequence

import streamlit as st

TAB = "tab"  # bound to a page's tabs, so Streamlit alone may write it
# These mean the same for any run. All else is in one run's units, or names its parts.
_PORTABLE = ("draft", "g", "scale")


def text(name: str, default: str = "") -> str:
    return st.query_params.get(name, default)


def choice(name: str, allowed: Iterable[str], default: str) -> str:
    return text(name) if text(name) in allowed else default


def choices(name: str, allowed: Iterable[str], default: Sequence[str] = ()) -> list[str]:
    """A list, which may have been emptied on purpose."""
    if name not in st.query_params:
        return list(default)
    known = set(allowed)
    return [item for item in dict.fromkeys(text(name).split(",")) if item in known]


def number(name: str, low: float = -math.inf, high: float = math.inf) -> float | None:
    """None if it is absent, unreadable or out of bounds."""
    try:
        value = float(text(name))
    except ValueError:
        return None
    return value if math.isfinite(value) and low <= value <= high else None


def put(name: str, value: object) -> None:
    """None, False and "" remove the entry."""
    if value is None or value is False or value == "":
        st.query_params.pop(name, None)
    elif isinstance(value, list | tuple):
        st.query_params[name] = ",".join(map(str, value)) or "none"
    else:
        st.query_params[name] = "1" if value is True else str(value)


def carried() -> dict[str, str]:
    """What a link to another page takes along."""
    return {name: value for name, value in st.query_params.items() if name != TAB}


def for_run(run_id: str) -> dict[str, str]:
    """The entries for another run, without this one's thresholds."""
    return {name: text(name) for name in _PORTABLE if text(name)} | {"run": run_id}


def replace(entries: dict[str, str]) -> None:
    st.query_params.from_dict(entries)
