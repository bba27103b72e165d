"""Whether this server has one user, at this computer, or may have many."""

import os
from urllib.parse import urlsplit

import streamlit as st

_LOOPBACK = ("127.0.0.1", "localhost", "::1")
_PROXY_HEADERS = ("Forwarded", "X-Forwarded-For", "X-Forwarded-Host", "X-Real-Ip")


def is_private() -> bool:
    """Only then may a visitor list the runs, or name a cluster for the server to connect to.

    A proxy on the same computer need not announce itself, so its owner sets CPS_SHARED=1.
    """
    headers = st.context.headers
    return (
        os.environ.get("CPS_SHARED", "") in ("", "0")
        and st.get_option("server.address") in _LOOPBACK
        and urlsplit("//" + headers.get("Host", "localhost")).hostname in _LOOPBACK
        and not any(name in headers for name in _PROXY_HEADERS)
    )
