"""Stage sensitivity: bounds on each gain and on the spend, under hidden confounding."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from costrule.artifacts.table import Table
from costrule.base.arrays import Floats, mean_of
from costrule.config.arms import Menu, everybody_in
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
from costrule.results.stored import rules_in, rules_of
from costrule.scores.study import Study
from costrule.views import notes
from costrule.views.decisions import references_in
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


def sensitivity(
    arms: Table,
    measures: Table,
    predictions: Table[notes.Predictions],
    chances: Table,
    simple_chances: Table | None,
    references: Table[notes.References],
    options: Table[notes.Advice],
    influence: Table,
    estimates: Table[notes.Estimates],
    spend: Table,
    shorter: Sequence[Table[notes.Benchmark]],
    *,
    menu: Menu,
    randomized: bool,
    alpha: float,
) -> dict[str, Table]:
    """`shorter` has the predictions without each benchmark covariate."""
    if randomized:
        empty = {name: np.empty(0, object) for name in ("quantity", "scenario")}
        none = notes.Sensitivity(claims={})
        return {"bounds": Table(empty | {name: np.empty(0) for name in _NUMBERS}, none)}
    studies, names = studies_of(arms, measures, predictions, menu), menu["names"]
    sample, (forecast,) = studies[0].sample, spend.records()
    rules = [each.rule for each in rules_in(chances, len(names))]
    others = [references_in(split, references.notes, len(names)) for split in references.splits()]
    quantities = {}
    for row in (row for row in estimates.records() if not np.isnan(row["estimate"])):
        name = row["reference"]
        quantities[name] = _Quantity(
            (row["estimate"], row["ci_lower"], row["learned_upper"]),
            [rule - own[name].rule for rule, own in zip(rules, others, strict=True)],
            mean_of([split[f"influence.{name}"] for split in influence.splits()]),
        )
    spent = mean_of([spend_scores(s.cost, r, alpha) for s, r in zip(studies, rules, strict=True)])
    interval = sample.mean(spent), forecast["lower"], forecast["upper"]
    quantities["spend"] = _Quantity(interval, rules, spent, alpha)
    # The first page also speaks of each arm for all, of the lottery and of the advised option.
    claimed = {RULE, "random", *everybody_in(names), options.notes["advice"]} - {"nobody"}
    for row in (
        r for r in options.records() if r["option"] in claimed and r.get("identified", True)
    ):
        own = [r.rule for r in rules_of(row["option"], names, chances, simple_chances, references)]
        gained = mean_of([s.outcome.under(rule) for s, rule in zip(studies, own, strict=True)])
        interval = row["gain"], row["gain_lower"], row["gain_upper"]
        quantities[f"option:{row['option']}"] = _Quantity(interval, own, gained)

    sizes, records, claims = tuning.CONFOUNDER_STRENGTHS, [], {}
    grid = {f"{y:g}, {t:g}": (y, t) for y, t in [(0.0, 0.0), *itertools.product(sizes, sizes)]}
    without = {t.notes["covariate"]: studies_of(arms, measures, t, menu) for t in shorter}
    for name, quantity in quantities.items():
        exposed = quantity.exposure(studies)
        known = {
            n: strength_of_covariate(exposed, quantity.exposure(s)) for n, s in without.items()
        }
        bounds = Bounded.of(
            sample, exposed, quantity.interval, quantity.influence, options.notes["critical"]
        )
        for scenario, r2 in {**grid, **known}.items():
            numbers = zip(_NUMBERS, (*r2, *bounds.at(strength(*r2))), strict=True)
            records.append({"quantity": name, "scenario": scenario, **dict(numbers)})
        if name.startswith("option:"):
            claims[name.removeprefix("option:")] = notes.Claim(
                scale=exposed.scale, benchmarks=known
            )
    return {"bounds": Table.of_records(records).noting(notes.Sensitivity(claims=claims))}
