"""The `cps` command. `docs/cli.md` describes it."""

import sys
from collections.abc import Sequence
from contextlib import suppress

__all__ = ["main"]

_INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status."""
    try:
        from cps_engine.cli.entry import run  # takes seconds, in which Ctrl-C may come

        return run(arguments)
    except KeyboardInterrupt:
        with suppress(OSError):
            print("Stopped.", file=sys.stderr)
        return _INTERRUPTED
