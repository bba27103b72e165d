"""The `cps` command. `docs/cli.md` describes it."""

from cps_engine.cli.entry import main

__all__ = ["main"]
