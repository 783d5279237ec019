"""The first page's answers: why not something simpler, how sure, and what would change it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from statistics import NormalDist

from costrule.base.phrases import percent
from costrule.config.options import option_name
from costrule.report.scale import Scale
from costrule.report.wording import Row, Wording
from costrule.results.shown import Shown
from costrule.results.tuning import HOLDOUT
from costrule.views import notes

_MOST_RIVALS = 2


def _expected(row: Row) -> list[float]:
    return [row[f"expected_gain{end}"] for end in ("", "_lower", "_upper")]


@dataclass(frozen=True)
class Reasons:
    shown: Shown
    noted: notes.Advice
    words: Wording
    scale: Scale
    steps: Sequence[notes.Step]
    uses: Sequence[Row]
    """The rows of the table `limits`."""
    promise: Sequence[Mapping[str, str]]
    lost_to_a_holdout: float | None
    """Given where the verdict is to keep testing."""

    @property
    def _advice(self) -> Row:
        return self.shown.options[self.noted["advice"]]

    @property
    def _value(self) -> float | None:
        return self.words.config["outcome_value"]  # type: ignore[no-any-return]

    def sections(self) -> list[tuple[str, list[str]]]:
        if not self._advice["treated_share"]:
            parts = self._why_not(), self._how_sure_of_stopping(), self._what_would_start_it()
        else:
            parts = self._why_not_simpler(), self._how_sure(), self._what_would_change()
        first = "Why not something simpler?" if self._advice["treated_share"] else "Why not?"
        questions = first, "How sure is this?", "What would change this?"
        return [(question, list(part)) for question, part in zip(questions, parts, strict=True)]

    def _could_be_advised(self, name: str) -> bool:
        return name in self.noted["on_offer"] and bool(self.shown.options[name]["within_budget"])

    def _would_mean(self, row: Row) -> str:
        """Its gain, and its cost too if that is not the advice's."""
        gain, cost = (
            self.scale.gain(row["expected_gain"], _expected(self._advice)),
            row["extra_cost"],
        )
        if self._costs_the_same(row):
            return f"would mean {gain}"
        return (
            f"would mean {gain}, and {'take' if cost >= 0 else 'save'} "
            f"{self.scale.money(abs(cost))}"
        )

    def _costs_the_same(self, row: Row) -> bool:
        own = self._advice["extra_cost"]
        return bool(abs(row["extra_cost"] - own) <= 0.02 * abs(own))

    def _why_not_simpler(self) -> Iterator[str]:
        advice, options, words = self.noted["advice"], self.shown.options, self.words
        if self.noted["remarks"][advice]["is_the_same_for_all"] or advice == "random":
            yield "Nothing is simpler than giving everybody the same chance."
            yield "The study found no way of choosing people that is expected to do better."
            return
        yield from self._against_a_lottery()
        rivals = (
            {"simple": "A short checklist"}
            if advice != "simple" and self.noted["remarks"][advice]["is_learned"]
            else {}
        )
        rivals |= {
            f"ranking:{name}": f"Going by {words.label(name)}" for name in words.config["rankings"]
        }
        rivals |= {
            option_name(name): f"Following {words.label(name)}"
            for name in words.config["fixed_rules"]
        }
        names = [
            n
            for n in rivals
            if n != advice and self._could_be_advised(n) and options[n]["treated_share"]
        ]
        for name in sorted(names, key=lambda n: -options[n]["expected_gain"])[:_MOST_RIVALS]:
            yield f"{rivals[name]} {self._would_mean(options[name])}."

    def _against_a_lottery(self) -> Iterator[str]:
        lottery = self.shown.options["random"]
        if not self.shown.has_lottery:
            yield (
                "The study cannot judge a lottery, since some people could not get every treatment."
            )
        elif not self._could_be_advised("random"):
            yield f"No lottery keeps to {self.words.within}."
        elif not lottery["treated_share"]:
            yield f"Treating people at random would not {'pay' if self._value else 'help'}."
        else:
            is_alike, money = self._costs_the_same(lottery), self.scale.voice.cost_kind == "amount"
            subject = (
                f"The same {'money' if money else 'budget'}, given out by lottery,"
                if is_alike
                else "A lottery"
            )
            subject = (
                "Treating everybody alike"
                if lottery["treated_share"] > 1 - 1e-9 and not is_alike
                else subject
            )
            yield f"{subject} {self._would_mean(lottery)}."
            if self.noted["differences"]["random"]["benefit"][1] > 0:
                yield "The study shows clearly that choosing does better."
            else:
                yield "The study is too small to show that choosing does better."
                yield from ["If it does not, you lose little by choosing."] * is_alike

    def _how_sure(self) -> Iterator[str]:
        value, low, high = self.noted["differences"]["nobody"]["benefit"]
        does, remarks = (
            "is worth its cost" if self._value else "helps",
            self.noted["remarks"][self.noted["advice"]],
        )
        if not self._advice["within_budget"]:
            yield "No plan is expected to fit the budget. This is the cheapest."
        if low > 0:
            yield f"The study shows clearly that this plan {does}."
        elif value <= 0:
            yield (
                f"The study does not show that this plan {does}. It is advised only because it "
                f"keeps to {self.words.within}."
            )
        else:
            chance = NormalDist().cdf(self.noted["critical"] * value / (high - value))
            yield (
                f"This is the best bet, but not a sure one: the chance that it {does} is about "
                f"{min(chance, 0.97):.0%}."
            )
        if remarks["harmed"]:
            yield (
                f"Your limits make it treat {percent(remarks['harmed'])} of people whom it is "
                "expected to harm."
            )
        yield from self._about_the_study()
        if self.lost_to_a_holdout is not None:
            lost = self.lost_to_a_holdout
            cost = (
                f"about {self.scale.voice.amount_of(lost * self.scale.people)}"
                if lost > 0.005 * abs(self._advice["expected_gain"])
                else "next to nothing"
            )
            yield (
                f"To keep testing, let a lottery decide for 1 person in {1 / HOLDOUT:.0f}. That "
                f"gives up {cost}."
            )

    def _about_the_study(self) -> Iterator[str]:
        if not self.words.config["randomized"]:
            yield (
                "The study was not randomised, so hidden differences between people could distort "
                "these figures."
            )
        if self.words.sure:
            yield (
                "Some people were sure to be treated in the study, so these figures leave out "
                "their gain and cost."
            )
        for row in self.promise[:1]:
            yield {
                "higher": "The rule gained more than its own study promised.",
                "lower": "The rule gained less than its own study promised.",
                "no": "The rule's gain fits what its own study promised.",
                "not": "The rule's gain cannot be compared with what its own study promised.",
            }[row["verdict"].split()[0]]

    def _what_would_change(self) -> Iterator[str]:
        yield from self._break_even(self._advice)
        yield from self._other_budgets()
        yield from self._tightest_limit()

    def _break_even(self, row: Row) -> Iterator[str]:
        voice, gain, cost = self.scale.voice, row["expected_gain"], row["extra_cost"]
        if gain > 0 and cost > 0 and voice.cost_kind == "count" and not self._value:
            yield f"It is worth doing if {voice.gain(gain / cost)} are worth one {voice.one_cost}."
        elif gain > 0 and cost > 0:
            yield (
                f"It pays as long as {voice.gaining_one} is worth more than "
                f"{voice.money(cost / gain, 0)}."
            )
        elif gain > 0:
            yield "It costs nothing extra, so it pays whatever a gain is worth."
        elif cost < 0 and gain < 0:
            yield (
                f"It pays as long as {voice.gaining_one} is worth less than "
                f"{voice.money(cost / gain, 0)}."
            )

    def _other_budgets(self) -> Iterator[str]:
        scale, slight = self.scale, 0.005 * abs(self._advice["expected_gain"])
        if math.isinf(self.words.config["budget"]):
            yield "There is no budget, so more money would change nothing."
        for step in sorted(self.steps, key=lambda each: -each["change"]):
            money, gain = scale.money(abs(step["change"])), step["gain"]
            if step["change"] < 0:
                lost = (
                    f"give up about {scale.voice.amount_of(-gain * scale.people)}"
                    if gain < -slight
                    else "lose nothing"
                )
                yield f"A budget cut of {money} would {lost}."
            elif gain <= slight:
                yield "A larger budget would add nothing, so it need not rise."
            else:
                yield (
                    f"Adding {money} to the budget would mean about {scale.gain(gain)} on top. "
                    f"{self._whether_to_raise(step)}"
                )

    def _whether_to_raise(self, step: notes.Step) -> str:
        voice, gain, cost = self.scale.voice, step["gain"], step["extra_cost"]
        if self._value:
            verdict = "would pay" if self._value * gain > cost else "would not pay"
            return (
                f"That is worth {self.scale.money(self._value * gain, 0)}, so a larger budget "
                f"{verdict}."
            )
        if voice.cost_kind == "count":
            return f"Raise it if {voice.gain(gain / (cost or 1))} are worth one {voice.one_cost}."
        return f"Raise it if {voice.gaining_one} is worth more than {voice.money(cost / gain, 0)}."

    def _tightest_limit(self) -> Iterator[str]:
        """The table of limits is about the full rule, so it speaks for no other option."""
        config, voice = self.words.config, self.scale.voice
        stated = {each["name"]: each for each in config["limits"]}
        caps = [
            row
            for row in self.uses
            if row["binds"] and row["marginal_gain"] > 0 and "resource" not in stated[row["limit"]]
            if row["at_most"] > 0 and not row["group"] and row["value"] > 0.98 * row["at_most"]
        ]
        if caps and self.noted["advice"] == "rule":
            row = max(caps, key=lambda each: each["marginal_gain"])
            yield (
                f"The limit “{row['limit']}” is used up. One more place would mean about "
                f"{voice.gain(row['marginal_gain'])}."
            )
        elif self.noted["advice"] == "rule" and (lead := self.noted["leads"].get("unlimited")):
            lost, _, least = (-each for each in lead["gain"])
            cost = f"give up about {voice.amount_of(lost * self.scale.people)}"
            yield (
                f"Your limits {cost if least > 0 else 'make no measurable difference to the gain'}."
            )

    def _best_of_the_rest(self) -> Row | None:
        """Among the options that treat anybody: the judged rule, or the best treatment for all."""
        rows = (
            [self.shown.options["rule"]]
            if self.words.config["rule"]
            else self.shown.treatments.values()
        )
        known = [row for row in rows if row.get("identified", True) and row["treated_share"]]
        return max(known, key=lambda row: row["expected_gain"], default=None)

    def _why_not(self) -> Iterator[str]:
        if (best := self._best_of_the_rest()) is None:
            yield "The study found no plan that is expected to do better than doing nothing."
            return
        gain, low, high = _expected(best)
        arms = [arm for arm, row in self.shown.treatments.items() if row is best]
        subject = (
            f"Giving {self.words.given(self.words.arms.index(arms[0]))} to everybody"
            if arms
            else "The present rule"
        )
        if len(self.words.arms) > 2 and arms:
            subject += ", the most promising treatment,"
        if low <= 0 <= high:
            yield (
                f"{subject} would make no clear difference: {self.scale.gain_range(low, high)} "
                f"{self.scale.voice.outcome}."
            )
        else:
            yield (
                f"{subject} would mean "
                f"{self.scale.gain(gain, [low, high])}{', which is worse' * (high < 0)}."
            )
        if self._value and gain > 0 and best["extra_cost"] > self._value * gain:
            worth, cost = (
                self.scale.money(self._value * gain, 0),
                self.scale.money(best["extra_cost"]),
            )
            yield f"It would cost {cost}, and is expected to be worth only {worth}."
        elif low > 0:
            if self.words.config["rule"]:
                yield f"But it does not keep to {self.words.within}."
            else:
                yield f"But no plan that helps keeps to {self.words.within}."
            return
        if not self.words.config["rule"]:
            yield "No way of choosing whom to treat is expected to do better than doing nothing."

    def _how_sure_of_stopping(self) -> Iterator[str]:
        leads = [self.noted["differences"][name]["benefit"] for name in self.noted["chances"]]
        does = "pay" if self._value else "help"
        if (
            (best := self._best_of_the_rest())
            and not best["within_budget"]
            and best["expected_gain_lower"] > 0
            and not self._value
        ):
            yield "The treatment's gain is clear. It is the budget that rules it out."
        elif self._might_be_worthwhile(best) or any(low < 0 for _, low, _ in leads):
            yield (
                f"This is the best bet, but the study cannot rule out that spending would {does} a "
                "little."
            )
        else:
            yield f"The study shows clearly that spending would not {does}."
        yield from self._about_the_study()

    def _might_be_worthwhile(self, row: Row | None) -> bool:
        most = row["expected_gain_upper"] if row else math.inf
        return bool(
            self._value * most > row["extra_cost_lower"] if self._value and row else most > 0
        )

    def _what_would_start_it(self) -> Iterator[str]:
        voice, rows = (
            self.scale.voice,
            [row for row in self.shown.options.values() if row.get("identified", True)],
        )
        clear = [
            r
            for r in rows
            if r["expected_gain_lower"] > 0 and r["extra_cost"] > 0 and r["option"] != "observed"
        ]
        if clear and self._value:
            least = min(row["extra_cost"] / row["expected_gain"] for row in clear)
            yield (
                f"Spending would pay if {voice.gaining_one} were worth more than "
                f"{voice.money(least, 0)}, or if treatment cost less."
            )
        elif not clear:
            yield "New evidence that the treatment helps, from a larger study or from other people."
        if more := [
            step for step in self.steps if step["change"] > 0 and step["gain"] > 0 and clear
        ]:
            yield (
                f"Adding {self.scale.money(more[0]['change'])} to the budget would mean about "
                f"{self.scale.gain(more[0]['gain'])}."
            )
        else:
            yield (
                "A larger budget alone would not."
                if self._value or not clear
                else "A much larger budget."
            )
