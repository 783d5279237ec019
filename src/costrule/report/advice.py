"""The advice, for the analyst: how it compares with the other options."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from costrule.base.phrases import exact, number, percent
from costrule.config.methods import METHODS
from costrule.diagnostics.tuning import LIKELY_OVERSPEND
from costrule.report.wording import Row, Wording
from costrule.results.shown import Shown
from costrule.views import notes

# In standard errors of the measured gain.
_NOTABLE_LUCK = 0.25


@dataclass(frozen=True)
class AdviceInWords:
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

    def reasons(self) -> list[str]:
        """How the advice compares with the other options, and what it changes."""
        option, (times, unit) = self.option, self._scale
        gain = f"The gain to expect is {self.words.expected_gain(option, times)} {unit}."
        return [
            f"The advice is {self.words.option(self.name)}.",
            *[gain] * bool(option["treated_share"]),
            *self._sureness(),
            *self._luck(),
            *self._runners_up(),
            *self._money(),
            *self._change(),
        ]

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
                yield f"It is the best bet {among}. The chance that it is truly the best is {sure}."
        rule = self.shown.options["rule"]
        if words.config["rule"] and not rule["within_budget"] and rule["gain_lower"] > 0:
            yield "The rule gains, but costs too much. With a total, it would treat fewer people."
        if self.name == "nobody":
            yield from self._why_not()
            return
        if self.noted["differences"]["nobody"]["benefit"][1] <= 0:
            other = "doing nothing more" if words.sure else words.nobody
            yield f"The study does not show that it does better than {other}."
        if self._remarks["is_learned"] and self.shown.has_lottery and not self.shown.targets:
            yield (
                "The study is too small to show that choosing beats a lottery. If it does not, you "
                "lose almost nothing by choosing."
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
                "The gain to expect differs, because it allows for good and bad luck."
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
        if self._may_overspend and option["within_budget"]:
            chance = percent(self._remarks["over_by_a_tenth"])
            yield (
                "Its cost is uncertain: the chance that it exceeds the budget by a tenth is about "
                f"{chance}. To leave a margin, set budget_confidence: 0.9."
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
