"""Where a slider may stop. Stops are labelled text, so they read as well at 1e-9 as at 1e12."""

import math
from collections.abc import Iterable

from cps_engine.words import number

Stops = dict[str, float]

_STEPS = 120  # at most


def between(low: float, high: float, also: Iterable[float | None] = ()) -> Stops:
    """Round values from low to high, and the values in `also` exactly."""
    span = high - low or abs(low) or 1.0
    power = math.floor(math.log10(span / _STEPS))
    digit = next(d for d in (1, 2, 5, 10) if d * 10.0**power >= span / _STEPS)
    step = digit * 10.0**power
    places = range(math.ceil(low / step), math.floor(high / step) + 1)
    return labelled([*(float(f"{place * digit}e{power}") for place in places)], also, step)


def labelled(
    values: Iterable[float], also: Iterable[float | None] = (), step: float | None = None
) -> Stops:
    """In order. Of values that would read the same, the last in `also` is kept."""
    every = [*values, *(value for value in also if value is not None)]
    stops = {number(v, 2, scale=step) if step else number(v): float(v) for v in every}
    return dict(sorted(stops.items(), key=lambda stop: stop[1]))


def nearest(stops: Stops, value: float) -> str:
    return min(stops, key=lambda label: abs(stops[label] - value))
