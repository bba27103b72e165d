"""Run joblib's tasks on a Dask cluster. Dask is an optional extra, imported only when asked for."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from joblib import parallel_config

from cps_engine.errors import InputError
from cps_engine.words import listing, quote

if TYPE_CHECKING:
    from cps_engine.sampling.dask_backend import ClusterBackend


@contextmanager
def backend(scheduler: str | None) -> Iterator["ClusterBackend | None"]:
    """Inside this block `joblib.Parallel` runs on the cluster. With no address, nothing changes.

    Leaving the block withdraws whatever is still queued there.
    """
    if not scheduler:
        yield None
        return
    check_scheduler(scheduler)
    from cps_engine.sampling.dask_backend import connected

    with connected(scheduler) as cluster, parallel_config(backend=cluster):
        yield cluster


def check_scheduler(scheduler: str) -> None:
    """Refuse, without contacting it, an address that this installation cannot or may not use.

    Dask runs whatever code its peer sends, so a shared server lists the addresses that its
    visitors may give in $CPS_SCHEDULERS.
    """
    if (listed := os.environ.get("CPS_SCHEDULERS")) is not None:
        allowed = [address for address in listed.replace(",", " ").split() if address != "none"]
        if scheduler not in allowed:
            choices = f", or give {listing(map(quote, allowed), joiner='or')}" if allowed else ""
            raise InputError(
                f"This server is not set up to use the scheduler {quote(scheduler)}. Leave the "
                f"scheduler empty to fit here{choices}."
            )
    try:
        import distributed  # noqa: F401
    except ImportError as error:
        raise InputError(
            "A scheduler needs Dask, which is not installed. Install CPS with its dask extra "
            '(or run: pip install "dask[distributed]"), or leave the scheduler empty to fit on '
            "this computer."
        ) from error
