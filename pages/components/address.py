"""The URL holds all of a session's state: the ids of a draft and a run on disk, and the view.

Nothing that matters lives in Streamlit's session state, which a refresh clears.
"""

import math
import time
from collections.abc import Iterable, Sequence

import streamlit as st

TAB = "tab"  # bound to a page's tabs, so Streamlit alone may write it
# These mean the same for any run. All else is in one run's units, or names its parts.
_PORTABLE = ("draft", "g", "scale")
_RECENT = "recent changes to the URL"
_ROUND_TRIP = 1.0  # seconds; any longer would undo a quick press of the Back button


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
    if isinstance(value, list | tuple):
        written = ",".join(map(str, value)) or "none"
    elif value is None or isinstance(value, bool):
        written = "1" if value else ""
    else:
        written = str(value)
    st.session_state.setdefault(_RECENT, {})[name] = (written, time.monotonic())
    _write(name, written)


def catch_up() -> None:
    """Repeat the latest changes. A click made before one reached the browser sends the old URL."""
    for name, (written, when) in list(st.session_state.get(_RECENT, {}).items()):
        if time.monotonic() - when < _ROUND_TRIP:
            _write(name, written)


def forget_changes() -> None:
    st.session_state.pop(_RECENT, None)


def carried() -> dict[str, str]:
    """What a link to another page takes along."""
    return {name: value for name, value in st.query_params.items() if name != TAB}


def for_run(run_id: str) -> dict[str, str]:
    """The entries for another run, without this one's thresholds."""
    return {name: text(name) for name in _PORTABLE if text(name)} | {"run": run_id}


def replace(entries: dict[str, str]) -> None:
    for name in carried() | entries:
        put(name, entries.get(name))


def _write(name: str, written: str) -> None:
    if not written:
        st.query_params.pop(name, None)
    elif written != text(name):
        st.query_params[name] = written
