"""The first page's picture, and what its controls look up."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from costrule.config.voice import plain_unit
from costrule.report.verdict import Verdicts
from costrule.results.outlook import round_number
from costrule.views import notes

WIDTH, HEIGHT = 560, 186
_LEFT, _RIGHT, _TOP, _BOTTOM = 74, 462, 12, 144


def _short(value: float) -> str:
    for size, letter in ((1e9, "bn"), (1e6, "m")):
        if abs(value) >= size:
            return f"{value / size:.4g}{letter}"
    return f"{value + 0.0:,.6g}"


@dataclass(frozen=True)
class _Axis:
    low: float
    high: float
    start: float
    end: float
    """With `start`, where in the picture its ends lie."""

    def at(self, value: float) -> float:
        part = (min(value, self.high) - self.low) / (self.high - self.low or 1)
        return round(self.start + part * (self.end - self.start), 1)

    def ticks(self, times: float) -> list[tuple[float, str]]:
        step = round_number((self.high - self.low) * times / 2.5) or 1.0
        counts = range(
            math.ceil(self.low * times / step - 1e-9),
            math.floor(self.high * times / step + 1e-9) + 1,
        )
        return [(self.at(count * step / times), _short(count * step)) for count in counts]


@dataclass(frozen=True)
class Controls:
    outlook: notes.Outlook
    verdicts: Verdicts
    advice: notes.PlanInWords

    def content(self) -> dict[str, Any] | None:
        """All that the page needs for them.

        None if the advice is not to spend, and no plan surely gains.
        """
        budgets, values = self.outlook["budgets"], self.outlook["values"]
        plans = self.outlook["plans"]
        is_worth_a_look = plans[0]["treated_share"] or any(plan["gain"][1] > 0 for plan in plans)
        if not is_worth_a_look or len(budgets) * len(values) < 2:
            return None
        config, scale = self.verdicts.words.config, self.verdicts.scale
        own = values.index(config["outcome_value"]), budgets.index(config["budget"])
        return {
            "own": own,
            "budgets": [
                scale.money(each) if math.isfinite(each) else "no limit" for each in budgets
            ],
            "values": [scale.voice.worth(each) if each else "not set" for each in values],
            "worth": f"Worth of {scale.voice.gaining_one}",
            "plans": [
                [
                    self.advice
                    if (row, column) == own
                    else self.verdicts.of(plans[place], budget, value)
                    for column, (budget, place) in enumerate(zip(budgets, places, strict=True))
                ]
                for row, (value, places) in enumerate(
                    zip(values, self.outlook["plan_at"], strict=True)
                )
            ],
            "pictures": [self._picture(row) for row in range(len(values))]
            if len(budgets) > 1
            else [],
        }

    def _picture(self, row: int) -> Mapping[str, Any]:
        """The gain against the budget, at one value. All values share their axes."""
        scale, budgets = self.verdicts.scale, self.outlook["budgets"]
        voice, every = scale.voice, [plan["gain"][0] for plan in self.outlook["plans"]]
        last = budgets[-1]
        if len(budgets) > 2 and last - budgets[0] > 2 * (span := budgets[-2] - budgets[0]):
            last = budgets[-2] + span / 3  # A budget far beyond the others is drawn at the edge.
        across = _Axis(budgets[0], last if math.isfinite(last) else budgets[0] + 1, _LEFT, _RIGHT)
        up = _Axis(min(0, *every), max(0, *every), _BOTTOM, _TOP)
        gains = [every[place] for place in self.outlook["plan_at"][row]]
        plan, lottery = (
            [
                (across.at(budget), up.at(gain))
                for budget, gain in zip(budgets, line, strict=True)
                if gain is not None
            ]
            for line in (gains, self.outlook["lottery_at"][row])
        )
        lottery = [] if _are_alike(plan, lottery) else lottery
        (per_gain, gain_unit), (per_cost, cost_unit) = map(
            plain_unit, (voice.outcome_unit, voice.cost_unit)
        )
        return {
            "size": (WIDTH, HEIGHT),
            "frame": (_LEFT, _RIGHT, _TOP, _BOTTOM),
            "plan": plan,
            "lottery": lottery,
            "lottery_label": max(lottery[-1][1], plan[-1][1] + 15) if lottery else 0,
            "across": across.ticks(scale.people * per_cost),
            "up": up.ticks(scale.people * per_gain),
            "across_name": "Budget"
            + f" ({cost_unit or voice.cost})" * bool(cost_unit or voice.cost),
            "up_name": f"{voice.direction(1).capitalize()} {voice.outcome}"
            + f" ({gain_unit})" * bool(gain_unit),
        }


def _are_alike(first: Sequence[tuple[float, float]], second: Sequence[tuple[float, float]]) -> bool:
    return len(first) == len(second) and bool(np.allclose(first, second, atol=1.5))
