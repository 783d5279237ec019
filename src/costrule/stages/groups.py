"""Stage groups: whom the advised option treats, and who gains by it, group by group."""

from typing import Any

import numpy as np

from costrule.artifacts.table import Table
from costrule.config.arms import Menu
from costrule.config.options import RULE, SIMPLE
from costrule.results.groups import by_group
from costrule.results.stored import rules_of
from costrule.views import notes
from costrule.views.decisions import refitted_in
from costrule.views.studies import studies_of

_NUMBERS = ("treated_share", "gain", "std_error", "extra_cost", "population_share")


def groups(
    arms: Table,
    measures: Table,
    predictions: Table[notes.Predictions],
    chances: Table,
    simple_chances: Table | None,
    references: Table[notes.References],
    options: Table[notes.Advice],
    members: Table[notes.Groups],
    *,
    menu: Menu,
    level: float,
) -> dict[str, Table]:
    studies, names = studies_of(arms, measures, predictions, menu), menu["names"]
    advised = options.notes["advice"]
    rules = rules_of(advised, names, chances, simple_chances, references)
    own = {RULE: chances, SIMPLE: simple_chances}.get(advised)
    refitted = refitted_in(own, len(names)) if own else None
    overall = next(row["gain"] for row in options.records() if row["option"] == advised)

    by_arm = [f"share.{name}" for name in names] if len(names) > 2 else []
    kinds = {"column": object, "level": object, "n": np.int64, **dict.fromkeys(_NUMBERS, float)}
    kinds |= {"option": object, **dict.fromkeys([*by_arm, "ci_lower", "ci_upper"], float)}
    columns: dict[str, list[Any]] = {name: [] for name in kinds}
    for column, levels in members.notes["levels"].items():
        numbers, shares = by_group(studies, rules, refitted, overall, members[column], level)
        if "sure" in menu:  # Nothing is identified against treating nobody.
            numbers |= {name: own * np.nan for name, own in numbers.items() if "share" not in name}
        found: dict[str, Any] = {
            "column": [column] * len(levels),
            "level": levels,
            "n": np.bincount(members[column]),
            "option": [advised] * len(levels),
            **numbers,
            **dict(zip(by_arm, [np.maximum(1 - shares.sum(axis=0), 0), *shares], strict=False)),
        }
        for name, values in found.items():
            columns[name] += list(values)
    return {"groups": Table({name: np.array(own, kinds[name]) for name, own in columns.items()})}
