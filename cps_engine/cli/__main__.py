"""`python -m cps_engine.cli`, for when the `cps` command is not on the path."""

from cps_engine.cli import main

raise SystemExit(main())
