"""Simulate the tutorial's study and its two lists: python data/outreach.py

With two file names, it adds simulated results to a scored list: outreach.py SCORED.csv OUT.csv
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

ARMS = np.array(["none", "letter", "call", "visit"])


def patients(rows, first_id, generator, older=0):
    return pd.DataFrame(
        {
            "patient": first_id + np.arange(rows),
            "age": generator.integers(40 + older, 90, rows),
            "admissions": generator.poisson(0.9, rows),
            "lives_alone": generator.binomial(1, 0.35, rows),
            "region": generator.choice(["coast", "hills", "town"], rows, p=[0.3, 0.2, 0.5]),
        }
    )


def with_results(people, arm, generator):
    rows, nothing = np.arange(len(people)), np.zeros(len(people))
    admitted = np.minimum(people["admissions"], 3)
    days_saved = [
        nothing,
        0.5 * (people["age"] < 65),
        0.3 + 0.7 * admitted,
        0.6 + 0.7 * admitted + 3 * people["lives_alone"],
    ]
    staff = [nothing, nothing, 30 + 8 * admitted, 110 + 70 * (people["region"] == "hills")]
    usual = 5 + (people["age"] - 40) / 12 + 1.5 * admitted + 2 * people["lives_alone"]
    return people.assign(
        contact=ARMS[arm],
        staff_cost=(np.array(staff)[arm, rows] * generator.gamma(4, 0.25, len(arm))).round(),
        sick_days=generator.poisson(usual - np.array(days_saved)[arm, rows]),
    )


if __name__ == "__main__":
    source, here = np.random.default_rng(0), Path(__file__).parent
    if sys.argv[1:]:
        scored = pd.read_csv(sys.argv[1])
        given = pd.Index(ARMS).get_indexer(scored["arm"])
        luck_of_the_year = np.random.default_rng(scored["patient"].min())
        results = with_results(scored, given, luck_of_the_year).assign(results="simulated")
        results.to_csv(sys.argv[2], index=False)
        print(f"Wrote {sys.argv[2]}. Its costs and sick days are simulated, and are nobody's own.")
    else:
        trial = with_results(patients(4000, 1, source), source.integers(0, 4, 4000), source)
        trial.to_csv(here / "outreach.csv", index=False)
        patients(1000, 5001, source, older=10).to_csv(here / "outreach_list.csv", index=False)
        patients(1000, 6001, source, older=10).to_csv(here / "outreach_list_2027.csv", index=False)
