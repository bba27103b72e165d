"""One upload box for tables and for run files."""

from pathlib import PurePath

import streamlit as st

import cps_engine as cps
from cps_engine.runs import store
from pages.components import draft, frame
from pages.components.guard import guarded

_ROUND = "uploads taken"


def box(label: str, *, runs_only: bool = False) -> None:
    upload = st.file_uploader(label, key=f"upload_{st.session_state.get(_ROUND, 0)}")
    if upload is None:
        return
    # A new key empties the box, so that each file is taken once and leaves the server's memory.
    st.session_state[_ROUND] = st.session_state.get(_ROUND, 0) + 1
    with guarded():
        name = PurePath(upload.name)
        if runs_only or name.suffix.lower() == ".cps":
            frame.go("curves", {"run": store.add(cps.load(upload.getvalue()), name.stem)})
        draft.start(upload.getvalue(), upload.name)
        st.rerun()
