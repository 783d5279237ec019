"""The tables of how well a rule chooses among doses, and of whether its numbers hold."""

import pandas as pd

from scripts.docs.reference import markdown
from scripts.docs.summaries import decimals, read_summary

_PEERS = {
    "ridge": "ridge",
    "linear_dml": "LinearDML",
    "cubic_dml": "LinearDML, cubic",
    "sparse_dml": "SparseLinearDML",
    "forest": "CausalForestDML",
}
_COVERED = {
    "rule_covered": "the rule's `gain`",
    "doses_covered": "each dose's `gain`",
    "spend_covered": "the rule's `spend`",
    "advice_covered": "the advice's `expected_gain`",
}


def _points(share):
    return "" if pd.isna(share) else decimals(0)(100 * share)


def dose_ranking():
    rows = [
        [
            row["level"],
            row["problems"],
            *(_points(row[tool]) for tool in ("costrule", "arms", *_PEERS)),
            f"{_points(row['lead'])} ± {_points(row['lead_std_error'])}",
        ]
        for _, row in read_summary("doses-ranking").iterrows()
    ]
    header = ["problems", "count", "`doses`", "unordered arms", *_PEERS.values()]
    return markdown([*header, "lead over the best peer"], rows)


def dose_coverage():
    rows = [
        [
            row["level"],
            row["runs"],
            *(_points(row[column]) for column in _COVERED),
            f"{row['spend_ratio']:.3f} ({row['spend_ratio_spread']:.3f})",
        ]
        for _, row in read_summary("doses-coverage").iterrows()
    ]
    return markdown(["problems", "runs", *_COVERED.values(), "true spend ÷ budget (SD)"], rows)
