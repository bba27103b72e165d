"""A model's scalar parameters, in the data's units."""

import numpy as np
import pandas as pd

from cps_engine.arrays import Floats
from cps_engine.models.catalogue import MEDIATOR
from cps_engine.sampling.pooling import pool
from cps_engine.sampling.run import Run, choose_model, design_of, model_of
from cps_engine.sampling.summaries import interval, mixing


def parameters(run: Run, model: str | None = None, *, pooling: str | None = None) -> pd.DataFrame:
    """One row per parameter: mean, lower, upper (95%), rhat and ess. A fixed ρ has no R-hat."""
    model = choose_model(run, model, "no_pi")
    values, chains = _values(run, model), pool(run, model, pooling)
    draws = np.stack(list(values.values()), axis=-1)
    summary = interval(draws.reshape(-1, len(values)), chains.weights.repeat(run.settings.draws))
    summary["rhat"], summary["ess"] = mixing(draws, chains.weighty_modes())
    table = pd.DataFrame(summary, pd.Index(values, name="parameter"))
    if model == "pi":
        table.loc["rho", "mean"] = run.rho
    return table


def parameter_draws(
    run: Run, model: str | None = None, *, pooling: str | None = None
) -> pd.DataFrame:
    """One row per kept draw: chain, iteration, weight (summing to 1) and each parameter."""
    model, settings = choose_model(run, model, "no_pi"), run.settings
    iterations = settings.burn_in + settings.thin * np.arange(1, settings.draws + 1)
    return pd.DataFrame(
        {
            "chain": np.arange(1, settings.chains + 1).repeat(settings.draws),
            "iteration": np.tile(iterations, settings.chains),
            "weight": pool(run, model, pooling).weights.repeat(settings.draws) / settings.draws,
            **{name: values.ravel() for name, values in _values(run, model).items()},
        }
    )


def _values(run: Run, model: str) -> dict[str, Floats]:
    """Each (chain, draw)."""
    design, settings = design_of(run), run.settings
    t, s, y = design.treatment_scale.sd, design.mediator_scale.sd, design.outcome_scale.sd
    own, mediators = ([chain[part] for chain in run.chains] for part in (model, MEDIATOR))
    values = {}
    if model == "pi":
        values["rho"] = np.full((settings.chains, settings.draws), run.rho)
    else:
        for j in range(settings.beta_terms):
            unit = y / s / (np.float64(t) ** (j + 1) if settings.beta_basis == "power" else 1)
            values[f"zeta_{j + 1}"] = np.array([draws.zeta[:, j] for draws in own]) * unit
        values["rho"] = np.array([draws.rho for draws in own]) * t**2
    values["sigma"] = np.array([model_of(run, model).sigma(draws) for draws in own]) * y
    values["sigma_s"] = np.array([model_of(run, MEDIATOR).sigma(draws) for draws in mediators]) * s
    if settings.mediator_model == "monotone":
        values["flat_share"] = np.exp([draws.log_weights[:, 0] for draws in mediators])
        values["kappa"] = np.array([draws.kappa for draws in mediators])
    return values
