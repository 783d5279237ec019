"""Simulate a pilot of an offer of training, and next year's register: python data/training.py"""

from pathlib import Path

import numpy as np
import pandas as pd

COURSE_FEE = 2_000
CHANCE_OF_OFFER = {"north": 0.4, "centre": 0.5, "south": 0.6}


def jobseekers(rows, first_id, share_with_diploma, generator):
    return pd.DataFrame(
        {
            "person_id": first_id + np.arange(rows),
            "district": generator.choice(list(CHANCE_OF_OFFER), rows),
            "sex": generator.choice(["female", "male"], rows),
            "age": generator.integers(18, 60, rows),
            "diploma": generator.binomial(1, share_with_diploma, rows),
        }
    )


def with_results(people, generator):
    """Some enrol unasked, and an offer brings in more. The course helps most without a diploma."""
    offered = generator.binomial(1, people["district"].map(CHANCE_OF_OFFER))
    enrolled = generator.binomial(1, 0.1 + offered * np.where(people["age"] < 40, 0.6, 0.4))
    usual = 4 + 2 * people["diploma"] - 1 * (people["district"] == "north")
    months = usual + enrolled * np.where(people["diploma"], 0.5, 3.5)
    return people.assign(
        offered=offered,
        enrolled=enrolled,
        fees=COURSE_FEE * enrolled,
        months_worked=generator.binomial(12, months / 12),
    )


if __name__ == "__main__":
    source, here = np.random.default_rng(0), Path(__file__).parent
    pilot = with_results(jobseekers(3000, 1, 0.6, source), source)
    pilot.to_csv(here / "training.csv", index=False)
    jobseekers(2000, 10001, 0.4, source).to_csv(here / "training_register.csv", index=False)
