"""Read the people of `target` as a list is read: by the study's codings, limits and rules."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from costrule.allocate.priority import priority
from costrule.artifacts.table import Columns, Table
from costrule.base.arrays import Flags, Floats
from costrule.base.errors import InputError
from costrule.base.phrases import counted
from costrule.config import settings
from costrule.config.arms import Arms
from costrule.diagnostics.finding import Finding, finding
from costrule.learners.features import Feature
from costrule.policy import tuning
from costrule.policy.judged import Saved, judged_table
from costrule.policy.scoring import Scorer
from costrule.readers.covariates import Coding, apply_coding
from costrule.readers.names import folded
from costrule.readers.numbers import read_numbers
from costrule.readers.source import Request, Source
from costrule.views import notes
from costrule.views.given import fixed_rule
from costrule.views.scope import in_the_studys_groups, scope_of
from costrule.views.studies import effect_columns
from costrule.views.target import COVARIATE, MARK, PREDICTION, prefixed

Prepared = Mapping[str, Table[Any]]
"""The study's tables, by the names under which the stage `prepare` returns them."""


def target_request(keys: settings.Columns, saved: Saved = None) -> Request:
    """Ask for the covariates and the columns of limits, and for any others that would help."""
    of_the_design = {folded(name) for name in (keys.id, keys.cluster, keys.strata) if name}
    covariates = [name for name in keys.covariates if folded(name) not in of_the_design]
    helpful = [*keys.covariates, *keys.fixed_rules, *keys.rankings, *_prediction_columns(keys)]
    helpful += filter(None, [keys.weights, None if saved else keys.rule])
    if saved:
        judged = Scorer.of(saved, keys.option).saved_option
        helpful += [*judged.needed, *judged.helpful]
    required = list(
        dict.fromkeys([*covariates, *keys.limit_columns, *filter(None, [keys.assign_by])])
    )
    optional = [name for name in dict.fromkeys(helpful) if name not in required]
    return Request(required, keys, optional)


def checked_size(people: Source) -> int:
    if len(people) < tuning.LEAST_PEOPLE_IN_A_TARGET:
        raise InputError(
            f"The target has {counted(len(people), 'person', 'people')}, and it takes "
            f"{tuning.LEAST_PEOPLE_IN_A_TARGET} to tell how they differ from the study's.\nRemove "
            "target. To decide for these people, score them as a list."
        )
    return len(people)


def target_tables(
    people: Source | None, keys: settings.Columns, arms: Arms, study: Prepared
) -> dict[str, Table[Any]]:
    """Return the table `target`, and in `marks` the same marks of the study's people."""
    if people is None:
        return {"target": Table(), "marks": Table()}
    checked_size(people)
    try:
        covariates, outside = _covariates(people, study["covariates"])
        scope, about_limits = _scope(people, keys, study["limits"].notes)
        theirs = _limit_marks(scope) | _rule_marks(people, keys, arms, study)
        named = (name for name in _prediction_columns(keys) if name in people.columns)
        predictions = {name: read_numbers(people, name) for name in named}
    except InputError as error:
        raise InputError(f"The target cannot be used. {error}") from None
    ours = _limit_marks(study["limits"]) | study["fixed_rules"].columns
    ours |= prefixed("judged.", study["judged"].columns)
    marks = [name for name in theirs if name in ours and np.ptp(ours[name]) > 0]
    columns = {
        "is_outside": np.any([np.zeros(len(people), bool), *outside.values()], axis=0),
        **prefixed(COVARIATE, covariates),
        **prefixed(MARK, {name: 1.0 * theirs[name] for name in marks}),
        **prefixed(PREDICTION, predictions),
        **({"unit": scope["unit"]} if "unit" in scope else {}),
    }
    findings = [*_about_the_reading(people, keys), *about_limits]
    noted = notes.TargetPeople(
        covariates=list(covariates), outside=list(outside), findings=findings
    )
    return {
        "target": Table(columns, noted),
        "marks": Table({name: 1.0 * ours[name] for name in marks}),
    }


def _prediction_columns(keys: settings.Columns) -> list[str]:
    supplied = filter(None, [keys.outcome_predictions, keys.cost_predictions])
    return [name for own in supplied for name in (own.values() if isinstance(own, dict) else own)]


def _covariates(people: Source, study: Table[notes.Covariates]) -> tuple[Columns, dict[str, Flags]]:
    """Return the coded covariates, and by covariate who is outside all that the study had."""
    columns, outside = {}, {}
    names_of_sets = [*study.notes["one_arm"], *study.notes["matched_on"]]
    for coding, described in zip(study.notes["codings"], study.notes["features"], strict=True):
        spec = Feature(**described)
        if spec.name in people.columns and (spec.content or spec.name not in names_of_sets):
            columns[spec.name] = apply_coding(people, Coding(**coding))
            if (is_outside := _outside(columns[spec.name], study[spec.name], spec)).any():
                outside[spec.name] = is_outside
    return columns, outside


def _outside(values: Floats, in_the_study: Floats, spec: Feature) -> Flags:
    """Who has a new level, a value beyond the range, or a gap where the study had none.

    Nobody does, if a sample like the study would have as many such people by chance.
    """
    is_outside = (values < spec.low) | (values > spec.high)
    is_outside |= np.isnan(values) & (not spec.missing_share)
    alone = np.sum(np.unique(in_the_study, return_counts=True)[1] == 1) * spec.categorical
    by_chance = (2 * alone + tuning.MISSED_BY_CHANCE) / len(in_the_study)
    return np.asarray(is_outside & (is_outside.mean() > by_chance))


def _scope(
    people: Source, keys: settings.Columns, study: notes.Scope
) -> tuple[Table[notes.Scope], list[Finding]]:
    scope, columns = scope_of(people, keys.limits, keys.assign_by, study)
    findings = [
        {**finding("limits", np.nan, f"In the target: {remark}"), "level": "warning"}
        for column in columns.values()
        for remark in column.remarks()
    ]
    for index, limit in enumerate(keys.limits):
        if not scope[f"among.{index}"].any():
            message = f"The limit {limit['name']!r} covers nobody in the target."
            findings.append(finding("idle_limit", np.nan, message, "Correct or remove it."))
    return in_the_studys_groups(scope, study), findings


def _limit_marks(scope: Table[notes.Scope]) -> Columns:
    marks: Columns = {}
    for index, groups in enumerate(scope.notes["groups"]):
        covered = marks[f"limit.{index}"] = 1.0 * scope[f"among.{index}"]
        for code in range(1, len(groups)):
            marks[f"limit.{index}.{code}"] = covered * (scope[f"group.{index}"] == code)
    return marks


def _rule_marks(people: Source, keys: settings.Columns, arms: Arms, study: Prepared) -> Columns:
    """What the guidelines, the rankings and a judged rule say, where the target has the columns."""
    marks: Columns = {}
    for name in (name for name in keys.fixed_rules if name in people.columns):
        marks |= effect_columns(name, fixed_rule(people, name, arms))
    for name in (name for name in keys.rankings if name in people.columns):
        knots = study["fixed_rules"].notes["rankings"][f"ranking:{name}"]
        marks[f"ranking:{name}"] = priority(read_numbers(people, name), knots)
    saved = (study["judged"].notes["saved"] or {}).get("rule")
    needed = Scorer.of(saved, keys.option).saved_option.needed if saved else [keys.rule]
    if keys.rule and all(name in people.columns for name in needed):
        judged = judged_table(people, keys, saved, arms, np.empty(0)).columns
        marks |= prefixed("judged.", {n: own for n, own in judged.items() if n != "score"})
    return marks


def _about_the_reading(people: Source, keys: settings.Columns) -> Iterator[Finding]:
    for note in people.notes:
        yield {**finding("reading", np.nan, f"In the target: {note}"), "level": "warning"}
    if keys.weights in people.columns:
        message = (
            f"The target has the column {keys.weights!r}, which was not used. Each of its rows "
            "counts as one person."
        )
        remedy = "If the target is a weighted sample, draw rows from it by their weights."
        yield finding("target_weights", np.nan, message, remedy)
