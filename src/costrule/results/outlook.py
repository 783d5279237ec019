"""Plans as plain data for the first page: their numbers, and who gets what under them."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from costrule.artifacts.table import Table
from costrule.base.arrays import Floats
from costrule.base.lazy import lazy
from costrule.config.limits import Stated
from costrule.config.methods import METHODS
from costrule.config.options import SIMPLE
from costrule.expected.fit import SignalNames
from costrule.policy.people import RAW_SCORE, People
from costrule.policy.schema import SavedRule
from costrule.policy.values import ByChances, ByLottery, ByRanking
from costrule.readers.names import arm_key
from costrule.readers.ranges import in_words
from costrule.results import tuning
from costrule.results.checklist import Checklister
from costrule.results.conditions import Question
from costrule.results.plans import Plan, Planner, SavedEvaluator
from costrule.results.portraits import Portraitist, stretch_of
from costrule.results.prospects import Row
from costrule.results.signals import StudyPeople, people_in
from costrule.views import notes
from costrule.views.bundles import Budgeted, Constrained


@dataclass(frozen=True)
class Advised:
    """The tables and the keys from which plans are made."""

    options: Table[notes.Advice]
    signals: Table[notes.Signals]
    saved: Table
    covariates: Table[notes.Covariates]
    fixed_rules: Table[notes.FixedRules]
    method: str
    outcome_value: float | None
    population: float | None


@dataclass(frozen=True)
class Outlook:
    study: Constrained
    advised: Advised
    budgeted: Budgeted

    @lazy
    def saved(self) -> SavedRule:
        return SavedRule.of(self.advised.saved["rule"][0])

    @lazy
    def rows(self) -> Mapping[str, Row]:
        return {row["option"]: row for row in self.advised.options.records()}

    @lazy
    def _some(self) -> Constrained:
        return self.study.among(self.advised.signals["row"])

    @lazy
    def planner(self) -> Planner:
        signals, (study,) = self.advised.signals, self._some.studies
        assert self.saved.expected is not None
        evaluator = SavedEvaluator(
            [study],
            StudyPeople(people_in(signals, study), [], SignalNames(), None),
            self.budgeted.alpha,
            fraction=len(signals) / len(self.study.arms),
            saved_model=self.saved.expected,
            saved_control_cost=signals.notes["control_cost"],
        )
        stops = METHODS[self.advised.method].stops_at_the_value
        return Planner(
            evaluator, self.saved, self.budgeted, self.advised.options.notes["on_offer"], stops
        )

    @lazy
    def _as_saved(self) -> Planner:
        """A planner for saved prices, which go by each group's part in the whole study."""
        evaluator, people = self.planner.evaluator, self.planner.evaluator.people.deployed
        parts = self.saved.limits.parts if self.saved.limits else []
        stated = [
            replace(each, part=part) for each, part in zip(people.limits.stated, parts, strict=True)
        ]
        people = replace(people, as_priced=replace(people.limits, stated=stated))
        return replace(
            self.planner,
            evaluator=replace(evaluator, people=replace(evaluator.people, deployed=people)),
        )

    @lazy
    def advice(self) -> Plan:
        return self._as_saved.as_saved(self.advised.options.notes["advice"])

    def of_the_advice(self) -> notes.Plan:
        """Its numbers are those of the table of options."""
        row, found = self.rows[self.advice.option], self._noted(self.advice, self._as_saved)
        shares = [row.get(f"share.{arm}", row["treated_share"]) for arm in self.study.names[1:]]
        for line in (line for line in found["lines"] if line["how"] != "checklist"):
            line["share"] = float(np.dot(line["chances"], shares) or 1 - sum(shares))
        return {
            **found,
            "gain": [row[f"expected_gain{end}"] for end in ("", "_lower", "_upper")],
            "extra_cost": row["extra_cost"],
            "spend": row["spend"],
            "high_spend": found["high_spend"] + row["spend"] - found["spend"],
            "treated_share": row["treated_share"],
        }

    def of_a_plan(self, plan: Plan) -> notes.Plan:
        return self._noted(plan, self.planner)

    def checklist(self) -> list[notes.Line] | None:
        """That of the saved tree, if the study has one that a clerk could follow."""
        if not self._checklister:
            return None
        people = self._as_saved.evaluator.people.deployed
        return self._checklister.of(self.saved.options[SIMPLE].policy, people)

    def _noted(self, plan: Plan, planner: Planner) -> notes.Plan:
        margin, evaluator = planner.gain_margin(plan), planner.evaluator
        return notes.Plan(
            option=plan.option,
            gain=[plan.gain, plan.gain - margin, plan.gain + margin],
            extra_cost=plan.extra_cost,
            spend=plan.spend.value,
            high_spend=planner.high_spend(plan, self.advised.population),
            treated_share=evaluator.sample.mean(plan.chances.sum(axis=0)),
            lines=self._lines(plan, evaluator.people.deployed),
        )

    def _lines(self, plan: Plan, people: People) -> list[notes.Line]:
        """A short checklist if the plan is one, and otherwise a line for each arm that it gives."""
        if plan.option == SIMPLE and self._checklister:
            lines = self._checklister.of(plan.policy, people)
            if lines and len(lines) <= tuning.MOST_LINES:
                return lines
        weight, arms = people.limits.weight, np.eye(len(plan.chances) + 1)[:, 1:]
        chances = np.vstack([np.clip(1 - plan.chances.sum(axis=0), 0, 1), plan.chances])
        shares = chances @ weight / weight.sum()
        order = [*(1 + np.argsort(-shares[1:], kind="stable")).tolist(), 0]
        return [
            self._line(plan, chances[arm], arms[arm].tolist(), float(shares[arm]))
            for arm in order
            if shares[arm] > 1e-9
        ]

    def _line(self, plan: Plan, chance: Floats, arm: list[float], share: float) -> notes.Line:
        line, values = (
            notes.Line(chances=arm, share=share, how="given", conditions=[]),
            plan.policy.values,
        )
        if np.ptp(chance) < 1e-9:
            return {**line, "how": "everybody" if share > 1 - 1e-9 else "lottery"}
        if isinstance(values, ByLottery):
            return {**line, "how": "lottery within limits"}
        if isinstance(values, ByRanking):
            column = self.advised.fixed_rules[f"{RAW_SCORE}:{values.column}"]
            score = Question.of_numbers(values.column, column[self.advised.signals["row"]])
            if plan.policy.prices is None:
                is_tied = (
                    np.mean((chance > 1e-9) & (chance < 1 - 1e-9)) > tuning.LEEWAY_OF_A_CUT_OFF
                )
                conditions = [stretch_of(score, chance).noted()]
                return {
                    **line,
                    "how": "cut-off with ties" if is_tied else "exactly",
                    "conditions": conditions,
                }
            portrait = Portraitist([score, *self._about_limits], self._portraitist.weight).of(
                chance
            )
        elif isinstance(values, ByChances) and plan.option != "rule":
            return line
        else:
            portrait = self._portraitist.of(chance)
        if portrait is None:
            return {**line, "how": "no pattern"}
        is_exact = portrait.among_them > 1 - 1e-6 and portrait.among_others < 1e-6
        conditions = [each.noted() for each in portrait.conditions]
        return {**line, "how": "exactly" if is_exact else "mostly", "conditions": conditions}

    @lazy
    def _questions(self) -> dict[str, Question]:
        """Those of the covariates that a learned rule sees, or for a judged rule of all."""
        table, rows, models = (
            self.advised.covariates,
            self.advised.signals["row"],
            self.saved.models,
        )
        seen = models.codings if models else table
        return {
            spec["name"]: Question.about(coding, spec, table[spec["name"]][rows])
            for coding, spec in zip(table.notes["codings"], table.notes["features"], strict=True)
            if spec["content"] and spec["name"] in seen
        }

    @lazy
    def _about_limits(self) -> list[Question]:
        could_get = self.planner.evaluator.people.deployed.could_get
        found = list(_questions_of_limits(self._some.scope, self.study.limits))
        for arm, allowed in zip(
            self.study.names, () if could_get is None else could_get, strict=False
        ):
            answers = [f"could not get {arm} in the study", f"could get {arm} in the study"]
            found.append(Question("", "levels", 1.0 * allowed, answers))
        distinct = {each.values.tobytes(): each for each in reversed(found) if np.ptp(each.values)}
        return list(distinct.values())[::-1]

    @lazy
    def _portraitist(self) -> Portraitist:
        questions = [
            *self._questions.values(),
            *(q for q in self._about_limits if q.column not in self._questions),
        ]
        chances = self._as_saved.as_saved("rule").chances
        return Portraitist.for_a_plan(questions, self.planner.evaluator.sample.weight, chances)

    @lazy
    def _checklister(self) -> Checklister | None:
        if not (models := self.saved.models):
            return None
        ends = {spec.name: (spec.low, spec.high) for spec in models.specs}
        return Checklister(models.tree, self._questions, ends, self._about_limits)

    def lost_to_a_holdout(self) -> float:
        value = self.advised.outcome_value
        plan = self.planner.at(self.advice.option, self.budgeted.budget, value)
        return self.planner.lost_to_a_holdout(plan, value)

    def nearby(self) -> list[notes.Step]:
        """What a smaller and a larger budget would change, where the budget is a limit at all."""
        budget, value = self.budgeted.budget, self.advised.outcome_value
        if math.isinf(budget) or not self.saved.models:
            return []
        room = budget - self.budgeted.alpha * self.planner.evaluator.control_cost
        times, steps = self.advised.population or 1, []
        costs = (row["extra_cost"] / 4 for row in self.rows.values() if row["extra_cost"] > 0)
        size = round_number(abs(room or max(costs, default=budget)) * times / 4) / times
        for change in (-size, size) if size else ():
            options = (
                [self.advice.option] if self.advice.option in self.planner.adjustable else None
            )
            now, then = (
                self.planner.best(each, value, options) for each in (budget, budget + change)
            )
            if now and then:
                gain, cost = then.gain - now.gain, then.extra_cost - now.extra_cost
                steps.append(notes.Step(change=change, gain=gain, extra_cost=cost))
        return steps


def round_number(size: float) -> float:
    """The largest of 1, 2, 2.5 and 5, times a power of ten, that is no more than this."""
    if size <= 0:
        return 0.0
    unit = 10.0 ** math.floor(math.log10(size) + 1e-9)
    return float(
        f"{unit * max(step for step in (1, 2, 2.5, 5) if step * unit <= size * (1 + 1e-8)):.3g}"
    )


def _questions_of_limits(scope: Table[notes.Scope], limits: Sequence[Stated]) -> Iterator[Question]:
    for index, limit in enumerate(limits):
        covered, among = 1.0 * scope[f"among.{index}"], limit["among"]
        if groups := [group[0] for group in scope.notes["groups"][index]]:
            codes = np.where(covered, scope[f"group.{index}"], len(groups)).astype(float)
            rest = [f"not covered by “{limit['name']}”"] * bool(not covered.all())
            answers = ["no", "yes"] if [*groups, *rest] == ["0", "1"] else [*groups, *rest]
            yield Question(limit["equal_across"] or "", "levels", codes, answers)
        elif len(among) == 1:
            ((column, values),) = among.items()
            named = in_words(values)
            yes_or_no = {"1": ["no", "yes"], "0": ["yes", "no"]}.get(arm_key(named))
            yield Question(column, "levels", covered, yes_or_no or [f"not {named}", named])
        else:
            named = " and ".join(f"{key} is {in_words(each)}" for key, each in among.items())
            yield Question("", "levels", covered, [f"not of the group whose {named}", named])
