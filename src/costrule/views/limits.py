"""The limits and their resources, as the estimator takes them."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from costrule.allocate.limits import Limit, Limits
from costrule.artifacts.table import Table
from costrule.base.arrays import Floats
from costrule.config.limits import Stated
from costrule.scores.study import Response, Study
from costrule.views import notes
from costrule.views.studies import response_of


def limits_of(
    scope: Table[notes.Scope], stated: Sequence[Stated], weight: Floats, arms: int
) -> Limits:
    """A limit of equal shares becomes one for each group."""
    found = []
    for index, each in enumerate(stated):
        who, low, high = scope[f"among.{index}"], each["low"], each["high"]
        ends = -math.inf if low is None else low, math.inf if high is None else high
        limit = Limit(
            each["name"], who, np.array(each["arms"]), *ends, each["population"], each["resource"]
        )
        if not each["equal_across"]:
            found.append(limit)
        for code, (name, *_) in enumerate(scope.notes["groups"][index]):
            own = who & (scope[f"group.{index}"] == code)
            part = float(weight @ own / (weight @ who or 1.0))
            found.append(replace(limit, who=own, peers=who, group=name, part=part))
    return Limits(found, weight, arms, scope.columns.get("unit"))


def resources_of(
    studies: Sequence[Study], resources: Sequence[Table[notes.Resource]]
) -> list[list[Response]]:
    """By split, and then by resource."""
    return [
        [
            response_of(
                study.sample,
                study.propensity,
                own,
                "cost",
                own["cost"],
                table.notes["bounds"],
                pooling=study.outcome.pooling,
            )
            for table in resources
            for own in [table.splits()[split]]
        ]
        for split, study in enumerate(studies)
    ]


def under_limits(
    studies: list[Study],
    scope: Table[notes.Scope],
    resources: Sequence[Table[notes.Resource]],
    stated: Sequence[Stated],
) -> list[Study]:
    if not scope.columns and studies[0].possible is None:
        return studies

    def build() -> tuple[list[Study], list[Study]]:
        sample = studies[0].sample
        limits = replace(
            limits_of(scope, stated, sample.weight, sample.arms), possible=studies[0].possible
        )
        pairs = zip(studies, resources_of(studies, resources), strict=True)
        return [replace(study, limits=limits, resources=own) for study, own in pairs], studies

    return scope.derived((id(studies), repr(stated)), build)[0]  # It keeps that id in use.
