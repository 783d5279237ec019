"""The tables of how well the numbers beside each option hold on new people."""

import pandas as pd

from scripts.docs.reference import markdown
from scripts.docs.summaries import decimals, pooled, read_summary
from validation.simulation.option_measures import KINDS


def _cells():
    return read_summary("options").query("reference == 'nobody'")


def _claim(row, kind):
    """The coverage, the bias in standard errors, and those errors over the true spread."""
    own = row.filter(like=f"promise_of_{kind}_").rename(lambda n: n.split(f"{kind}_", 1)[1])
    if pd.isna(own["covers"]):
        return [""] * 3
    spread = own["bias_mcse"] * own["bias_runs"] ** 0.5
    ratios = own["bias"] / own["std_error"], own["std_error"] / spread
    return [f"{100 * own['covers']:.0f}", *map(decimals(2), ratios)]


def _design(row):
    return [row["design"], f"{row['n']:,}", row["repetitions"]]


def _overall(kind):
    covers, runs = pooled(_cells(), f"promise_of_{kind}_covers")
    return f"{100 * covers:.1f} in {runs:,}"


def measured_gains():
    rows = [
        [*_design(row), *(" / ".join(filter(None, _claim(row, kind))) for kind in KINDS)]
        for _, row in _cells().iterrows()
    ]
    overall = ["All: covered %, in so many runs", "", "", *map(_overall, KINDS)]
    return markdown(["design", "n", "runs", *KINDS], [*rows, overall])


def expected_gains():
    def share_of(row, kind):
        theirs = row[f"promise_of_{kind}_earns"]
        return f"{100 * row['promise_of_expected_earns'] / theirs:.0f}" if theirs > 0 else ""

    rows = [
        [
            *_design(row),
            decimals(3)(row["promise_of_expected_bias"]),
            *_claim(row, "expected"),
            share_of(row, "rule"),
            share_of(row, "guideline"),
        ]
        for _, row in _cells().iterrows()
    ]
    overall = ["All", "", "", "", _overall("expected"), *[""] * 4]
    header = ["design", "n", "runs", "bias", "covered %", "bias ÷ SE", "SE ÷ spread"]
    return markdown([*header, "% of the rule's", "% of the guideline's"], [*rows, overall])


def costlier_lists():
    (row,) = (row for _, row in _cells().dropna(subset="total_of_rule").iterrows())
    shares = ", ".join(f"{row[f'total_of_{kind}']:.0%} under `{kind}`" for kind in KINDS)
    return (
        f"In `{row['design']}`, a total was also spent on a list whose cost driver is higher by a "
        f"standard deviation.\nOn average, the true spend was this share of the total: {shares}."
    )
