"""Apply an option that ranks people: by the models, or by the readable tree."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from costrule.allocate.tickets import Tickets
from costrule.artifacts.table import Columns
from costrule.base.arrays import Flags, Floats
from costrule.expected.lines import expected, on_top_of_the_sure
from costrule.learners.features import Feature, Features
from costrule.learners.models import predict, predict_effects
from costrule.learners.questions import Node, leaves_of
from costrule.policy.account import per_treated_at, per_treated_under_limits
from costrule.policy.applied import Applied
from costrule.policy.choosing import Chooser
from costrule.policy.drift import differences, largest_shift
from costrule.policy.limited import LimitedList
from costrule.policy.spilled import Spilled
from costrule.policy.total import Allocation, Steps
from costrule.readers.covariates import Coding, apply_coding
from costrule.readers.numbers import read_numbers
from costrule.readers.source import Source


@dataclass(frozen=True)
class Ranked:
    rule: Mapping[str, Any]
    """The saved file, with the option's keys laid over it."""
    spilled: Spilled | None = None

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

    def _modelled(self, people: Features, source: Source) -> tuple[Applied, list[Floats]]:
        """The list by the saved cut, with the models' δY, δC and resources."""
        rule = self.rule
        if self.simple:
            score, chances, *effects = self.by_tree(people)
        else:
            effects = self.effects(people, source)
            score, chances = Chooser.of(rule).choose(*effects[:2])
        lines, could_get, benefit = rule["calibration"], self._could_get(people), effects[0]
        modelled = {"gain": benefit, "extra_cost": effects[1]} if lines else {}
        values = {
            name: on_top_of_the_sure(expected(lines[name], own, benefit), could_get)
            for name, own in modelled.items()
        }
        pairs = zip(rule.get("resource_lines", ()), effects[2:], strict=True)
        resources = [expected(*pair, benefit) for pair in pairs]
        # With none of the study treated, whoever is treated here is at the very head.
        account = rule["account"] or per_treated_at(rule["heads"], np.inf)
        applied = Applied(score, chances, chances, values, account, score)
        return replace(applied, resources=resources, could_get=could_get), effects

    def steps(self, source: Source) -> Steps:
        values = self._modelled(self.people(source)[0], source)[0].expected
        chooser = Chooser.of(self.rule)
        return Steps.of(values["gain"], values["extra_cost"], chooser.offered, chooser.hurdle)

    def apply(self, source: Source, tickets: Tickets | None, total: float | None) -> Applied:
        rule = self.rule
        chooser = Chooser.of(self.rule)
        people, codings, unseen = self.people(source)
        applied, (benefit, *amounts) = self._modelled(people, source)
        unlike = list(differences(people, codings, rule["population"], unseen))
        shift = largest_shift(people, codings, rule["population"])
        applied, values = replace(applied, warnings=unlike, shift=shift), applied.expected
        if limited := LimitedList.of(rule, source, applied.could_get):
            if total is not None:
                benefit, amounts = values["gain"], [values["extra_cost"], *applied.resources]
            own = limited.choose(benefit, amounts, chooser.offered, tickets, total)
            account = rule["account"]
            if total is not None or not account:
                account = per_treated_under_limits(rule, own.price, own.chances.sum(axis=0).mean())
            return limited.noting(
                replace(
                    applied,
                    chances=own.chances,
                    given=own.given,
                    priority=own.priority,
                    per_treated=account,
                )
            )
        if total is not None and people.rows:
            plan = Allocation.of(
                values["gain"], values["extra_cost"], chooser.offered, total, chooser.hurdle
            )
            chances, account = plan.rule, per_treated_at(rule["heads"], plan.threshold)
            given = plan.drawn(tickets.of(plan.undecided)) if tickets else chances
            return replace(
                applied,
                chances=chances,
                given=given,
                priority=plan.ladder.score[0],
                per_treated=account,
            )
        given = tickets.drawn(applied.chances) if tickets else applied.chances
        priority = chooser.ladder(benefit, amounts[0]).score[0] if chooser.hurdle else applied.score
        return replace(applied, given=given, priority=priority)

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
        _note_empty_rows(source, values)
        return Features(specs, values, len(source)), codings, unseen

    def effects(self, people: Features, source: Source) -> list[Floats]:
        """δY, δC and the same for any resources, as the models give them."""
        compute = partial(self.predicted, people, self.supplied(source))
        return self.spilled.values(source, compute) if self.spilled and people.rows else compute()

    def supplied(self, source: Source) -> Columns:
        names = [] if self.simple else self.rule["prediction_columns"]
        supplied = {name: read_numbers(source, name) for name in names}
        for name, values in supplied.items():
            remedy = "This rule ranks by your own predictions, so every person needs them."
            source.require(name, ~np.isnan(values), remedy)
        return supplied

    def predicted(self, people: Features, supplied: Columns) -> list[Floats]:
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

    def by_tree(self, people: Features) -> tuple[Floats, ...]:
        score, count = np.empty(people.rows), 3 + len(self.rule.get("delta_resources", ()))
        by_arm = np.empty((count, len(self.rule["offered"]), people.rows))
        for leaf, members in leaves_of(self.rule["tree"], people):
            score[members] = leaf["score"]
            values = [leaf.get(key, np.nan) for key in ("probabilities", "benefit", "extra_cost")]
            for own, value in zip(by_arm, [*values, *leaf.get("resources", ())], strict=True):
                own[:, members] = np.reshape(value, (-1, 1))
        return score, *by_arm


def _note_empty_rows(source: Source, values: list[Floats]) -> None:
    """Such as a row of units under the header. It is said once, however many batches have one."""
    rows, start = np.arange(len(source)), "Nothing that the rule looks at is known in "
    for own in values:
        rows = rows[np.isnan(own[rows])]
    if len(values) > 2 and len(rows) and not any(n.startswith(start) for n in source.notes):
        source.note(
            f"{start}{source.describe_row(int(source.rows[rows[0]]))}. It is scored all the same, "
            "as is any row like it. If it is no person, remove it."
        )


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
