"""The rule that the key `rule` names, applied to the study that is to judge it."""

import hashlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from costrule.artifacts.table import Table
from costrule.base.arrays import Floats
from costrule.base.errors import InputError, listing
from costrule.config.arms import Arms
from costrule.config.settings import Columns
from costrule.diagnostics.finding import finding
from costrule.readers.source import Request, Source
from costrule.rule.scoring import Scorer
from costrule.views import notes
from costrule.views.given import fixed_rule
from costrule.views.studies import effect_columns

Saved = Mapping[str, Any] | None


def request_of(keys: Columns, saved: Saved) -> Request:
    """The study's columns, with those that the rule needs."""
    more = Scorer(saved).needed if saved else [keys.rule] if keys.rule else []
    return Request(list(dict.fromkeys([*keys.columns, *more])), keys)


def study_digest(outcome: Floats) -> str:
    """The same for the same people in any order. It reveals nothing of any of them."""
    return hashlib.sha256(
        np.sort(np.abs(outcome[~np.isnan(outcome)])).astype("<f4").tobytes()
    ).hexdigest()[:16]


def judged_table(
    source: Source, keys: Columns, saved: Saved, arms: Arms, outcome: Floats
) -> Table[notes.Judged]:
    if keys.rule is None:
        return Table({}, {"promise": None, "findings": []})
    if not saved:
        rule = fixed_rule(source, keys.rule, arms)
        columns = {
            "score": np.full(len(source), np.nan),
            **effect_columns("treat_probability", rule),
        }
        return Table(columns, {"promise": None, "findings": []})
    scored, rule = Scorer(saved).score(source), np.zeros((len(arms.names) - 1, len(source)))
    for name, chances in zip(saved["arms"][1:], scored.rule, strict=True):
        arm = 1 if len(saved["arms"]) == len(arms.names) == 2 else arms.find(name)
        if arm:
            rule[arm - 1] = chances
        elif chances.any():
            raise InputError(
                f"The rule gives the arm {name!r}, which is not among this study's treatments, "
                f"{listing(arms.names[1:], most=20)}.\nName the arms as the rule's study did."
            )
    unlike = [message for message in scored.warnings if message not in source.notes]
    findings = [
        {**finding("unlike_the_rules_study", np.nan, each), "level": "warning"} for each in unlike
    ]
    if saved["promise"] and saved["promise"]["study"] == study_digest(outcome):
        message = "The rule was learned from these very people, so its gain here is overstated."
        findings.append(finding("same_data", np.nan, message, "Judge it on a new study."))
    columns = {"score": scored.columns["score"], **effect_columns("treat_probability", rule)}
    return Table(columns, {"promise": saved["promise"], "findings": findings})
