"""The budget holder's four questions, each answered in a few sentences."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from costrule.base.phrases import exact, number, percent
from costrule.decision.advice import Evidence
from costrule.report.wording import Row, Wording

QUESTIONS = (
    "Does the treatment work, and what does it cost?",
    "What does this budget buy, even by lottery?",
    "Does choosing whom to treat add to that?",
    "So what should we do, and what will it cost?",
)
_ARMS_IN_WORDS = 3


def cost_per_gain(option: Row) -> str:
    """For a table's cell. A ratio is given only where it has a plain meaning."""
    low, high, ratio = (option[f"cost_per_gain{end}"] for end in ("_lower", "_upper", ""))
    if not option["gain"]:
        return "–"
    if option["gain"] < 0:
        return "no gain seen"
    if option["extra_cost"] < 0:
        return "saves money" if option["extra_cost_upper"] < 0 else "may save money"
    if math.isinf(high):
        return f"{number(ratio)} (no upper limit)"
    return f"{number(ratio)} ({number(low) if low >= 0 else 'a saving'} to {number(high)})"


@dataclass(frozen=True)
class Answers:
    found: Evidence
    words: Wording
    simple: Row | None
    """The tree as an option."""

    def all(self) -> list[tuple[str, list[str]]]:
        parts = (self._works(), self._lottery(), self._targeting(), self._advice())
        return [(question, list(part)) for question, part in zip(QUESTIONS, parts, strict=True)]

    def _effect(self, option: Row) -> str:
        """The verb follows the interval, and the interval's sign follows the verb."""
        words = self.words
        better, worse = ("lowers", "raises") if words.config["minimize"] else ("raises", "lowers")
        if option["gain_lower"] > 0:
            return f"{better} mean {words.outcome} by {words.gain(option)}"
        if option["gain_upper"] < 0:
            return f"does harm: it {worse} mean {words.outcome} by {words.gain(option, -1)}"
        if option["gain_lower"] == option["gain_upper"]:
            return "gains nothing"
        verb, sign = (better, 1) if option["gain"] >= 0 else (worse, -1)
        return (
            f"is estimated to {verb[:-1]} mean {words.outcome} by {words.gain(option, sign)}, but "
            "may not change it"
        )

    def _price(self, option: Row) -> str:
        if option["extra_cost_upper"] < 0:
            return f"saves {self.words.extra_cost(option, -1)} in {self.words.cost} per person"
        return f"adds {self.words.extra_cost(option)} to {self.words.cost} per person"

    def _works(self) -> Iterator[str]:
        named = sorted(self.found.treatments.items(), key=lambda item: -item[1]["gain_lower"])
        arms = [row for _, row in named]
        best, several = arms[0], len(arms) > 1
        if count := sum(row["gain_lower"] > 0 for row in arms):
            yield (
                f"Yes, for {'each' if count == len(arms) else count} of the {len(arms)} treatments."
                if several
                else "Yes."
            )
        elif all(row["gain_upper"] < 0 for row in arms):
            yield "No, not on average."
        else:
            yield "The study cannot tell."
        for arm, row in named[: _ARMS_IN_WORDS if len(arms) <= _ARMS_IN_WORDS else 2]:
            name = (
                self.words.arm(arm) if several else self.words.label(self.words.config["treatment"])
            )
            yield f"Given to everybody, {name} {self._effect(row)}, and {self._price(row)}."
        if len(arms) > _ARMS_IN_WORDS:
            yield "The table of options has the others."
        if (
            not several
            and best["gain_lower"] > 0
            and best["extra_cost"] > 0
            and math.isfinite(best["cost_per_gain_upper"])
        ):
            yield f"That is {self.words.in_unit(cost_per_gain(best), 'cost')} for each unit gained."
        if best["gain_lower"] <= 0 <= best["gain_upper"] and best["gain_std_error"]:
            yield self._larger_study(best["gain"], best["gain_std_error"], "gain")

    def _larger_study(self, estimate: float, std_error: float, what: str) -> str:
        size = float(f"{max(estimate, std_error):.2g}")
        return (
            f"To show a {what} of {self.words.in_unit(exact(size), 'outcome')}, if it is real, "
            f"would take a study of roughly {self.found.study_to_detect(size, std_error):,} "
            "people."
        )

    def _whom(self, option: Row) -> str:
        share, population = option["treated_share"], self.words.config["population"]
        whom = (
            f"{round(share * population):,} of {exact(population)} people"
            if population
            else f"{percent(share)} of people"
        )
        arms = [
            f"{self.words.arm(name)} for {percent(option[f'share.{name}'])} of all"
            + (
                f", with {percent(cost / option['extra_cost'])} of the extra cost"
                if self._all_cost(option) and (cost := option[f"extra_cost.{name}"])
                else ""
            )
            for name in self.words.arms[1:]
            if option.get(f"share.{name}", 0) >= 0.005
        ]
        return f"treats {whom}" + (f" ({'; '.join(arms)})" if arms else "")

    def _all_cost(self, option: Row) -> bool:
        """Whether every arm in use costs something, so that each has a share of the total."""
        costs = [
            option[f"extra_cost.{n}"] for n in self.words.arms[1:] if option[f"share.{n}"] >= 0.005
        ]
        return len(costs) > 1 and min(costs) > 0 < option["extra_cost"]

    def _lottery(self) -> Iterator[str]:
        lottery, budget = self.found.options["random"], self.words.config["budget"]
        if self.words.config["rule"]:
            lead = "A lottery that spends what the rule spends"
        elif math.isinf(budget):
            lead = "There is no limit, so a lottery"
        else:
            lead = f"Within {self.words.budget()} per person, a lottery"
        if not lottery["within_budget"] and not self.words.config["rule"]:
            yield "No lottery is estimated to keep to this budget."
            lead = "The cheapest one"
        if lottery["treated_share"] == 0:
            yield f"{lead} treats nobody."
        else:
            yield (
                f"{lead} {self._whom(lottery)}. Over the whole population, that "
                f"{self._effect(lottery)}."
            )

    def _targeting(self) -> Iterator[str]:
        found, words = self.found, self.words
        lead, rule, p_value = found.lead, found.options["rule"], found.summary["targeting_p_value"]
        if rule["treated_share"] == 0 or rule["gain"] <= 0 < lead["ci_lower"]:
            yield "No. The rule finds nobody whom it is shown to pay to treat within this budget."
        elif found.same_as_lottery:
            yield "No. Here the rule and the lottery come to the same."
        elif lead["ci_lower"] > 0:
            yield f"Yes. The rule gains {words.lead(lead)} more than the lottery."
        elif lead["learned_upper"] < 0:
            yield f"No. The rule gains {words.lead(lead, -1)} less than the lottery."
        else:
            yield "Probably." if found.targets else "The study cannot tell."
            yield (
                f"At this budget the rule's lead over the lottery is {words.lead(lead)}, which "
                "may be none."
            )
        if not math.isnan(p_value):
            shown = (
                "p < 0.001"
                if p_value < 0.001
                else f"p = {p_value:.{4 if abs(p_value + found.level - 1) < 0.001 else 3}f}"
            )
            verdict = (
                "beats chance" if found.ranking_beats_chance else "is not shown to beat chance"
            )
            yield f"Over all budgets at once, its ranking of people {verdict} ({shown})."
        unsure = lead["ci_lower"] <= 0 < lead["learned_upper"] and not found.same_as_lottery
        if unsure and not found.targets:
            if lead["ci_upper"] > lead["learned_upper"]:
                limit = words.in_unit(number(lead["ci_upper"], lead["std_error"]), "outcome")
                yield f"The best possible rule might lead by as much as {limit}."
            yield self._larger_study(lead["estimate"], lead["std_error"], "lead")

    def _advice(self) -> Iterator[str]:
        advice, options, words = self.found.advice, self.found.options, self.words
        if advice == "nothing":
            judged = words.config["rule"]
            yield "Do not spend on this rule." if judged else "Do not spend on this evidence."
            yield self._why_not()
            option = options["nobody"]
        else:
            yield {
                "full": "Keep to the rule." if words.config["rule"] else "Use the full rule.",
                "simple": "Use the simple rule, which keeps most of the full rule's lead.",
                "lottery": "Use a lottery, or any fair choice that ignores the covariates.",
                "everybody": "Treat everybody.",
            }[advice]
            option = {"full": options["rule"], "simple": self.simple or {}}.get(
                advice, options["random"]
            )
            yield (
                f"That {self._whom(option)}, and over the whole population {self._effect(option)}."
            )
            if not option.get("within_budget", True):
                yield "But it is estimated to exceed the budget."
            if not self.found.targets and advice == "full":
                yield "No lottery within the budget seems to be worth its cost, and the rule is."
            elif (
                advice in ("lottery", "everybody")
                and option["gain_lower"] <= 0 < options["rule"]["gain_lower"]
            ):
                yield (
                    f"Spending is shown to gain, as the rule gains {words.gain(options['rule'])} "
                    "against nobody. That the choice of people matters is not shown."
                )
        yield from self._spend(option)

    def _why_not(self) -> str:
        options, value = self.found.options, self.words.config["outcome_value"]
        if not any(row["gain_lower"] > 0 for row in options.values()):
            return "No option is shown to do better than treating nobody."
        if value and max(options[name]["net_benefit"] for name in ("rule", "random")) < 0:
            worth = self.words.in_unit(exact(value), "cost")
            return (
                f"At {worth} for a unit of gain, the gain is estimated to be worth less than it "
                "costs."
            )
        if self.words.config["rule"]:
            own = options["rule"]
            fault = "is not shown to gain" if own["within_budget"] else "exceeds the budget"
            return (
                f"It {fault}. To find the best use of the budget, run again without the key rule."
            )
        return "No option within the budget is shown to be worth more than treating nobody."

    def _spend(self, option: Row) -> Iterator[str]:
        words, config = self.words, self.words.config
        counted = {1: words.cost, 0: f"extra {words.cost}"}.get(
            config["alpha"], f"{words.cost}, counted with alpha {exact(config['alpha'])},"
        )
        limit = f", against a budget of {words.budget()}" if math.isfinite(config["budget"]) else ""
        if option["treated_share"] or config["alpha"]:
            yield (
                f"On new people, {counted} comes to {words.amount(option, 'spend', 'cost')} per "
                f"person{limit}."
            )
        if (people := config["population"]) and option["treated_share"]:
            total = f", against {words.budget(people)}" if limit else ""
            yield (
                f"For all {exact(people)} people that is "
                f"{words.amount(option, 'spend', 'cost', people)}{total}, and the gain adds up to "
                f"{words.gain(option, people)}."
            )
