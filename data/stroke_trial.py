"""Simulate a trial of a drug against strokes, and a clinic's list: python data/stroke_trial.py"""

from pathlib import Path

import numpy as np
import pandas as pd

HORIZON = 3


def patients(rows, first_id, generator):
    return pd.DataFrame(
        {
            "patient_id": first_id + np.arange(rows),
            "age": generator.integers(55, 90, rows),
            "prior_stroke": generator.binomial(1, 0.4, rows),
            "kidney_disease": generator.binomial(1, 0.3, rows),
        }
    )


def with_results(people, generator):
    """The drug helps most after a prior stroke, and causes bleeding mostly with kidney disease."""
    rows = len(people)
    drug = generator.binomial(1, 0.5, rows)
    prior_stroke = people["prior_stroke"]
    hazard = np.exp(0.02 * (people["age"] - 70)) * np.where(prior_stroke, 0.3, 0.08)
    stroke_at = generator.exponential(1 / (hazard * np.where(prior_stroke, 0.35, 0.85) ** drug))
    # Patients enter over three years, the trial ends two years later, and a few drop out.
    left_at = np.minimum(generator.uniform(2, 5, rows), generator.exponential(25, rows))
    years = np.minimum(stroke_at, left_at).round(3).clip(0.001)
    cost = np.minimum(years, HORIZON) * (1_000 + 2_000 * drug) * generator.gamma(6, 1 / 6, rows)
    bleeding_risk = 0.01 + drug * np.where(people["kidney_disease"], 0.25, 0.01)
    return people.assign(
        arm=np.where(drug, "drug", "placebo"),
        years=years,
        stroke=1 * (stroke_at <= left_at),
        cost=cost.round().astype(int),
        bleeding=generator.binomial(1, bleeding_risk),
    )


if __name__ == "__main__":
    source, here = np.random.default_rng(0), Path(__file__).parent
    with_results(patients(3000, 1, source), source).to_csv(here / "stroke_trial.csv", index=False)
    patients(500, 10001, source).to_csv(here / "stroke_list.csv", index=False)
