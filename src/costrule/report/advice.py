"""The advice in words: what to do, what it brings, how sure that is, and how to apply it."""

import math
import shlex
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from costrule.base.phrases import exact, number, percent
from costrule.config.methods import METHODS
from costrule.diagnostics.tuning import LIKELY_OVERSPEND
from costrule.report.wording import Row, Wording
from costrule.results.shown import Shown
from costrule.views import notes

# Warnings about the budget or the settings leave the advice as sound as it was.
_NO_DOUBT = (
    "budget_does_not_bind",
    "skipped_learners",
    "no_room",
    "unused_labels",
)
# These are about the full rule's spend, and do not bear on another option.
_ABOUT_THE_RULE = (
    "overspend",
    "uncertain_spend",
    "confidence_not_reached",
    "forced_harm",
    "breaks_limits",
)
# In standard errors of the measured gain.
_NOTABLE_LUCK = 0.25


@dataclass(frozen=True)
class Advised:
    shown: Shown
    noted: notes.Advice
    words: Wording

    @property
    def name(self) -> str:
        return self.noted["advice"]

    @property
    def option(self) -> Row:
        return self.shown.options[self.name]

    @property
    def _remarks(self) -> notes.Remarks:
        return self.noted["remarks"][self.name]

    @property
    def _is_lowered(self) -> bool:
        """Whether the advice is a judged rule whose chances were lowered to fit the budget."""
        return self.name == "rule" and self.noted["part_of_the_judged"] < 1

    @property
    def _scale(self) -> tuple[float, str]:
        """What amounts are multiplied by, and the words for that."""
        people = self.words.config["population"]
        return (people, "in all") if people else (1, "per person")

    @property
    def _in_all(self) -> str:
        return ", in all" if self.words.config["population"] else ""

    @property
    def headline(self) -> str:
        words, name, judged = self.words, self.name, self.words.config["rule"]
        if name == "nobody":
            keep = f" Keep everybody on {words.control}." if words.control else ""
            return ("Do not spend on this rule." if judged else "Do not spend.") + keep
        if name == "everybody" and not words.control and len(words.arms) == 2:
            return "Treat everybody."
        if name.partition(":")[0] == "everybody" and name not in words.config["fixed_rules"]:
            arm = max(words.arms[1:], key=lambda each: self.option.get(f"share.{each}", 1))
            return f"Treat everybody, with {words.arm(arm)}."
        if name == "rule" and judged:
            return f"Keep to the rule{', but treat fewer people' * self._is_lowered}."
        return f"Use {words.option(name)}."

    def key_numbers(self) -> list[tuple[str, str]]:
        words, option, (times, unit) = self.words, self.option, self._scale
        if not option["treated_share"]:
            return []
        change = "Fall" if words.config["minimize"] else "Gain"
        numbers = [
            ("Treats", words.whom(option)),
            (f"{change} in {words.outcome}, {unit}", words.expected_gain(option, times)),
            (f"Extra {words.cost}, {unit}", words.extra_cost(option, times)),
        ]
        if words.config["outcome_value"]:
            value = option["expected_net_benefit"]
            margin = self.noted["critical"] * self._remarks["expected_net_benefit_std_error"]
            net = words.estimate(value, value - margin, value + margin, "cost", times)
            numbers.append((f"Net benefit, {unit}", net))
        return numbers

    def reasons(self) -> list[str]:
        """In paragraphs: how sure the advice is, and what it changes."""
        paragraphs = (
            (*self._sureness(), *self._luck(), *self._runners_up()),
            (*self._money(), *self._change()),
        )
        return [" ".join(sentences) for sentences in paragraphs if sentences]

    def _sureness(self) -> Iterator[str]:
        words, chances, option = self.words, self.noted["chances"], self.option
        if not option["within_budget"]:
            yield "No option is estimated to keep to the budget, and this is the cheapest."
        elif len(chances) == 1:
            yield f"No other option fits {words.within}."
        else:
            chance = chances[self.name]
            sure = (
                "over 99%"
                if chance > 0.99
                else "under 1%"
                if chance < 0.01
                else f"about {chance:.0%}"
            )
            among = f"of the {len(chances)} options within {words.within}"
            if any(self.noted["differences"][name]["benefit"][0] < 0 for name in chances):
                yield f"It is the simplest that comes close to the best {among}."
            else:
                yield f"It is the best bet {among}, and {sure} sure to be the best."
        rule = self.shown.options["rule"]
        if words.config["rule"] and not rule["within_budget"] and rule["gain_lower"] > 0:
            yield "The rule gains, but costs too much. With a total, it would treat fewer people."
        if self.name == "nobody":
            yield from self._why_not()
            return
        if self.noted["differences"]["nobody"]["benefit"][1] <= 0:
            yield f"The study does not show that it does better than {words.nobody}."
        if self._remarks["is_learned"] and self.shown.has_lottery and not self.shown.targets:
            yield (
                "That it matters who is chosen is not shown. But little is risked, as a ranking "
                "that is all noise does about as well as a lottery."
            )

    def _luck(self) -> Iterator[str]:
        """Where the gain to expect is not the one that was measured, say why."""
        option, times = self.option, self._scale[0]
        if (
            abs(option["gain"] - option["expected_gain"])
            > _NOTABLE_LUCK * option["gain_std_error"]
            > 0
        ):
            measured = number(times * option["gain"], times * option["gain_std_error"])
            yield (
                f"The study measured a gain of {self.words.in_unit(measured, 'outcome')} for it. "
                "The figure above allows for good and bad luck, by drawing on all the options."
            )

    def _why_not(self) -> Iterator[str]:
        words, value = self.words, self.words.config["outcome_value"]
        if dearer := self._too_uncertain():
            yield (
                f"The best bet would be {words.option(dearer)}, but its cost is too "
                "uncertain for budget_confidence. Lower that, or raise the budget."
            )
        elif value and not any(
            row["expected_net_benefit"] > 0 for row in self.shown.treatments.values()
        ):
            worth = words.in_unit(exact(value), "cost")
            yield (
                f"At {worth} for a unit of gain, what the budget could buy is estimated to be "
                "worth less than it costs."
            )
        elif len(self.noted["chances"]) > 1:
            yield f"No option within {words.within} is estimated to do better than {words.nobody}."
        if words.config["rule"]:
            yield "To look for a better use of the budget, run again without the key rule."

    def _too_uncertain(self) -> str | None:
        """The best option that beats the advice, and is kept out by `budget_confidence` alone."""
        rows, budget = self.shown.options, self.words.config["budget"]
        leads = {
            name: -self.noted["differences"][name]["benefit"][0]
            for name in self.noted["on_offer"]
            if rows[name]["spend"] <= budget and not rows[name]["within_budget"]
        }
        return max((n for n in leads if leads[n] > 0), key=leads.__getitem__, default=None)

    def _runners_up(self) -> Iterator[str]:
        words, times = self.words, self._scale[0]
        role, what = (
            ("cost", " in net benefit") if words.config["outcome_value"] else ("outcome", "")
        )
        for name in self.noted["runners_up"]:
            value, low, high = self.noted["differences"][name]["benefit"]
            verb, sign = ("lose", 1) if value >= 0 else ("add", -1)
            amount = words.estimate(value, low, high, role, sign * times, named=False)
            other = words.option(name)
            yield f"{other[0].upper()}{other[1:]} would {verb} {amount}{what}{self._in_all}."

    @property
    def _may_overspend(self) -> bool:
        chance = self._remarks["over_by_a_tenth"]
        return bool(self.option["treated_share"]) and chance > LIKELY_OVERSPEND

    def _money(self) -> Iterator[str]:
        words, option, (times, unit) = self.words, self.option, self._scale
        budget, value = words.config["budget"], words.config["outcome_value"]
        left = budget - option["spend"]
        if self._is_lowered:
            yield (
                f"As it stands the rule does not keep to the budget, which pays for about "
                f"{percent(self.noted['part_of_the_judged'])} of it. So each person's chance is "
                "lowered alike, in these figures and on a list."
            )
        spends = math.isfinite(budget) and option["treated_share"]
        # Unless alpha is 1, the spend leaves out those who were sure of treatment.
        is_whole = not words.sure or words.config["alpha"] == 1
        if spends and is_whole and left > 0.01 * abs(budget) and not self._may_overspend:
            margin = times * (option["spend_upper"] - option["spend_lower"]) / 4
            amount = words.in_unit(number(times * left, margin), "cost")
            why = ""
            if words.config["budget_confidence"] and option["treated_share"] < 1 - 1e-9:
                why = ", which includes the margin for budget_confidence"
            elif "unlimited" in self.noted["leads"] and any(
                self.noted["leads"]["unlimited"]["gain"]
            ):
                why = ", as the limits leave nothing further that is worth giving"
            elif (
                value
                and self.name in ("rule", "simple")
                and not words.config["rule"]
                and METHODS[words.config["method"]].stops_at_the_value
            ):
                why = ", since treating more would cost more than it is worth"
            yield f"It leaves about {amount} of the budget unspent, {unit}{why}."
        losing = self._remarks["losing"]
        if value and option["expected_gain"] < 0 and option["extra_cost"] < 0:
            yield (
                f"It accepts a small expected loss in {words.outcome}, for a saving that is worth "
                "more."
            )
        elif value and losing >= 0.01:
            yield (
                f"It treats {percent(losing)} of people for a saving, though they are expected to "
                "lose a little."
            )

    def _change(self) -> Iterator[str]:
        """In an observational study, somebody is treated already. That has only a measured gain."""
        if self.words.config["randomized"]:
            return
        words, times, change = self.words, self._scale[0], self.noted["differences"]["observed"]
        gain, cost = (
            words.estimate(own[0], own[1], own[2], role, times, named=False)
            for own, role in ((change["measured_gain"], "outcome"), (change["extra_cost"], "cost"))
        )
        now = percent(self.shown.options["observed"]["treated_share"])
        yield (
            f"Against present practice, which treats {now}, the measured gain is {gain} and the "
            f"extra cost {cost}{self._in_all}."
        )

    def doubts(self, findings: Sequence[Row]) -> list[str]:
        harmless = (*_NO_DOUBT, *(() if self.name == "rule" else _ABOUT_THE_RULE))
        found = [
            f["message"] for f in findings if f["level"] == "warning" and f["check"] not in harmless
        ]
        if self.name != "rule" and self._may_overspend and self.option["within_budget"]:
            found.append(
                "The advised option's cost is uncertain, with about a "
                f"{percent(self._remarks['over_by_a_tenth'])} chance of exceeding the "
                "budget by a tenth or more. To choose among options that keep to the budget, set "
                "budget_confidence: 0.9."
            )
        if self.name != "rule" and (share := self._remarks["harmed"]):
            found.append(
                f"To keep to the limits, the advised option treats {percent(share)} of people "
                "though that is expected to do them harm."
            )
        return found

    def commands(self, folder: str) -> tuple[str, str]:
        """For a shell and for Python."""
        where = shlex.quote(f"./{folder}" if folder.startswith("-") else folder)
        return (
            f"costrule score {where} people.csv --option advised --seed 1 --out scored.csv",
            'result.predict(people, option="advised", seed=1)',
        )
