"""The model that a name stands for."""

from typing import Any

from cps_engine.models.design import Design
from cps_engine.models.draws import LinearDraws, MonotoneDraws
from cps_engine.models.forest import ForestMediator, ForestOutcome
from cps_engine.models.linear import LinearOutcome
from cps_engine.models.monotone import MonotoneMediator
from cps_engine.settings import Settings
from cps_engine.softbart.forests import Forests

MEDIATOR = "mediator"


def build(part: str, design: Design, settings: Settings) -> Any:
    """The model for one part of a run: the mediator, or an outcome model by its name."""
    if part == MEDIATOR:
        monotone = settings.mediator_model == "monotone"
        return (MonotoneMediator if monotone else ForestMediator)(design, settings)
    if part == "pi":
        return ForestOutcome(design, settings)
    return LinearOutcome(design, settings, flexible=part == "no_pi_flexible")


def draws_type(part: str, settings: Settings) -> type:
    """The dataclass of arrays in which that model keeps its draws."""
    if part == MEDIATOR:
        return MonotoneDraws if settings.mediator_model == "monotone" else Forests
    return Forests if part == "pi" else LinearDraws
