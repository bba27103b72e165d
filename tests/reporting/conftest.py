"""A small run made to be awkward: its names, units, gaps and settings all invite mistakes."""

from functools import cache

import pytest

import cps_engine as cps
from cps_engine.reporting import exports
from tests.reporting import awkward


@pytest.fixture(scope="session")
def awkward_run():
    settings = awkward.BRIEF | {"models": ("pi", "no_pi"), "beta_terms": 3}
    run = cps.fit(awkward.study(), cps.Settings(**settings))
    both = cps.Stratum("mean", lower=0) & cps.Stratum("slope", upper=0)
    return run.with_strata([cps.Stratum("range", 1e-9, 3e-9, name=awkward.STRATUM), both])


@pytest.fixture(scope="session")
def exported(awkward_run):
    """export(kind, include_units), each made once."""

    @cache
    def export(kind, include_units):
        view = cps.View(g=["range"], title=awkward.TITLE, include_units=include_units)
        return exports.export(awkward_run, kind, view)

    return export


@pytest.fixture
def few_stops(monkeypatch):
    """A slider's stops take much of the time that a report takes."""
    monkeypatch.setattr("cps_engine.reporting.exports.web._STOPS", (3, 1))


@pytest.fixture(scope="session")
def sloped_run():
    """The outcome rises with the treatment by 3 a unit, and the mediator has no part in it."""
    frame = awkward.plain_frame(120)
    frame["y"] += 3 * frame["t"]
    return cps.fit(cps.Study(frame, "t", "s", "y", ["x"]), cps.Settings(**awkward.BRIEF))
