"""Simulate a shop's test of a coupon, and its next mailing list: python data/campaign.py"""

from pathlib import Path

import numpy as np
import pandas as pd


def customers(rows, first_id, generator):
    months_away, orders = generator.integers(1, 13, rows), 1 + generator.poisson(2.5, rows)
    return pd.DataFrame(
        {
            "customer_id": first_id + np.arange(rows),
            "months_away": months_away,
            "past_orders": orders,
            "channel": generator.choice(["app", "shop", "web"], rows),
            "loyalty_score": (50 + 8 * orders - 3 * months_away).clip(0, 100),
        }
    )


def with_results(people, generator):
    """Recent customers buy anyway, and use the coupon. Only those long away are won by it."""
    rows = len(people)
    mailed = generator.binomial(1, 0.5, rows)
    usual_chance = 0.5 - 0.035 * people["months_away"] + 0.02 * people["past_orders"]
    won_back = np.where(people["months_away"] > 6, 0.3, 0.02)
    bought = generator.binomial(1, (usual_chance + mailed * won_back).clip(0, 1))
    return people.assign(
        mailed=mailed,
        discount=(bought * mailed * generator.gamma(8, 1, rows)).round(2),
        bought=bought,
    )


if __name__ == "__main__":
    source, here = np.random.default_rng(0), Path(__file__).parent
    with_results(customers(3000, 1, source), source).to_csv(here / "campaign.csv", index=False)
    customers(2000, 10001, source).to_csv(here / "campaign_list.csv", index=False)
