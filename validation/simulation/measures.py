"""Performance measures of a simulation, each with its Monte Carlo error.

The errors follow Morris, White and Crowther (2019).
"""

import math
from typing import Any

import pandas as pd

CELL = ["design", "method", "n", "reference"]
# The true values are integrals, so an interval that ends exactly on one must count as covering it.
_SLACK = 1e-9


# The columns that start so are summed up by their means.
_AVERAGED = (
    "captured",
    "spend",
    "tree_",
    "within_",
    "covers_",
    "baseline_",
    "warns_",
    "missed",
    "says_",
    "total_",
    "judged_",
    "advice_",
    "promise_",
)


def _mean(values: "pd.Series[Any]") -> tuple[float, float]:
    values = values.dropna().astype(float)
    return float(values.mean()), float(values.std()) / math.sqrt(max(len(values), 1))


def _measures(runs: pd.DataFrame) -> dict[str, float]:
    refused, runs = int(runs["estimate"].isna().sum()), runs.dropna(subset="estimate")
    count, error = len(runs), runs["estimate"] - runs["truth"]
    lower = runs["ci_lower"] <= runs["truth"] + _SLACK
    squared, squared_error = _mean(error**2)
    std_error, std_error_error = _mean(runs["std_error"])
    spread = float(error.std())
    ratio = std_error / spread if spread else math.nan
    relative = math.hypot(std_error_error / (std_error or math.nan), (2 * (count - 1)) ** -0.5)
    measures = {
        "coverage": _mean(lower & (runs["ci_upper"] >= runs["truth"] - _SLACK)),
        "lower_coverage": _mean(lower),
        "bias": _mean(error),
        "rmse": (math.sqrt(squared), squared_error / (2 * math.sqrt(squared) or math.nan)),
        "se_ratio": (ratio, ratio * relative),
        "std_error": (std_error, std_error_error),
        "width": _mean(runs["ci_upper"] - runs["ci_lower"]),
        "wald_coverage": _mean(lower & (runs["learned_upper"] >= runs["truth"] - _SLACK)),
    }
    if spread:
        plain = float(runs["influence_std_error"].mean()) / spread
        measures["influence_se_ratio"] = (plain, plain * relative)
    if "pooled_estimate" in runs:
        measures["pooled_shift"] = _mean(runs["pooled_estimate"] - runs["estimate"])
    counts = {"repetitions": count, "refused": refused}
    if "spend" in runs and len(deployed := runs.dropna(subset="spend")):
        counts["rule_repetitions"] = len(deployed)
        measures["spend_where_binding"] = _mean(deployed["spend"][deployed["binds"] == 1])
    if "baseline_captured" in runs:
        measures["lead_over_baseline"] = _mean(runs["captured"] - runs["baseline_captured"])
    for name in runs.columns:
        if name.startswith(_AVERAGED) and (known := int(runs[name].count())):
            measures[name], counts[f"{name}_runs"] = _mean(runs[name]), known
    flat: dict[str, float] = {**counts, "truth": float(runs["truth"].iloc[0])}
    for name, (value, monte_carlo) in measures.items():
        flat[name], flat[f"{name}_mcse"] = value, monte_carlo
    return flat


def summarise(runs: pd.DataFrame) -> pd.DataFrame:
    """A row per design, method, size and reference."""
    cells = runs.groupby(CELL, sort=False)
    return pd.DataFrame(
        [{**dict(zip(CELL, cell, strict=True)), **_measures(group)} for cell, group in cells]
    )


def by_factor(runs: pd.DataFrame) -> pd.DataFrame:
    """For random designs, a further row per level of each factor, and reference."""
    rows = [
        {
            "design": design,
            "factor": name.removeprefix("factor."),
            "level": level,
            "reference": reference,
        }
        | {
            key: value
            for key, value in _measures(group).items()
            if key.startswith(
                (
                    "rep",
                    "cov",
                    "missed",
                    "advice_loss",
                    "advice_with",
                    "warns_",
                    "says_",
                    "promise_",
                )
            )
        }
        for name in runs.columns
        if name.startswith("factor.")
        for (design, level, reference), group in runs.groupby(["design", name, "reference"])
        if level and group["estimate"].count() > 1
    ]
    return pd.DataFrame(rows)
