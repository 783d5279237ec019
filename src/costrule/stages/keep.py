"""Stage keep: where a rule is judged, the saved file from which the advice can be applied."""

from collections.abc import Mapping, Sequence
from typing import Any

from costrule.artifacts.table import Table
from costrule.config.arms import Menu
from costrule.config.limits import Stated
from costrule.config.options import RULE
from costrule.policy.document import common_part, limits_part, unranked
from costrule.policy.judged import study_digest
from costrule.views import notes
from costrule.views.limits import limits_of


def keep(
    measures: Table,
    judged: Table[notes.Judged],
    scope: Table[notes.Scope],
    options: Table[notes.Advice],
    *,
    menu: Menu,
    limits: Sequence[Stated],
    assign_by: str | None,
    rule: str,
    fixed_rules: Sequence[str],
    saved_keys: Mapping[str, Any],
) -> dict[str, Table]:
    """The judged rule is among its options, with what this study found of it as its promise."""
    saved, given = common_part(options, menu, fixed_rules, saved_keys), judged.notes["saved"]
    how = {"kind": "saved", **given} if given else {"kind": "column", "column": rule}
    own = unranked(options, RULE, menu["names"], saved["arm_means"], **how)
    saved["options"] = {RULE: own, **saved["options"]}
    saved["study"] = study_digest(measures["outcome"])
    terms = limits_of(scope, limits, measures["weight"], len(menu["names"]))
    saved |= limits_part(terms, scope.notes, limits, assign_by)
    return {"saved": Table.of_records([{"rule": saved}])}
