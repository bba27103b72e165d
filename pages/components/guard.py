"""Turn any failure into a plain message. Only the log ever holds a traceback."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import streamlit as st

from cps_engine import InputError
from pages.components import address
from pages.components.text import plain

_PENDING = "pending error"
_UNEXPECTED = (
    "Something went wrong inside CPS. Your data and results are safe. Reload the page to try "
    "again; if it happens again, the details are in the window or log where CPS was started."
)


@contextmanager
def guarded() -> Iterator[None]:
    """Show a failure in place of the rest of the block."""
    try:
        yield
    except Exception as error:
        st.error(_message(error))


def callback(action: Callable[[], object]) -> Callable[[], None]:
    """Callbacks run before the page is drawn, so a failure waits for `show_pending`."""

    def run() -> None:
        try:
            address.catch_up()
            action()
        except Exception as error:
            st.session_state[_PENDING] = _message(error)

    return run


def show_pending() -> None:
    slot = st.empty()  # always there, so that the elements below keep their places
    if message := st.session_state.pop(_PENDING, None):
        slot.error(message)


def _message(error: Exception) -> str:
    if isinstance(error, InputError):
        return plain(error)
    logging.getLogger("cps").error("Unexpected error in the dashboard", exc_info=error)
    if isinstance(error, MemoryError):
        return "The computer ran out of memory. Close other programs, or use a smaller table."
    return _UNEXPECTED
