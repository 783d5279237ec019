"""The user's own words for columns, and numbers in their units."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from costrule.base.phrases import exact, number, span

Row = Mapping[str, Any]
_BEFORE_THE_NUMBER = "$€£¥₹"


@dataclass(frozen=True)
class Wording:
    config: Mapping[str, Any]
    titles: Mapping[str, str]
    """The file's variable labels."""
    arms: list[str]

    def label(self, column: str) -> str:
        return str((self.config["labels"] or {}).get(column) or self.titles.get(column) or column)

    def unit(self, column: str | None) -> str:
        return str((self.config["units"] or {}).get(column or "cost", ""))

    @property
    def outcome(self) -> str:
        return self.label(self.config["outcome"])

    @property
    def cost(self) -> str:
        if self.config["cost"] == self.config["treatment"] and not self.config["prices"]:
            return "share treated"
        return self.label(self.config["cost"] or "cost")

    @property
    def change(self) -> str:
        """What a gain is."""
        return f"{'fall' if self.config['minimize'] else 'rise'} in mean {self.outcome}"

    @property
    def gain_axis(self) -> str:
        return f"{'Fall' if self.config['minimize'] else 'Gain'} in {self.axis('outcome')}"

    def axis(self, role: str) -> str:
        unit = self.unit(self.config[role])
        return str(getattr(self, role)) + f" ({unit})" * bool(unit)

    def in_unit(self, text: str, role: str) -> str:
        """The first number in `text` with its unit, which then serves any interval after it."""
        unit, (value, space, rest) = self.unit(self.config[role]), text.partition(" ")
        if len(unit) == 1 and unit in _BEFORE_THE_NUMBER:
            return "-" * value.startswith("-") + unit + value.lstrip("-") + space + rest
        return f"{value} {unit}".strip() + space + rest

    def estimate(self, value: float, low: float, high: float, role: str, times: float = 1) -> str:
        low, high = sorted((times * low, times * high))
        return self.in_unit(span(times * value, low, high, self.config["level"]), role)

    def amount(self, option: Row, name: str, role: str, times: float = 1) -> str:
        """One of an option's numbers, with its interval."""
        return self.estimate(
            option[name], option[f"{name}_lower"], option[f"{name}_upper"], role, times
        )

    def gain(self, option: Row, times: float = 1) -> str:
        return self.amount(option, "gain", "outcome", times)

    def extra_cost(self, option: Row, times: float = 1) -> str:
        return self.amount(option, "extra_cost", "cost", times)

    def lead(self, estimate: Row, times: float = 1) -> str:
        """The learned rule's own interval."""
        upper = estimate.get("learned_upper", estimate["ci_upper"])
        return self.estimate(estimate["estimate"], estimate["ci_lower"], upper, "outcome", times)

    def budget(self, times: float = 1) -> str:
        value = self.config["budget"] * times
        return self.in_unit(exact(value) if len(exact(value)) < 12 else number(value), "cost")

    def arm(self, name: str) -> str:
        treatment = self.label(self.config["treatment"])
        return f"{treatment} {name}" if name.replace(".", "").isdigit() else name

    def target(self, name: str) -> str:
        """One of the regressions."""
        role, _, part = name.partition("_")
        if role == "propensity" and part:
            return f"Chance of {self.arm(self.arms[int(part[3:]) if part != 'control' else 0])}"
        return role.capitalize() + " being known" * bool(part)

    def trait(self, row: Row) -> str:
        return self.label(row["column"]) + (f" is {row['level']}" if row["level"] else "")

    def against(self, name: str) -> str:
        if name in self.config["fixed_rules"]:
            return self.label(name)
        return name if name in ("nobody", "everybody") else self.option(name)

    def option(self, name: str) -> str:
        kind, _, arm = name.partition(":")
        if name == "column:rule" or (name != "rule" and name in self.config["fixed_rules"]):
            return f"the rule in {self.label(name.removeprefix('column:'))}"
        if arm:
            return (
                f"{self.arm(arm)} for everybody"
                if kind == "everybody"
                else f"a rule with {self.arm(arm)} only"
            )
        return {
            "rule": "the rule",
            "nobody": "treating nobody",
            "everybody": "treating everybody",
            "random": "a lottery",
            "observed": "the study's own allocation",
        }[name]
