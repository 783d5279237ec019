"""Stage area: the test of whether the ranking beats chance, over all budgets at once."""

import math

from costrule.artifacts.table import Table
from costrule.config.arms import Menu
from costrule.results.area import targeting_p_value
from costrule.views import notes
from costrule.views.decisions import splits_of
from costrule.views.studies import studies_of


def area(
    arms: Table,
    measures: Table,
    predictions: Table[notes.Predictions],
    scores: Table[notes.Scores],
    full_scores: Table[notes.FullScores],
    *,
    menu: Menu,
    method: str,
    cross_fitted: bool,
) -> dict[str, Table]:
    """A ranking that has seen the people it ranks cannot be tested on them."""
    splits = splits_of(studies_of(arms, measures, predictions, menu), scores, full_scores, method)
    p_value = targeting_p_value(splits, int(scores["fold"].max()) + 1) if cross_fitted else math.nan
    return {"area": Table.of_records([{"p_value": p_value}])}
