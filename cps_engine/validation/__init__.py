"""The paper's simulation studies, rerun: `main` is what `cps validate` calls."""

from cps_engine.validation.running import STUDIES, main

__all__ = ["STUDIES", "main"]
