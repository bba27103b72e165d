"""What the web page's threshold slider shows at each of its stops."""

from dataclasses import dataclass, replace

import numpy as np

from cps_engine.reporting import figures
from cps_engine.reporting.chart import Chart, Line
from cps_engine.reporting.sentences.conclusions import Passage, group_passage
from cps_engine.reporting.view import View
from cps_engine.sampling.run import Run
from cps_engine.strata.thresholds import threshold_at
from cps_engine.strata.wording import short_label
from cps_engine.stratum import Stratum


@dataclass(frozen=True)
class Stop:
    label: str
    chart: Chart
    passage: Passage
    chosen: bool  # whether the rest of the report uses this cut


def stops(run: Run, view: View, g: str, count: int) -> list[Stop]:
    """`count` cuts at even percentiles of g, and the view's own."""
    options, own = view.options(view.shown_models(run)[0]), view.cut(run, g)
    percentiles = np.linspace(0, 100, count + 2)[1:-1]
    even = [threshold_at(run, g, percentile, **options) for percentile in percentiles]
    cuts, found = sorted({*even, own}), []
    for cut in cuts:
        moved = replace(view, g=[g], thresholds={g: cut}, strata=())
        chart = figures.curves(run, moved)
        chart = chart if view.include_units else chart.without_units()
        passage = group_passage(run, moved, moved.groups(run)[0])
        label = short_label(run.study, Stratum(g, upper=cut)).split()[-1]  # as in the legend
        found.append(Stop(label, chart, passage, cut == own))
    return found


def outcome_range(found: list[Stop]) -> list[float]:
    """One y range for every stop, so that it is the curves that move and not the axis."""
    marks = (mark for stop in found for panel in stop.chart.panels for mark in panel.marks)
    ends = np.array([m.band for m in marks if isinstance(m, Line) and m.band])
    pad = np.ptp(ends) / 20
    return [float(ends.min() - pad), float(ends.max() + pad)]
