"""The two ways in which a function is compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from cps_engine.jit.cache import cache_folder

F = TypeVar("F", bound=Callable[..., Any])

# Reordering lets sums vectorise; infinities and NaN keep their meaning.
_REORDER = {"reassoc", "contract", "nsz"}


def inner(function: F) -> F:
    """Compile a function that only other kernels call. It cannot allocate."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return cast(F, numba.njit(error_model="numpy", **options)(function))


def inner_sums(function: F) -> F:
    """As `inner`, for plain loops whose sums the compiler may reorder to vectorise them."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return cast(F, numba.njit(error_model="numpy", fastmath=_REORDER, **options)(function))


def kernel(function: F) -> F:
    """Compile a function that Python calls, and keep the result on disk."""
    config: Any = numba.config
    before, config.CACHE_DIR = config.CACHE_DIR, str(cache_folder())
    try:
        compile_ = numba.njit(cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True)
        return cast(F, compile_(function))
    finally:
        config.CACHE_DIR = before
