"""Apply an option that ranks people: by the models, or by the readable tree."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from costrule.base.arrays import Flags, Floats
from costrule.estimator.extensions.expectation import expected, on_top_of_the_sure
from costrule.learners.features import Feature, Features
from costrule.learners.models import predict, predict_effects
from costrule.learners.questions import Node, leaves_of
from costrule.readers.covariates import Coding, apply_coding
from costrule.readers.numbers import read_numbers
from costrule.readers.source import Source
from costrule.rule.account import per_treated_at, per_treated_under_limits
from costrule.rule.applied import Applied
from costrule.rule.choosing import Chooser
from costrule.rule.draws import Tickets
from costrule.rule.drift import differences, largest_shift
from costrule.rule.limited import LimitedList
from costrule.rule.total import Allocation


@dataclass(frozen=True)
class Ranked:
    rule: Mapping[str, Any]
    """The saved file, with the option's keys laid over it."""

    @property
    def simple(self) -> bool:
        return bool(self.rule["kind"] == "tree")

    @property
    def specs(self) -> list[Feature]:
        asked = _asked(self.rule["tree"])
        specs = [Feature(**spec) for spec in self.rule["features"]]
        return [
            spec
            for spec in specs
            if not self.simple or "could_get" in self.rule or spec.name in asked
        ]

    @property
    def needed(self) -> list[str]:
        supplied = [] if self.simple else self.rule["prediction_columns"]
        return [*(spec.name for spec in self.specs), *supplied]

    def apply(self, source: Source, tickets: Tickets | None, total: float | None) -> Applied:
        rule, chooser = self.rule, Chooser.of(self.rule)
        people, codings, unseen = self.people(source)
        if self.simple:
            score, chances, benefit, cost, *resources = self._by_tree(people)
        else:
            benefit, cost, *resources = self.effects(people, source)
            score, chances = chooser.choose(benefit, cost)
        lines, account, priority = rule["calibration"], rule["account"], score
        modelled = {"gain": benefit, "extra_cost": cost} if lines else {}
        could_get = self._could_get(people)
        values = {
            name: on_top_of_the_sure(expected(lines[name], own, benefit), could_get)
            for name, own in modelled.items()
        }
        remarks, uses = list[str](), list[str]()
        if limited := LimitedList.of(rule, source, could_get):
            pairs = zip(rule.get("resource_lines", ()), resources, strict=True)
            amounts = [values["extra_cost"], *(expected(*pair, benefit) for pair in pairs)]
            by = (benefit, [cost, *resources]) if total is None else (values["gain"], amounts)
            chosen = limited.choose(*by, chooser.offered, tickets, total)
            chances, given, priority = chosen.chances, chosen.given, chosen.priority
            if total is not None or not account:
                account = per_treated_under_limits(rule, chosen.price, chances.sum(axis=0).mean())
            remarks, uses = (
                limited.warnings(chances, amounts, total),
                limited.account(given, amounts),
            )
        elif total is not None and people.rows:
            plan = Allocation.of(
                values["gain"], values["extra_cost"], chooser.offered, total, chooser.hurdle
            )
            chances, priority = plan.rule, plan.ladder.score[0]
            given = plan.drawn(tickets.of(plan.undecided)) if tickets else chances
            account = per_treated_at(rule["heads"], plan.threshold)
        else:
            given = tickets.drawn(chances) if tickets else chances
            # With none of the study treated, whoever is treated here is at the very head.
            account = account or per_treated_at(rule["heads"], np.inf)
            if chooser.hurdle:
                priority = chooser.ladder(benefit, cost).score[0]
        unlike = list(differences(people, codings, rule["population"], unseen))
        shift = largest_shift(people, codings, rule["population"])
        return Applied(
            score, chances, given, values, account, priority, [*unlike, *remarks], shift, uses
        )

    def people(self, source: Source) -> tuple[Features, dict[str, Coding], dict[str, list[str]]]:
        """Their covariates, how each is coded, and some values of each that the study never saw."""
        codings = {coding["name"]: Coding(**coding) for coding in self.rule["covariates"]}
        specs, values, unseen = self.specs, [], {}
        for spec in specs:
            coding = codings[spec.name]
            own = _as_in_format_1(source, coding) if self.rule["format_version"] == 1 else source
            values.append(apply_coding(own, coding))
            if spec.categorical:
                new = np.flatnonzero(values[-1] >= len(coding.levels))[:1_000]
                unseen[spec.name] = own.columns[spec.name].values.take(new).unique().to_pylist()
        return Features(specs, values, len(source)), codings, unseen

    def effects(self, people: Features, source: Source) -> list[Floats]:
        """δY, δC and the same for any resources, as the models give them."""
        supplied = {name: read_numbers(source, name) for name in self.rule["prediction_columns"]}
        for name, values in supplied.items():
            remedy = "This rule ranks by your own predictions, so every person needs them."
            source.require(name, ~np.isnan(values), remedy)
        models = [
            self.rule["delta_outcome"],
            self.rule["delta_cost"],
            *self.rule.get("delta_resources", ()),
        ]
        return predict_effects(models, len(self.rule["offered"]), people, supplied)

    def _could_get(self, people: Features) -> Flags | None:
        if "could_get" not in self.rule:
            return None
        return np.array([predict(each, people) >= 0 for each in self.rule["could_get"]["by_arm"]])

    def _by_tree(self, people: Features) -> tuple[Floats, ...]:
        score, count = np.empty(people.rows), 3 + len(self.rule.get("delta_resources", ()))
        by_arm = np.empty((count, len(self.rule["offered"]), people.rows))
        for leaf, members in leaves_of(self.rule["tree"], people):
            score[members] = leaf["score"]
            values = [leaf.get(key, np.nan) for key in ("probabilities", "benefit", "extra_cost")]
            for own, value in zip(by_arm, [*values, *leaf.get("resources", ())], strict=True):
                own[:, members] = np.reshape(value, (-1, 1))
        return score, *by_arm


def _asked(node: Node) -> set[str]:
    if "covariate" not in node:
        return set()
    return {node["covariate"], *_asked(node["yes"]), *_asked(node["no"])}


def _as_in_format_1(source: Source, coding: Coding) -> Source:
    """Such a rule took durations, and dates in some formats, as the file stored them."""
    column = source.columns[coding.name]
    if column.stored is None or coding.kind == "date":
        return source
    source.note(
        f"Column {coding.name!r} holds times, and this rule of format 1 takes them in the unit "
        "that the file stores. If the study's file had another, run its config again to get a "
        "new rule."
    )
    return replace(source, columns={coding.name: replace(column, values=column.stored)})
