"""Bounds on each gain and on the spend, under hidden confounding."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from costrule.artifacts.table import Table
from costrule.base.arrays import Floats, mean_of
from costrule.config.arms import everybody_in
from costrule.config.options import RULE
from costrule.inference import tuning
from costrule.inference.sensitivity import (
    Bounded,
    Exposure,
    exposure,
    mean_exposure,
    strength,
    strength_of_covariate,
)
from costrule.inference.steps.step2a_spend import spend_scores
from costrule.results.options import Options
from costrule.scores.study import Study
from costrule.views import notes
from costrule.views.bundles import Estimated, Fitted
from costrule.views.decisions import references_in, rules_in
from costrule.views.studies import studies_of

_NUMBERS = ("outcome_r2", "treatment_r2", "lower", "upper", "ci_lower", "ci_upper")


@dataclass(frozen=True)
class _Quantity:
    interval: tuple[float, float, float]
    directions: Sequence[Floats]
    """In each split, the rule or the difference of two whose effect it is."""
    influence: Floats
    alpha: float | None = None
    """Given where the quantity is the spend."""

    def exposure(self, studies: Sequence[Study]) -> Exposure:
        pairs = zip(studies, self.directions, strict=True)
        if self.alpha is None:
            return mean_exposure([exposure(s.sample, s.outcome, own) for s, own in pairs])
        return mean_exposure([exposure(s.sample, s.cost, own, self.alpha) for s, own in pairs])


@dataclass(frozen=True)
class Unconfounded(Estimated):
    """The estimates that assume no hidden confounding, and what it takes to bound them."""

    references: Table[notes.References]
    influence: Table
    shorter: Sequence[Table[notes.Benchmark]]
    """The predictions without each benchmark covariate."""
    randomized: bool


def confounding_table(
    study: Fitted, found: Unconfounded, options: Options, advice: str
) -> Table[notes.Sensitivity]:
    if found.randomized:
        empty = {name: np.empty(0, object) for name in ("quantity", "scenario")}
        return Table(empty | {name: np.empty(0) for name in _NUMBERS}, notes.Sensitivity(claims={}))
    studies, names, alpha, references = (
        study.studies,
        study.names,
        options.budgeted.alpha,
        found.references,
    )
    sample, (forecast,) = studies[0].sample, found.spend.records()
    rules = rules_in(found.chances, len(names))
    others = [references_in(split, references.notes, len(names)) for split in references.splits()]
    quantities = {}
    for row in (row for row in found.estimates.records() if not np.isnan(row["estimate"])):
        name = row["reference"]
        quantities[name] = _Quantity(
            (row["estimate"], row["ci_lower"], row["learned_upper"]),
            [rule - own[name].rule for rule, own in zip(rules, others, strict=True)],
            mean_of([split[f"influence.{name}"] for split in found.influence.splits()]),
        )
    spent = mean_of([spend_scores(s.cost, r, alpha) for s, r in zip(studies, rules, strict=True)])
    interval = sample.mean(spent), forecast["lower"], forecast["upper"]
    quantities["spend"] = _Quantity(interval, rules, spent, alpha)
    # The first page also speaks of each arm for all, of the lottery and of the advised option.
    claimed = {RULE, "random", *everybody_in(names), advice} - {"nobody", *options.unidentified}
    for name, option in options.evaluated.items():
        if name in claimed:
            interval = (
                option.gain.value,
                option.gain.limit(-options.critical),
                option.gain.limit(options.critical),
            )
            quantities[f"option:{name}"] = _Quantity(
                interval, option.in_each_of(len(studies)), option.gain_scores
            )

    sizes, records, claims = tuning.CONFOUNDER_STRENGTHS, [], {}
    grid = {f"{y:g}, {t:g}": (y, t) for y, t in [(0.0, 0.0), *itertools.product(sizes, sizes)]}
    without = {
        t.notes["covariate"]: studies_of(study.arms, study.measures, t, study.menu)
        for t in found.shorter
    }
    for name, quantity in quantities.items():
        exposed = quantity.exposure(studies)
        known = {
            n: strength_of_covariate(exposed, quantity.exposure(s)) for n, s in without.items()
        }
        bounds = Bounded.of(
            sample, exposed, quantity.interval, quantity.influence, options.critical
        )
        for scenario, r2 in {**grid, **known}.items():
            numbers = zip(_NUMBERS, (*r2, *bounds.at(strength(*r2))), strict=True)
            records.append({"quantity": name, "scenario": scenario, **dict(numbers)})
        if name.startswith("option:"):
            claims[name.removeprefix("option:")] = notes.Claim(
                scale=exposed.scale, benchmarks=known
            )
    return Table.of_records(records).noting(notes.Sensitivity(claims=claims))
