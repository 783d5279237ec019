"""What to do, by a stated rule, from the tables. docs/report.md states it in words."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

Row = Mapping[str, Any]
Advice = Literal["full", "simple", "lottery", "everybody", "nothing"]
# How much of the full rule's lead over a lottery the tree must keep, to be advised in its place.
_ENOUGH_OF_THE_LEAD = 0.8
# 1.96 + 0.84 standard errors: 80% power at the usual level.
_DETECTABLE = 2.8


@dataclass(frozen=True)
class Evidence:
    summary: Row
    options: Mapping[str, Row]
    lead: Row
    """The rule's gain over a lottery."""
    simple_lead: Row | None
    """The tree's, if there is one that asks anything."""
    level: float
    arms: list[str]

    @property
    def treatments(self) -> dict[str, Row]:
        """By arm, the option of giving it to everybody."""
        several = len(self.arms) > 2
        return {
            arm: self.options[f"everybody:{arm}" if several else "everybody"]
            for arm in self.arms[1:]
        }

    @property
    def ranking_beats_chance(self) -> bool:
        return bool(self.summary["targeting_p_value"] < 1 - self.level)

    @property
    def targets(self) -> bool:
        """Whether choosing whom to treat is shown to add something, by a rule that treats some."""
        rule = self.options["rule"]
        shown = self.lead["ci_lower"] > 0 or (
            self.ranking_beats_chance and self.lead["estimate"] > self.lead["std_error"] / 2
        )
        return bool(
            shown and rule["treated_share"] > 0 and rule["gain"] > 0 and not self.same_as_lottery
        )

    @property
    def same_as_lottery(self) -> bool:
        """Whether the rule and the lottery gain the same, but for rounding."""
        width = self.lead["learned_upper"] - self.lead["ci_lower"]
        return bool(width <= 0.01 * self.options["rule"]["gain_std_error"])

    def _is_worth_it(self, option: Row) -> bool:
        saves = option["extra_cost_upper"] < 0 <= option["gain"]
        return bool((option["gain_lower"] > 0 or saves) and option.get("net_benefit", 1) > 0)

    @property
    def advice(self) -> Advice:
        rule, lottery = self.options["rule"], self.options["random"]
        # A small budget's gain is unsure where the treatment's is not, so that counts too.
        given = [
            row
            for name, row in self.treatments.items()
            if lottery.get(f"share.{name}", lottery["treated_share"]) > 0
        ]
        by_lot = self._is_worth_it(lottery) or (bool(given) and all(map(self._is_worth_it, given)))
        if self.targets and (self._is_worth_it(rule) or by_lot):
            simple = (
                self.simple_lead
                and self.simple_lead["estimate"] >= _ENOUGH_OF_THE_LEAD * self.lead["estimate"]
            )
            return "simple" if simple else "full"
        possible = (lottery["within_budget"] or lottery["extra_cost"] < 0) and lottery["gain"] >= 0
        possible = possible and bool(given) and lottery.get("net_benefit", 1) > 0
        if (
            self._is_worth_it(rule)
            and rule["within_budget"]
            and not (possible and lottery["within_budget"])
        ):
            return "full"  # It is shown to gain, and no lottery within the budget seems to.
        if not possible or not (by_lot or self._is_worth_it(rule)):
            return "nothing"
        return "everybody" if len(given) == 1 and lottery["treated_share"] > 1 - 1e-9 else "lottery"

    def study_to_detect(self, size: float, std_error: float) -> int:
        """Roughly how many people, like these, would show a true gain of that size."""
        people = self.summary["n"] * (_DETECTABLE * std_error / size) ** 2
        return int(round(people, 1 - math.floor(math.log10(people))))
