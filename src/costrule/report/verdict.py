"""The top of the first page: the verdict, the figures, and who gets what."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from costrule.config.options import option_name
from costrule.report import who
from costrule.report.cautions import doubts
from costrule.report.scale import Scale
from costrule.report.wording import Row, Wording
from costrule.views import notes


@dataclass(frozen=True)
class Verdicts:
    words: Wording
    scale: Scale
    is_in_doubt: bool
    """Whether a warning, or the lack of randomisation, calls for a test however clear the gain."""

    @classmethod
    def for_a_study(cls, words: Wording, scale: Scale, findings: Sequence[Row]) -> "Verdicts":
        return cls(words, scale, bool(doubts(findings)) or not words.config["randomized"])

    @property
    def title(self) -> str:
        aim = "reduce" if self.scale.voice.minimize else "increase"
        return f"Whom to treat, to {aim} {self.scale.voice.outcome.removeprefix('units of ')}"

    def of(
        self,
        plan: notes.Plan,
        budget: float,
        value: float | None,
        is_clear: bool | None = None,
        is_lowered: bool = False,
    ) -> notes.PlanInWords:
        """`is_clear` says whether the plan surely beats doing nothing, where that is known."""
        if is_clear is None:
            is_clear = (value or 1) * plan["gain"][1] > (plan["extra_cost"] if value else 0)
        status = "go" if is_clear and not self.is_in_doubt else "test"
        if not plan["treated_share"]:
            status = "stop"
        start = {"go": "Go ahead", "test": "Go ahead, and keep testing"}.get(status)
        notices = [*self._if_it_loses(plan, value), self.scale.explained, *self._what_a_place_is()]
        return notes.PlanInWords(
            verdict=f"{start}: {self._action(plan, is_lowered)}." if start else self._stop,
            status=status,
            scale=" ".join([*notices, *_how_to_read(plan)]) if start else "",
            figures=self._figures(plan, budget, value) if start else [],
            headings=who.headings(plan["lines"], self.scale),
            rows=who.rows(plan["option"], plan["lines"], self.scale, self.words),
        )

    def _if_it_loses(self, plan: notes.Plan, value: float | None) -> list[str]:
        """Without a value the budget is spent on any gain, even on a smaller sum of money."""
        voice, gain, cost = self.scale.voice, plan["gain"][0], plan["extra_cost"]
        are_alike = voice.cost_unit and voice.cost_unit == voice.outcome_unit
        if value or not are_alike or not 0 < gain < cost:
            return []
        worth = f"{voice.gaining_one} is worth more than {voice.money(cost / gain, 0)}"
        return [f"This costs more than it brings in, so go ahead only if {worth}."]

    def _what_a_place_is(self) -> list[str]:
        config = self.words.config
        if self.scale.voice.cost != "places" or config["cost"] == config["treatment"]:
            return []
        return [f"Each case of “{self.words.label(config['cost'])}” uses one place."]

    @property
    def _stop(self) -> str:
        control, judged = self.words.control, self.words.config["rule"]
        return (
            f"Do not spend{' on this rule' * bool(judged)}."
            + f" Keep everybody on {control}." * bool(control)
        )

    def _action(self, plan: notes.Plan, is_lowered: bool) -> str:
        words, option, lines = self.words, plan["option"], plan["lines"]
        kind, _, column = option.partition(":")
        if len(lines) == 1 and 1 in lines[0]["chances"]:
            given = words.given(1 + lines[0]["chances"].index(1))
            return "treat everybody" if given == "treatment" else f"give {given} to everybody"
        for name in words.config["fixed_rules"]:
            if option_name(name) == option:
                return f"follow {words.label(name)}"
        if option == "rule" and words.config["rule"]:
            return f"keep to the present rule{', but treat fewer people' * is_lowered}"
        where = "below" if lines[0]["how"] == "checklist" else "on the next pages"
        if kind == "simple":
            can_be_read = not words.config["assign_by"]
            return (
                f"choose people by the checklist {where}"
                if can_be_read
                else "choose by a few simple traits"
            )
        return {
            "random": "choose people by lottery",
            "ranking": f"choose people by {words.label(column)}, from the highest down",
        }.get(kind, "choose people by their predicted benefit")

    def _figures(
        self, plan: notes.Plan, budget: float, value: float | None
    ) -> list[tuple[str, str, str]]:
        scale, voice, cost = self.scale, self.scale.voice, plan["extra_cost"]
        gain, low, high = plan["gain"]
        what, likely = f"{voice.direction(gain)} {voice.outcome}", scale.gain_range(low, high)
        figures = [(scale.size(gain, plan["gain"]), what, f"likely {likely}")]
        amount, counted = scale.money(abs(cost)), "spent" if cost >= 0 else "saved"
        if voice.cost_kind == "count":
            amount = amount.removesuffix(f" {(unit := voice.cost_unit or voice.cost)}")
            counted = f"{unit} {'used' if cost >= 0 else 'freed'}"
        figures.append((amount, counted, self._against_the_budget(plan, budget)))
        if value:
            net = value * gain - cost
            precision = scale.people * value * (high - low) / 4
            shown = scale.money(
                abs(net), precision if abs(net) * scale.people > 2 * precision else 0
            )
            worth = f"if {voice.gaining_one} is worth {voice.worth(value)}"
            figures.append((shown, "net benefit" if net >= 0 else "net loss", worth))
        return figures

    def _against_the_budget(self, plan: notes.Plan, budget: float) -> str:
        """How much of the budget it takes, and the risk that it takes more."""
        money, spend, high = self.scale.money, plan["spend"], plan["high_spend"]
        usual = spend - plan["extra_cost"]
        parts = [f"{money(spend)} in all, with what is used anyway"] * (
            abs(usual) > 0.005 * abs(spend)
        )
        if math.isfinite(budget):
            is_whole = abs(budget - spend) <= 0.005 * abs(budget)
            parts.append("the whole budget" if is_whole else f"the budget is {money(budget)}")
        using = "using" if self.scale.voice.cost_kind == "count" else "spending"
        risk = f"1 chance in 20 of {using} over {money(high)}"
        if high < 0:
            risk = f"1 chance in 20 of saving less than {money(-high)}"
        if money(high) == money(spend):
            risk = f"{'little' if high > spend else 'no'} risk of {using} more"
        return "; ".join([*parts, risk])


def _how_to_read(plan: notes.Plan) -> list[str]:
    if any(line["how"] in ("mostly", "no pattern") for line in plan["lines"]):
        return ["Do not pick people by the table below: the analyst's list names each person."]
    return []
