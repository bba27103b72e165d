"""The default analysis of the US cities beside R: python benchmarks/analysis.py us_cities.csv

Three models and four chains, through to the curves of the opening figure, on all cores and on
one. R's SoftBart fits the two forests of one 10,000-sweep PI chain; it is not charged for the
trajectories or the curves.
"""

import sys
import time
from pathlib import Path

import pandas as pd

sys.path.insert(0, str(Path(__file__).resolve().parent.parent))

import cps_engine as cps
from benchmarks import peer
from benchmarks.workload import first_curves
from cps_engine.warmup import compile_kernels

ROLES = "log_county_gdp_per_person_2009", "officers_per_1000_2010", "property_crimes_per_1000_2011"
SEEDS = range(1, 6)


def analyse(study: cps.Study, seed: int, n_jobs: int) -> dict[str, float]:
    started = time.perf_counter()
    run = cps.fit(study, cps.Settings(seed=seed, n_jobs=n_jobs))
    fitted = time.perf_counter()
    first_curves(run)
    row = {"fit s": fitted - started, "to curves s": time.perf_counter() - started}
    for model in run.settings.models:
        table = cps.curve_convergence(run, model=model)
        row |= {f"{model} R-hat": table["rhat"].max(), f"{model} ESS": table["ess"].min()}
    return row


def peer_seconds(study: cps.Study) -> float:
    seconds = 0.0
    for response, unused in ((study.mediator, [study.outcome]), (study.outcome, [])):
        X = study.data.drop(columns=[response, *unused]).to_numpy()
        seconds += peer.softbart(X, study.data[response].to_numpy(), X[:2], 10_000, 4000, 1, 20)[1]
    return seconds


def main(file: str) -> None:
    frame = cps.read_table(file).frame
    study = cps.Study(frame, *ROLES, [name for name in frame if name.endswith("_1990")])
    compile_kernels()
    table = pd.DataFrame({seed: analyse(study, seed, -1) for seed in SEEDS}).T.rename_axis("seed")
    print(table.round(3).to_string(), flush=True)
    ours, alone = table.median(), analyse(study, SEEDS[0], 1)
    for step in ("fit s", "to curves s"):
        print(f"One core: {step} {alone[step]:.1f}, {alone[step] / ours[step]:.2f} times all cores")
    if peer.installed():
        theirs = peer_seconds(study)
        print(f"R, one PI chain: {theirs:.0f} s. Ours is {ours['to curves s'] / theirs:.3f} of it.")
    else:
        print("R's SoftBart is not installed, so there is no ratio.")


if __name__ == "__main__":
    main(sys.argv[1]) if len(sys.argv) == 2 else sys.exit(__doc__)
