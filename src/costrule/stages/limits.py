"""Stage limits: what the rule uses of each limit, which bind, and what one more would gain."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from costrule.artifacts.table import Table
from costrule.config.arms import Menu
from costrule.config.limits import Stated
from costrule.results.limits import at_the_margin, use_of
from costrule.views import notes
from costrule.views.decisions import decisions_of, prices_in, splits_of
from costrule.views.limits import under_limits
from costrule.views.studies import studies_of

_KINDS = {
    "limit": object,
    **dict.fromkeys(("value", "lower", "upper"), float),
    "binds": bool,
    "marginal_gain": float,
    "group": object,
    "at_least": float,
    "at_most": float,
}


def limits(
    arms: Table,
    measures: Table,
    predictions: Table[notes.Predictions],
    scope: Table[notes.Scope],
    resources: Sequence[Table[notes.Resource]],
    scores: Table[notes.Scores] | None,
    full_scores: Table[notes.FullScores] | None,
    chances: Table,
    cut: Table[notes.Cut],
    *,
    menu: Menu,
    limits: Sequence[Stated],
    value: float | None,
    level: float,
) -> dict[str, Table]:
    """A rule that is judged has no prices, so no limit binds it."""
    records: list[dict[str, Any]] = []
    if limits:
        studies = studies_of(arms, measures, predictions, menu, value)
        studies = under_limits(studies, scope, resources, limits)
        decisions = decisions_of(chances, cut, len(menu["names"]))
        split = splits_of(studies, scores, full_scores, "crossfit")[0]
        assert studies[0].limits is not None
        rules, deployed = [each.rule for each in decisions], cut.notes["deployed"]
        prices = prices_in(deployed["prices"]) if deployed and deployed["prices"] else None
        rule = split.deployed_programme.at(prices) if prices else rules[0]
        nothing = [0.0] * (len(studies[0].limits.priced) - 1)
        gains = np.mean([[each.price, *(each.prices or nothing)] for each in decisions], axis=0)
        for limit in studies[0].limits.stated:
            margin = prices and at_the_margin(limit, split.deployed_programme, prices, gains)
            records.append(
                {
                    "limit": limit.name,
                    **use_of(limit, studies, rules, rule, level),
                    **(margin or {"binds": False, "marginal_gain": math.nan}),
                    "group": limit.group,
                    "at_least": limit.low if math.isfinite(limit.low) else math.nan,
                    "at_most": limit.high if math.isfinite(limit.high) else math.nan,
                }
            )
    columns = {
        name: np.array([each[name] for each in records], kind) for name, kind in _KINDS.items()
    }
    return {"limits": Table(columns)}
