"""The analyst's four questions, each answered in a few sentences."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from costrule.base.phrases import exact, number, percent, rough
from costrule.report.wording import Row, Wording
from costrule.results.shown import Shown
from costrule.views import notes

QUESTIONS = (
    "Does the treatment work, and what does it cost?",
    "What does this budget buy, even by lottery?",
    "Does choosing whom to treat add to that?",
    "What will the advice cost?",
)
_ARMS_IN_WORDS = 3
_MUCH_WIDER = 1.5


def as_expected(option: Row) -> Row:
    """An option's row, with the gain to expect in place of the one that was measured."""
    return {
        **option,
        **{f"gain{end}": option[f"expected_gain{end}"] for end in ("", "_lower", "_upper")},
    }


def _cost_per_gain(option: Row) -> str:
    """Of an option that surely gains and costs something. A wide interval gets two digits."""
    numbers = [option[f"cost_per_gain{end}"] for end in ("", "_lower", "_upper")]
    width = numbers[2] - numbers[1]
    ratio, low, high = (number(n, width / 4) if width < numbers[0] else rough(n) for n in numbers)
    return f"{ratio} ({low if numbers[1] >= 0 else 'a saving'} to {high})"


@dataclass(frozen=True)
class Answers:
    found: Shown
    words: Wording
    advice: str
    noted: notes.Advice

    def all(self) -> list[tuple[str, list[str]]]:
        parts = (
            self._works(),
            self._lottery(),
            (*self._targeting(), *self._rankings()),
            self._advice(),
        )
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
        return (
            f"makes no clear difference to mean {words.outcome}: the gain is {words.gain(option)}"
        )

    def _price(self, option: Row) -> str:
        if option["extra_cost_upper"] < 0:
            where = "" if self.words.cost == "cost" else f" in {self.words.cost}"
            return f"saves {self.words.extra_cost(option, -1)}{where} per person"
        if self.words.cost == "cost":
            return f"costs {self.words.extra_cost(option)} more per person"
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
            name = self.words.given(self.words.arms.index(arm))
            given = (
                f"Given to everybody in place of {self.words.control}"
                if self.words.control
                else "Given to everybody"
            )
            given = "Given to all who were not sure of it" if self.words.sure else given
            if not row.get("identified", True):
                if not row["treated_share"]:
                    yield f"Nobody had a chance of both {name} and the control."
                    continue
                given = "Among those who could have got it or the control"
            yield f"{given}, {name} {self._effect(row)}. It {self._price(row)}."
        if len(arms) > _ARMS_IN_WORDS:
            yield "The table of options has the others."
        if (
            not several
            and best["gain_lower"] > 0
            and best["extra_cost"] > 0
            and math.isfinite(best["cost_per_gain_upper"])
        ):
            ratio = self.words.in_unit(_cost_per_gain(best), "cost")
            yield (
                f"So each unit of gain in {self.words.outcome} takes {ratio} more "
                f"{self.words.cost}."
            )
        if best["gain_lower"] <= 0 <= best["gain_upper"] and best["gain_std_error"]:
            yield self._larger_study(best["gain"], best["gain_std_error"], "gain")

    def _larger_study(self, estimate: float, std_error: float, what: str) -> str:
        size = float(f"{max(estimate, std_error):.2g}")
        return (
            f"To show a {what} of {self.words.in_unit(exact(size), 'outcome')}, if it is real, "
            f"would take a study of roughly {self.found.study_to_detect(size, std_error):,} "
            "people."
        )

    def _lottery(self) -> Iterator[str]:
        lottery, budget = self.found.options["random"], self.words.config["budget"]
        if not self.found.has_lottery:
            yield "The study cannot tell."
            yield "A lottery would give some people an arm that they had no chance of."
            return
        if lottery.get("breaks"):
            yield "No lottery keeps to the limits."
            yield f"The nearest one breaks “{lottery['breaks']}”, so it is never advised."
            return
        if self.words.config["rule"] and self.found.options["rule"]["within_budget"]:
            lead = "A lottery that spends what the rule spends"
        elif math.isinf(budget):
            lead = (
                f"{'Within the limits' if 'within_limits' in lottery else 'With no limit'}, a "
                "lottery"
            )
        else:
            limits = " and the limits" * ("within_limits" in lottery)
            lead = f"Within {self.words.budget()} per person{limits}, a lottery"
        if not lottery["within_budget"]:
            yield "No lottery is estimated to keep to this budget."
            lead = "The cheapest one"
        if lottery["treated_share"] == 0:
            value = self.words.config["outcome_value"]
            pays = value and any(
                row["expected_net_benefit"] > 0 for row in self.found.treatments.values()
            )
            why = ", as on average the gain is not worth its cost" if value and not pays else ""
            if not why and self.words.config["budget_confidence"]:
                why = ", once there is a margin for budget_confidence"
            yield f"{lead} treats nobody{why}."
        elif lottery["treated_share"] > 1 - 1e-9 and len(self.words.arms) == 2:
            yield (
                f"{lead.removesuffix('a lottery')}there is no need for a lottery: everybody can be "
                "treated."
            )
        else:
            yield (
                f"{lead} treats {self.words.whom(lottery)}. Over the whole population, that "
                f"{self._effect(as_expected(lottery))}."
            )

    def _targeting(self) -> Iterator[str]:
        found, words = self.found, self.words
        lead, rule, p_value = found.lead, found.options["rule"], found.summary["targeting_p_value"]
        if not found.has_lottery:
            yield "The study cannot tell, as it cannot judge a lottery."
            if found.ranking_beats_chance:
                yield "Where the arms can be compared, the rule's ranking of people beats chance."
            return
        if rule["treated_share"] == 0 or rule["expected_gain"] <= 0 < lead["ci_lower"]:
            yield "No. The rule finds nobody whom it is shown to pay to treat within this budget."
        elif found.same_as_lottery:
            yield "No. Here the rule and the lottery come to the same."
        elif found.net_lead:
            yield from self._net_lead(*found.net_lead)
        elif lead["ci_lower"] > 0 and found.targets:
            yield f"Yes. The rule gains {words.lead(lead)} more than the lottery."
        elif lead["learned_upper"] < 0:
            yield f"No. The rule gains {words.lead(lead, -1)} less than the lottery."
        else:
            yield "Probably." if found.targets else "The study cannot tell."
            yield (
                f"At this budget the rule's lead over the lottery is {words.lead(lead)}, which "
                "may be none."
            )
            yield from self._as_measured("random")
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
        if unsure and not found.targets and not found.net_lead:
            if lead["ci_upper"] > lead["learned_upper"]:
                limit = words.in_unit(number(lead["ci_upper"], lead["std_error"]), "outcome")
                yield f"The best possible rule might lead by as much as {limit}."
            yield self._larger_study(lead["estimate"], lead["std_error"], "lead")

    def _rankings(self) -> Iterator[str]:
        words = self.words
        for name in (f"ranking:{column}" for column in words.config["rankings"]):
            option, (lead, low, high) = self.found.options[name], self.noted["leads"][name]["gain"]
            if not option.get("identified", True):
                continue
            ranking, cost = words.option(name), self.noted["leads"][name]["extra_cost"][0]
            if self.noted["remarks"][name]["is_the_same_for_all"]:
                yield f"Here {ranking} treats {words.whom(option)}, so the score plays no part."
            elif len(words.arms) > 2:
                yield f"From its highest score down, {ranking} treats {words.whom(option)}."
            spend = "At the same spend"
            if abs(cost) > 0.01 * abs(option["extra_cost"]):
                amount = words.in_unit(rough(abs(cost)), "cost")
                spend = f"For about {amount} {'more' if cost > 0 else 'less'} per person"
            unsure = ", which may be none" * (low <= 0 <= high)
            told = words.estimate(lead, low, high, "outcome")
            yield f"{spend}, the rule's lead over {ranking} is {told}{unsure}."
            yield from self._as_measured(name)

    def _as_measured(self, other: str) -> Iterator[str]:
        """Where the lead to expect rests mostly on the allowance for luck, add the measured one."""
        (_, low, high), measured = (
            self.noted["leads"][other][n] for n in ("gain", "measured_gain")
        )
        if measured[2] - measured[1] > _MUCH_WIDER * (high - low):
            lead = self.words.estimate(
                measured[0], measured[1], measured[2], "outcome", named=False
            )
            yield f"That allows for luck. As measured, the lead is {lead}."

    def _net_lead(self, value: float, low: float, high: float) -> Iterator[str]:
        """The two may spend different sums, so their gains alone would mislead."""
        lead = self.words.estimate(value, low, high, "cost")
        unsure = "Probably." if self.found.targets else "The study cannot tell."
        yield "Yes." if low > 0 else "No." if high < 0 else unsure
        yield (
            f"Net of cost, the rule's lead over the lottery is {lead} per "
            f"person{', which may be none' * (low <= 0 <= high)}."
        )

    def _advice(self) -> Iterator[str]:
        words, config, option = self.words, self.words.config, self.found.options[self.advice]
        counted = {1: words.cost, 0: f"extra {words.cost}"}.get(
            config["alpha"], f"{words.cost}, counted with alpha {exact(config['alpha'])},"
        )
        limit = f", against a budget of {words.budget()}" if math.isfinite(config["budget"]) else ""
        if not option["treated_share"]:
            yield "That costs nothing extra."
            return
        yield (
            f"On new people, {counted} comes to {words.amount(option, 'spend', 'cost')} per "
            f"person{limit}."
        )
        costs = {
            n: option.get(f"extra_cost.{n}", 0)
            for n in words.arms[1:]
            if option.get(f"share.{n}", 0) >= 0.005
        }
        if len(costs) > 1 and min(costs.values()) > 0:
            parts = (
                f"{percent(own / sum(costs.values()))} for {words.arm(n)}"
                for n, own in costs.items()
            )
            yield f"By share of the extra cost, that is {', '.join(parts)}."
        if people := config["population"]:
            total = f", against {words.budget(people)}" if limit else ""
            yield (
                f"For all {exact(people)} people that is "
                f"{words.amount(option, 'spend', 'cost', people)}{total}."
            )
